#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <string_view>

#include "common/ids.h"

// float4 and float8. Both are held as doubles.
namespace rigor {

// Equal values give the same bits: the two zeros do, and so do all NaNs.
inline uint64_t CanonicalFloatBits(double value) {
  if (std::isnan(value)) value = std::numeric_limits<double>::quiet_NaN();
  return value == 0 ? 0 : std::bit_cast<uint64_t>(value);
}

// Throws 22003 for an overflow or an underflow: an infinite or zero `result` that the operands do not
// explain.
double CheckedFloat(double result, bool may_be_infinite, bool may_be_zero);
double NarrowToFloat4(double value);

double ParseFloat(std::string_view text, Oid type);

}  // namespace rigor
