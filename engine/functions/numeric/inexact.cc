#include "engine/functions/numeric/inexact.h"

#include <mpfr.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "engine/types/numeric/big_decimal.h"

namespace rigor::numeric {
namespace {

// Computed beyond a result's scale, so that rounding it is right.
constexpr int kGuardDigits = 30;
// exp() of more than this overflows, and of less than its negative is zero.
constexpr double kMaxExponential = 6000;

// An MPFR number that is exact to a given count of decimal digits.
class Real {
 public:
  Real(const Value& value, int digits) {
    mpfr_init2(number_, static_cast<mpfr_prec_t>(std::max(digits, 0) * 10 / 3) + 4 * kGuardDigits + 64);
    mpfr_set_str(number_, ToText(value).c_str(), 10, MPFR_RNDN);
  }
  Real(const Real&) = delete;
  Real& operator=(const Real&) = delete;
  ~Real() {
    mpfr_clear(number_);
    mpfr_free_cache2(MPFR_FREE_LOCAL_CACHE);
  }

  mpfr_ptr get() { return number_; }

  // Rounding in two steps lets a result that is exactly half way, but not in binary, round away from zero.
  Value ToScale(int scale) {
    BigDecimal guarded{0, scale + kGuardDigits};
    mpfr_mul_z(number_, number_, PowerOfTen(guarded.scale).get_mpz_t(), MPFR_RNDN);
    mpfr_get_z(guarded.coefficient.get_mpz_t(), number_, MPFR_RNDN);
    return Narrow(Rescale(guarded, scale));
  }

