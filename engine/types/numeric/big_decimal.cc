#include "engine/types/numeric/big_decimal.h"

#include <string>

namespace rigor::numeric {

BigDecimal Widen(const Value& value) {
  if (value.is_decimal() &&
      value.decimal().coefficient == static_cast<int64_t>(value.decimal().coefficient)) {
    return {static_cast<int64_t>(value.decimal().coefficient), value.decimal().scale};
  }
  std::string digits = ToText(value);
  std::erase(digits, '.');
  BigDecimal result{0, Scale(value)};
  if (result.coefficient.set_str(digits, 10) != 0) {
    throw SqlError(sqlstate::kDataCorrupted, "a stored numeric is malformed");
  }
  return result;
}

Value Narrow(const BigDecimal& value) {
  if (value.coefficient.fits_slong_p()) return Value::Numeric({value.coefficient.get_si(), value.scale});
  // The estimate is right or one too high. It only saves converting a number that Parse would refuse.
  const auto digits = static_cast<int64_t>(mpz_sizeinbase(value.coefficient.get_mpz_t(), 10));
  if (digits - value.scale > kMaxIntegerDigits + 1) throw Overflow();
  return Parse(fmt::format("{}e-{}", value.coefficient.get_str(), value.scale));
}

mpz_class PowerOfTen(int exponent) {
  mpz_class power;
  mpz_ui_pow_ui(power.get_mpz_t(), 10, exponent);
  return power;
}

mpz_class DivideRounding(const mpz_class& dividend, const mpz_class& divisor, Rounding rounding) {
  mpz_class quotient;
  mpz_class remainder;
  mpz_tdiv_qr(quotient.get_mpz_t(), remainder.get_mpz_t(), dividend.get_mpz_t(), divisor.get_mpz_t());
  if (remainder == 0) return quotient;
  const int sign = sgn(dividend) * sgn(divisor);
  const bool away = rounding == Rounding::kHalfAwayFromZero
                        ? 2 * abs(remainder) >= abs(divisor)
                        : rounding == (sign < 0 ? Rounding::kFloor : Rounding::kCeiling);
  if (away) quotient += sign;
  return quotient;
}

BigDecimal Rescale(const BigDecimal& value, int scale, Rounding rounding) {
  if (scale >= value.scale) return {value.coefficient * PowerOfTen(scale - value.scale), scale};
  const mpz_class rounded = DivideRounding(value.coefficient, PowerOfTen(value.scale - scale), rounding);
  if (scale >= 0) return {rounded, scale};
  return {rounded * PowerOfTen(-scale), 0};
}

int Weight(const Digits& digits) { return digits.digits.empty() ? 0 : (digits.exponent - 1) >> 2; }

SqlError Overflow() { return {sqlstate::kNumericValueOutOfRange, "value overflows numeric format"}; }

}  // namespace rigor::numeric
