#pragma once

#include "common/error.h"
#include "engine/types/value.h"

// Numeric functions whose results are rounded, to the scale that PostgreSQL chooses.
namespace rigor::numeric {

Value SquareRoot(const Value& value);
Value SquareRootToScale(const Value& value, int scale);  // Requires that it is finite and not negative.
Value Exponential(const Value& value);
Value NaturalLogarithm(const Value& value);
Value Logarithm(const Value& base, const Value& value);
Value Power(const Value& base, const Value& exponent);

// The domains of these functions, for floats too. Each takes signs, which are 1 for NaN, and throws if
// they are outside.
void CheckSquareRootArgument(int sign);
void CheckLogarithmArgument(int sign);
void CheckPowerArguments(int base_sign, int exponent_sign, bool exponent_is_whole);

}  // namespace rigor::numeric
