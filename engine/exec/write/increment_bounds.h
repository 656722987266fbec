#pragma once

#include "engine/plan/bind/binder.h"
#include "engine/table/layout.h"

namespace rigor::exec {

// The bounds that the table's CHECK constraints put on a column with `increment = on`. Throws 0A000, naming
// the obstacle, if the column cannot have that option. DDL never commits such a column.
table::IncrementBounds IncrementBoundsOf(const plan::Environment& environment, const catalog::Relation& table,
                                         const catalog::Column& column);

}  // namespace rigor::exec
