#pragma once

#include <span>
#include <vector>

#include "engine/plan/bind/core/level.h"

namespace rigor::plan {

// The unique indexes that ON CONFLICT names or implies; none if it names nothing. `columns` are those of
// `table`, which must be visible in `level`.
std::vector<Oid> FindArbiters(Level& level, const catalog::Relation& table, std::span<const ColumnId> columns,
                              const ast::OnConflict& conflict);

}  // namespace rigor::plan
