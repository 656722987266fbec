#pragma once

#include <cstdint>
#include <string_view>

#include "engine/ddl/command.h"

// The parts of ALTER TABLE that tune PostgreSQL's storage and planner. Each is checked as PostgreSQL checks
// it, and kept for pg_catalog to show. None has any other effect.
namespace rigor::ddl {

// Requires that the role owns the relation and has locked it.
void ApplyHint(Command& command, const Relation& relation, const ast::alter::Hint& hint);

// Requires that the column has its type.
void SetCompression(Command& command, Column& column, std::string_view method);

// Throws 22023 if it is too low. Lowers one that is too high, with a warning.
int32_t CheckStatisticsTarget(Command& command, int32_t target);

}  // namespace rigor::ddl
