#pragma once

#include <array>

#include "engine/types/value.h"

// The fast path of numerics. Private to this folder.
namespace rigor::numeric {

// A numeric whose coefficient has at most this many digits is always held as a Decimal.
inline constexpr int kDecimalDigits = 37;

inline constexpr auto kPowersOfTen = [] {
  std::array<Int128, kDecimalDigits + 1> powers{1};
  for (size_t i = 1; i < powers.size(); ++i) powers[i] = powers[i - 1] * 10;
  return powers;
}();

inline Int128 Magnitude(Int128 value) { return value < 0 ? -value : value; }

inline bool FitsDecimal(Int128 coefficient) {
  return coefficient > -kPowersOfTen.back() && coefficient < kPowersOfTen.back();
}

// Multiplies by 10^places. False, with the coefficient as it was, if the product is no Decimal's.
inline bool ShiftLeft(Int128& coefficient, int places) {
  if (places == 0) return true;
  if (places > kDecimalDigits || Magnitude(coefficient) >= kPowersOfTen[kDecimalDigits - places])
    return false;
  coefficient *= kPowersOfTen[places];
  return true;
}

}  // namespace rigor::numeric
