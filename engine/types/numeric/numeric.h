#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/types/value.h"

// Exact decimal arithmetic on values of kind kNumeric, with PostgreSQL's scales, NaN and infinities.
// A result that is too large throws 22003.
namespace rigor::numeric {

inline constexpr int kMaxIntegerDigits = 131072;
inline constexpr int kMaxScale = 16383;

inline Value FromInt(int64_t value) { return Value::Numeric({value, 0}); }
Value Nan();
Value Infinity(int sign);
// coefficient / 10^scale, for any coefficient.
Value FromScaled(Int128 coefficient, int scale);
// Keeps `digits` significant digits: 15 for float8 and 6 for float4.
Value FromDouble(double value, int digits = 15);
// Rounds half away from zero. Empty if that does not fit, or for NaN and the infinities.
std::optional<int64_t> ToInt(const Value& value);
// The nearest double, which may be infinite.
double ToDouble(const Value& value);

Value Parse(std::string_view text);  // Throws 22P02.
void AppendText(std::string& out, const Value& value);
std::string ToText(const Value& value);

bool IsNan(const Value& value);
bool IsFinite(const Value& value);
int Sign(const Value& value);   // 1 for NaN.
int Scale(const Value& value);  // 0 unless finite.
int Compare(const Value& left, const Value& right);

// A magnitude as 0.digits * 10^exponent, with no zero at either end of the digits. Zero has none.
struct Digits {
  std::string digits;
  int exponent = 0;
};
Digits SignificantDigits(const Value& value);  // Requires that it is finite.

Value Negate(const Value& value);
Value Add(const Value& left, const Value& right);
Value Subtract(const Value& left, const Value& right);
Value Multiply(const Value& left, const Value& right);
// These throw 22012.
Value Divide(const Value& left, const Value& right);
Value DivideToScale(const Value& left, const Value& right, int scale);  // Requires that both are finite.
Value DivideTruncating(const Value& left, const Value& right);
Value Modulo(const Value& left, const Value& right);

// The scale that Divide gives these finite operands: enough for 16 significant digits.
int QuotientScale(const Value& left, const Value& right);

enum class Rounding : uint8_t { kHalfAwayFromZero, kTowardZero, kFloor, kCeiling };

// A negative `scale` rounds to tens, hundreds and so on.
Value Round(const Value& value, int64_t scale, Rounding rounding = Rounding::kHalfAwayFromZero);
// Drops trailing zeros after the point.
Value TrimScale(const Value& value);

// What numeric(precision, scale) declares.
struct Shape {
  int precision = 0;
  int scale = 0;
};
Shape ShapeOfTypmod(int32_t typmod);  // Requires that there is one.
Value Fit(const Value& value, Shape shape);

}  // namespace rigor::numeric
