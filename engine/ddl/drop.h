#pragma once

#include <span>

#include "engine/ddl/command.h"

namespace rigor::ddl {

// Drops objects or columns, with all that belongs to them. What else depends on them is dropped too with
// `cascade`, which is noted, and otherwise makes this throw 2BP01. Checks no privilege.
void DropObjects(Command& command, std::span<const Address> addresses, bool cascade);

// Takes a database, a schema or a role out of every role's memberships, settings and default privileges.
void RemoveMentions(Command& command, Oid oid);

}  // namespace rigor::ddl
