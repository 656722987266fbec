#pragma once

#include <span>

#include "engine/ddl/command.h"

namespace rigor::ddl {

// All the ALTER COLUMN ... TYPE actions of a statement at once, since each USING reads the old row. Requires
// ACCESS EXCLUSIVE on the table.
void SetColumnTypes(Command& command, Oid table, std::span<const ast::alter::SetColumnType* const> actions);

}  // namespace rigor::ddl
