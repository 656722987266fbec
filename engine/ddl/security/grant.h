#pragma once

#include "engine/ddl/command.h"

namespace rigor::ddl {

// Puts a new schema, relation or type in the catalog, with its owner's default privileges.
void PutNew(Command& command, catalog::Object object);

// For DROP OWNED: takes from `role` all that it was granted on the object, and all that it passed on. If the
// object is a role, that means its default privileges in this database.
void RevokeEverything(Command& command, Oid object, Oid role);

}  // namespace rigor::ddl
