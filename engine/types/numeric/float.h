#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <string_view>

#include "common/ids.h"

// float4 and float8. Both are held as doubles.
namespace rigor {

// The same for equal values: both zeros, and every NaN.
inline uint64_t CanonicalFloatBits(double value) {
  if (std::isnan(value)) value = std::numeric_limits<double>::quiet_NaN();
  return value == 0 ? 0 : std::bit_cast<uint64_t>(value);
}

// Throws 22003 if `result` is infinite or zero and the operands do not account for that.
double CheckedFloat(double result, bool may_be_infinite, bool may_be_zero);
double NarrowToFloat4(double value);

double ParseFloat(std::string_view text, Oid type);

}  // namespace rigor