 private:
  mpfr_t number_;
};

// For a result of about 10^magnitude.
int ResultScale(int magnitude, int least) {
  return std::min(std::max(kMinSignificantDigits - magnitude, least), kMaxResultScale);
}

// ln |value|, roughly, for any finite value but zero.
double EstimateLogarithm(const Value& value) {
  Real real(value, Scale(value));
  mpfr_abs(real.get(), real.get(), MPFR_RNDN);
  Real logarithm(FromInt(0), 0);
  mpfr_log(logarithm.get(), real.get(), MPFR_RNDN);
  return mpfr_get_d(logarithm.get(), MPFR_RNDN);
}

int MagnitudeOfLogarithm(const Value& value) {
  const Value distance = Subtract(value, FromInt(1));
  if (Sign(distance) == 0) return 0;
  const Digits digits = SignificantDigits(distance);
  if (digits.exponent < 0 || (digits.exponent == 0 && digits.digits == "1")) return digits.exponent - 1;
  return static_cast<int>(std::log10(std::abs(EstimateLogarithm(value))));
}

bool IsWhole(const Value& value) { return !IsNan(value) && Scale(TrimScale(value)) == 0; }

bool IsOdd(const Value& value) {
  return IsFinite(value) && IsWhole(value) && Sign(Modulo(value, FromInt(2))) != 0;
}

// Requires that one of them is not finite.
Value SpecialPower(const Value& base, const Value& exponent) {
  Value one = FromInt(1);
  if (numeric::Compare(base, one) == 0 || Sign(exponent) == 0) return one;
  if (IsNan(base) || IsNan(exponent)) return Nan();
  CheckPowerArguments(Sign(base), Sign(exponent), IsWhole(exponent));
  const int against_one = numeric::Compare(Sign(base) < 0 ? Negate(base) : base, one);
  if (against_one == 0) return one;
  if ((against_one > 0) != (Sign(exponent) > 0)) return FromInt(0);
  return Infinity(Sign(base) < 0 && IsOdd(exponent) ? -1 : 1);
}

// The result is about 10^magnitude.
Value RoundedPower(const Value& base, const Value& exponent, double magnitude, int scale) {
  if (magnitude < -scale - 2) return Value::Numeric({0, scale});
  if (magnitude > kMaxIntegerDigits + 1) throw Overflow();
  const int digits = static_cast<int>(magnitude) + scale + std::max(SignificantDigits(exponent).exponent, 0);
  Real result(base, digits);
  mpfr_pow(result.get(), result.get(), Real(exponent, digits).get(), MPFR_RNDN);
  return result.ToScale(scale);
}

}  // namespace

void CheckSquareRootArgument(int sign) {
  if (sign < 0) {
    throw SqlError(sqlstate::kInvalidArgumentForPowerFunction,
                   "cannot take square root of a negative number");
  }
}

void CheckLogarithmArgument(int sign) {
  if (sign <= 0) {
    throw SqlError(sqlstate::kInvalidArgumentForLogarithm, "cannot take logarithm of {}",
                   sign == 0 ? "zero" : "a negative number");
  }
}

void CheckPowerArguments(int base_sign, int exponent_sign, bool exponent_is_whole) {
  if (base_sign == 0 && exponent_sign < 0) {
    throw SqlError(sqlstate::kInvalidArgumentForPowerFunction,
                   "zero raised to a negative power is undefined");
  }
  if (base_sign < 0 && !exponent_is_whole) {
    throw SqlError(sqlstate::kInvalidArgumentForPowerFunction,
                   "a negative number raised to a non-integer power yields a complex result");
  }
}

Value SquareRootToScale(const Value& value, int scale) {
  const BigDecimal square = Rescale(Widen(value), 2 * (scale + 1), Rounding::kTowardZero);
  return Narrow(Rescale({sqrt(square.coefficient), scale + 1}, scale));
}

Value SquareRoot(const Value& value) {
  CheckSquareRootArgument(Sign(value));
  if (!IsFinite(value)) return value;
  return SquareRootToScale(value, ResultScale(2 * Weight(SignificantDigits(value)) + 1, Scale(value)));
}

Value Exponential(const Value& value) {
  if (!IsFinite(value)) return Sign(value) < 0 ? FromInt(0) : value;
  const double estimate = ToDouble(value);
  if (estimate >= kMaxExponential) throw Overflow();
  if (estimate <= -kMaxExponential) return Value::Numeric({0, kMaxResultScale});
  const auto magnitude = static_cast<int>(estimate * std::numbers::log10e);
  const int scale = ResultScale(magnitude, Scale(value));
  Real result(value, magnitude + scale);
  mpfr_exp(result.get(), result.get(), MPFR_RNDN);
  return result.ToScale(scale);
}

Value NaturalLogarithm(const Value& value) {
  CheckLogarithmArgument(Sign(value));
  if (!IsFinite(value)) return value;
  const int scale = ResultScale(MagnitudeOfLogarithm(value), Scale(value));
  Real result(value, scale);
  mpfr_log(result.get(), result.get(), MPFR_RNDN);
  return result.ToScale(scale);
}

Value Logarithm(const Value& base, const Value& value) {
  if (IsNan(base) || IsNan(value)) return Nan();
  CheckLogarithmArgument(Sign(base));
  CheckLogarithmArgument(Sign(value));
  if (!IsFinite(base)) return IsFinite(value) ? FromInt(0) : Nan();
  if (!IsFinite(value)) return value;
  if (numeric::Compare(base, FromInt(1)) == 0) throw SqlError(sqlstate::kDivisionByZero, "division by zero");
  const int base_magnitude = MagnitudeOfLogarithm(base);
  const int scale =
      ResultScale(MagnitudeOfLogarithm(value) - base_magnitude, std::max(Scale(base), Scale(value)));
  const int digits = scale + 2 * std::abs(base_magnitude);
  Real result(value, digits);
  Real divisor(base, digits);
  mpfr_log(result.get(), result.get(), MPFR_RNDN);
  mpfr_log(divisor.get(), divisor.get(), MPFR_RNDN);
  mpfr_div(result.get(), result.get(), divisor.get(), MPFR_RNDN);
  return result.ToScale(scale);
}

Value Power(const Value& base, const Value& exponent) {
  if (!IsFinite(base) || !IsFinite(exponent)) return SpecialPower(base, exponent);
  const bool whole = IsWhole(exponent);
  CheckPowerArguments(Sign(base), Sign(exponent), whole);
  const std::optional<int64_t> count = ToInt(exponent);
  const bool small_whole = whole && count && *count >= INT32_MIN && *count <= INT32_MAX;
  const int whole_scale = ResultScale(0, Scale(base));
  if (Sign(exponent) == 0) return Round(FromInt(1), whole_scale);
  if (Sign(base) == 0) return Value::Numeric({0, small_whole ? whole_scale : kMinSignificantDigits});
  const double base_logarithm = EstimateLogarithm(base);
  const double logarithm = base_logarithm == 0 ? 0 : base_logarithm * ToDouble(exponent);
  const double magnitude = logarithm * std::numbers::log10e;
  if (small_whole) return RoundedPower(base, exponent, magnitude, whole_scale);
  // Such an exponent can magnify a distance from 1 that is too small for the estimate to see.
  if (logarithm >= kMaxExponential || SignificantDigits(exponent).exponent > 300) throw Overflow();
  if (logarithm <= -kMaxExponential) return Value::Numeric({0, kMaxResultScale});
  // The estimate for 100 ^ 0.5 may be just under 1, and must not be truncated to 0.
  const auto whole_magnitude = static_cast<int>(magnitude * (1 + 1e-12));
  return RoundedPower(base, exponent, magnitude,
                      ResultScale(whole_magnitude, std::max(Scale(base), Scale(exponent))));
}

}  // namespace rigor::numeric
