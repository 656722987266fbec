#pragma once

#include <optional>
#include <string_view>

#include "engine/functions/function.h"

// Turns a condition on a column into bounds of the column's own type, so that an index can serve it.
namespace rigor {

struct ValueBound {
  Value value;  // Not NULL. Fit for Compare and AppendKey; it may lie outside the range of the column's type.
  bool inclusive = true;
};

// NULL is never in a range.
struct ColumnRange {
  std::optional<ValueBound> lower;
  std::optional<ValueBound> upper;
  bool empty = false;
  bool exact = true;  // Otherwise it may hold values that fail the condition.
};

// Whether RangeForComparison serves a column of type `column` that is compared as type `compared`: the type
// that the binder cast it to, or its own.
bool CanBoundColumn(Oid column, Oid compared);
// Whether CanBoundColumn holds, every range is exact, and kEqual gives at most one value.
bool BoundsColumnExactly(Oid column, Oid compared);

// The values for which `column::compared <comparison> value` can be true. So an int4 column against the
// numeric 1.5 gives [2, ...) for > and an empty range for =. Requires CanBoundColumn, and neither kNone nor
// kNotEqual. A NULL `value` gives an empty range. Never throws.
ColumnRange RangeForComparison(Oid column, Oid compared, Comparison comparison, const Value& value,
                               const EvalContext& context);

// The values of a text, varchar or name column that can match `column LIKE pattern`.
ColumnRange RangeForLike(std::string_view pattern);

}  // namespace rigor
