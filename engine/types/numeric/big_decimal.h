#pragma once

#include <gmpxx.h>

#include "common/error.h"
#include "engine/types/numeric/numeric.h"

// The slow path of numerics. Private to this folder.
namespace rigor::numeric {

// Division and the inexact functions give at least this many significant digits, and at most this scale.
inline constexpr int kMinSignificantDigits = 16;
inline constexpr int kMaxResultScale = 1000;

// coefficient / 10^scale.
struct BigDecimal {
  mpz_class coefficient;
  int scale = 0;
};

BigDecimal Widen(const Value& value);  // Requires that it is finite.
Value Narrow(const BigDecimal& value);

mpz_class PowerOfTen(int exponent);
mpz_class DivideRounding(const mpz_class& dividend, const mpz_class& divisor, Rounding rounding);
// A negative `scale` rounds before the point and leaves scale 0.
BigDecimal Rescale(const BigDecimal& value, int scale, Rounding rounding = Rounding::kHalfAwayFromZero);

// The place of the leading base-10000 digit, on which PostgreSQL's choice of a result's scale depends.
int Weight(const Digits& digits);

SqlError Overflow();

}  // namespace rigor::numeric
