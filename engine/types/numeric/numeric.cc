// Arithmetic. Each operation tries 128-bit integers first and falls back on GMP.

#include "engine/types/numeric/numeric.h"

#include <algorithm>

#include "engine/types/numeric/big_decimal.h"
#include "engine/types/numeric/decimal.h"
#include "engine/types/numeric/integer.h"

namespace rigor::numeric {
namespace {

// Two coefficients at a common scale.
template <typename Integer>
struct Aligned {
  Integer left;
  Integer right;
  int scale;
};

inline std::optional<Aligned<Int128>> AlignDecimals(const Value& left, const Value& right) {
  if (!left.is_decimal() || !right.is_decimal()) return std::nullopt;
  Decimal ours = left.decimal();
  Decimal theirs = right.decimal();
  const int scale = std::max(ours.scale, theirs.scale);
  if (!ShiftLeft(ours.coefficient, scale - ours.scale) ||
      !ShiftLeft(theirs.coefficient, scale - theirs.scale)) {
    return std::nullopt;
  }
  return Aligned<Int128>{ours.coefficient, theirs.coefficient, scale};
}

Aligned<mpz_class> AlignWide(const Value& left, const Value& right) {
  const int scale = std::max(Scale(left), Scale(right));
  return {Rescale(Widen(left), scale).coefficient, Rescale(Widen(right), scale).coefficient, scale};
}

Int128 DivideDecimals(Int128 dividend, Int128 divisor, Rounding rounding) {
  const Int128 quotient = dividend / divisor;
  const Int128 remainder = dividend - quotient * divisor;
  if (remainder == 0) return quotient;
  const int sign = (dividend < 0) == (divisor < 0) ? 1 : -1;
  const bool away = rounding == Rounding::kHalfAwayFromZero
                        ? 2 * Magnitude(remainder) >= Magnitude(divisor)
                        : rounding == (sign < 0 ? Rounding::kFloor : Rounding::kCeiling);
  return away ? quotient + sign : quotient;
}

Value Quotient(const Value& left, const Value& right, int scale, Rounding rounding) {
  if (Sign(right) == 0) ThrowDivisionByZero();
  const int shift = scale + Scale(right) - Scale(left);
  if (left.is_decimal() && right.is_decimal()) {
    Int128 dividend = left.decimal().coefficient;
    Int128 divisor = right.decimal().coefficient;
    if (shift >= 0 ? ShiftLeft(dividend, shift) : ShiftLeft(divisor, -shift)) {
      return FromScaled(DivideDecimals(dividend, divisor, rounding), scale);
    }
  }
  return Narrow({DivideRounding(Widen(left).coefficient * PowerOfTen(std::max(shift, 0)),
                                Widen(right).coefficient * PowerOfTen(std::max(-shift, 0)), rounding),
                 scale});
}

// Requires that one of them is not finite.
Value SpecialQuotient(const Value& left, const Value& right) {
  if (IsNan(left) || IsNan(right)) return Nan();
  if (IsFinite(left)) return FromInt(0);
  if (!IsFinite(right)) return Nan();
  if (Sign(right) == 0) ThrowDivisionByZero();
  return Infinity(Sign(left) * Sign(right));
}

// 0 if finite. Orders the rest: -Infinity, Infinity, NaN.
int SpecialRank(const Value& value) {
  if (IsFinite(value)) return 0;
  return IsNan(value) ? 2 : Sign(value);
}

int LeadingGroup(const Digits& digits) {
  int group = 0;
  const size_t width = digits.digits.empty() ? 0 : digits.exponent - 4 * Weight(digits);
  for (size_t i = 0; i < width; ++i)
    group = group * 10 + (i < digits.digits.size() ? digits.digits[i] - '0' : 0);
  return group;
}

SqlError FieldOverflow(Shape shape, std::string_view rule) {
  return SqlError(sqlstate::kNumericValueOutOfRange, "numeric field overflow")
      .Detail(fmt::format("A field with precision {}, scale {} {}.", shape.precision, shape.scale, rule));
}

}  // namespace

Value Nan() { return Value::WideNumeric("NaN"); }

Value Infinity(int sign) { return Value::WideNumeric(sign < 0 ? "-Infinity" : "Infinity"); }

bool IsNan(const Value& value) { return !value.is_decimal() && value.text() == "NaN"; }

bool IsFinite(const Value& value) {
  return value.is_decimal() || (!value.text().ends_with('N') && !value.text().ends_with('y'));
}

int Sign(const Value& value) {
  if (!value.is_decimal()) return value.text().starts_with('-') ? -1 : 1;
  const Int128 coefficient = value.decimal().coefficient;
  return static_cast<int>(coefficient > 0) - static_cast<int>(coefficient < 0);
}

int Scale(const Value& value) {
  if (value.is_decimal()) return value.decimal().scale;
  const size_t point = value.text().find('.');
  return point == std::string_view::npos ? 0 : static_cast<int>(value.text().size() - point - 1);
}

std::optional<int64_t> ToInt(const Value& value) {
  const Value rounded = Round(value, 0);
  if (!rounded.is_decimal()) return std::nullopt;
  const Int128 integer = rounded.decimal().coefficient;
  if (integer < INT64_MIN || integer > INT64_MAX) return std::nullopt;
  return static_cast<int64_t>(integer);
}

int Compare(const Value& left, const Value& right) {
  if (const auto both = AlignDecimals(left, right)) {
    return static_cast<int>(both->left > both->right) - static_cast<int>(both->left < both->right);
  }
  if (!IsFinite(left) || !IsFinite(right)) return std::clamp(SpecialRank(left) - SpecialRank(right), -1, 1);
  const auto both = AlignWide(left, right);
  return std::clamp(cmp(both.left, both.right), -1, 1);
}

Value Negate(const Value& value) {
  if (value.is_decimal()) return Value::Numeric({-value.decimal().coefficient, value.decimal().scale});
  if (IsNan(value)) return value;
  if (Sign(value) < 0) return Value::WideNumeric(value.text().substr(1));
  return Value::WideNumeric("-" + std::string(value.text()));
}

Value Add(const Value& left, const Value& right) {
  if (const auto both = AlignDecimals(left, right)) return FromScaled(both->left + both->right, both->scale);
  if (!IsFinite(left) && !IsFinite(right)) return numeric::Compare(left, right) == 0 ? left : Nan();
  if (!IsFinite(left) || !IsFinite(right)) return IsFinite(left) ? right : left;
  const auto both = AlignWide(left, right);
  return Narrow({both.left + both.right, both.scale});
}

Value Subtract(const Value& left, const Value& right) { return Add(left, Negate(right)); }

Value Multiply(const Value& left, const Value& right) {
  const int scale = Scale(left) + Scale(right);
  Int128 product = 0;
  if (left.is_decimal() && right.is_decimal() && scale <= kMaxScale &&
      !__builtin_mul_overflow(left.decimal().coefficient, right.decimal().coefficient, &product)) {
    return FromScaled(product, scale);
  }
  if (!IsFinite(left) || !IsFinite(right)) {
    const int sign = Sign(left) * Sign(right);
    return IsNan(left) || IsNan(right) || sign == 0 ? Nan() : Infinity(sign);
  }
  return Narrow(
      Rescale({Widen(left).coefficient * Widen(right).coefficient, scale}, std::min(scale, kMaxScale)));
}

int QuotientScale(const Value& left, const Value& right) {
  const Digits dividend = SignificantDigits(left);
  const Digits divisor = SignificantDigits(right);
  const int weight =
      Weight(dividend) - Weight(divisor) - (LeadingGroup(dividend) <= LeadingGroup(divisor) ? 1 : 0);
  return std::min(std::max({kMinSignificantDigits - 4 * weight, Scale(left), Scale(right)}), kMaxResultScale);
}

Value DivideToScale(const Value& left, const Value& right, int scale) {
  return Quotient(left, right, scale, Rounding::kHalfAwayFromZero);
}

Value Divide(const Value& left, const Value& right) {
  if (!IsFinite(left) || !IsFinite(right)) return SpecialQuotient(left, right);
  return DivideToScale(left, right, QuotientScale(left, right));
}

Value DivideTruncating(const Value& left, const Value& right) {
  if (!IsFinite(left) || !IsFinite(right)) return SpecialQuotient(left, right);
  return Quotient(left, right, 0, Rounding::kTowardZero);
}

Value Modulo(const Value& left, const Value& right) {
  if (IsNan(left) || IsNan(right)) return Nan();
  if (Sign(right) == 0) ThrowDivisionByZero();
  if (!IsFinite(left)) return Nan();
  if (!IsFinite(right)) return left;
  if (const auto both = AlignDecimals(left, right))
    return Value::Numeric({both->left % both->right, both->scale});
  const auto both = AlignWide(left, right);
  return Narrow({both.left % both.right, both.scale});
}

Value Round(const Value& value, int64_t scale, Rounding rounding) {
  if (!IsFinite(value)) return value;
  const auto target = static_cast<int>(std::clamp<int64_t>(scale, -kMaxIntegerDigits - 1, kMaxScale));
  if (value.is_decimal() && target >= 0) {
    Decimal decimal = value.decimal();
    const int dropped = decimal.scale - target;
    if (dropped <= 0 && ShiftLeft(decimal.coefficient, -dropped))
      return Value::Numeric({decimal.coefficient, target});
    if (dropped > 0 && dropped <= kDecimalDigits) {
      return Value::Numeric({DivideDecimals(decimal.coefficient, kPowersOfTen[dropped], rounding), target});
    }
  }
  return Narrow(Rescale(Widen(value), target, rounding));
}

Value TrimScale(const Value& value) {
  if (Scale(value) == 0) return value;
  if (!value.is_decimal()) return Parse(value.text().substr(0, value.text().find_last_not_of('0') + 1));
  Decimal decimal = value.decimal();
  for (; decimal.scale > 0 && decimal.coefficient % 10 == 0; --decimal.scale) decimal.coefficient /= 10;
  return Value::Numeric(decimal);
}

Value Fit(const Value& value, Shape shape) {
  if (IsNan(value)) return value;
  if (!IsFinite(value)) throw FieldOverflow(shape, "cannot hold an infinite value");
  Value rounded = Round(value, shape.scale);
  const int integer_digits = shape.precision - shape.scale;
  const bool fits =
      rounded.is_decimal() && shape.scale >= 0
          ? Magnitude(rounded.decimal().coefficient) < kPowersOfTen[std::min(shape.precision, kDecimalDigits)]
          : Sign(rounded) == 0 || SignificantDigits(rounded).exponent <= integer_digits;
  if (fits) return rounded;
  const std::string limit = integer_digits == 0 ? "1" : fmt::format("10^{}", integer_digits);
  throw FieldOverflow(shape, "must round to an absolute value less than " + limit);
}

}  // namespace rigor::numeric
