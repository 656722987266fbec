#pragma once

#include "engine/ddl/command.h"

namespace rigor::ddl {

// Gives away a relation, a type, a schema or a database, if the current role may. A table's indexes and
// sequences go with it.
void ChangeOwner(Command& command, Oid object, const catalog::Role& owner);

}  // namespace rigor::ddl
