#pragma once

#include <optional>

#include "engine/plan/optimize/planning.h"

// What a query's conditions say about an index.
namespace rigor::plan::optimize {

struct KeyMatch {
  enum class Shape : uint8_t { kOneValue, kValues, kRanges };  // Narrowest first.

  KeyFilter filter;
  Shape shape = Shape::kRanges;
  double count = 1;        // Of the values, if that is its shape.
  double selectivity = 1;  // 1 if it rules out only NULL.
  bool allows_null = false;
  bool exact = true;  // Whether the condition holds for all that the filter allows.
};

// The values of `part` that a condition allows, if it restricts them. `item` is the table's.
std::optional<KeyMatch> MatchKey(Planning& planning, const FromItem& item, const ExprPtr& part,
                                 const ExprPtr& condition);
// Requires at least one.
KeyMatch MatchAll(std::vector<KeyMatch> matches);

// Whether the expression reads a column of `item`, which is no join.
bool ReadsItem(Planning& planning, const ExprPtr& expr, const FromItem& item);

}  // namespace rigor::plan::optimize
