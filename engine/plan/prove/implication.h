#pragma once

#include <cstdint>

#include "engine/plan/prove/known_values.h"

namespace rigor::plan {

// A proof that would take more steps is given up.
inline constexpr int64_t kMaxProofSteps = 1'000'000;

// Whether every row for which all of `given` are TRUE makes all of `wanted` TRUE, and not NULL. False means
// only that no proof was found. Requires that `wanted` is immutable, as the predicate of an index is.
bool Implies(const ExprList& given, const ExprList& wanted, KnownValues& values);

}  // namespace rigor::plan
