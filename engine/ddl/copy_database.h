#pragma once

#include "engine/ddl/command.h"

namespace rigor::ddl {

// Gives the new, empty database `target` a copy of all that is in `source`, under new oids. Requires that no
// other session is in `source`. Leaves the command in `target`.
void CopyDatabase(Command& command, Oid source, Oid target);

}  // namespace rigor::ddl
