// Numerics to and from text, doubles and the wire.

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>

#include "engine/types/ascii.h"
#include "engine/types/forms.h"
#include "engine/types/numeric/big_decimal.h"
#include "engine/types/numeric/decimal.h"
#include "engine/types/numeric/numeric.h"

namespace rigor {
namespace numeric {
namespace {

// The third field of the binary form.
enum WireSign : uint16_t {
  kWirePositive = 0,
  kWireNegative = 0x4000,
  kWireNan = 0xC000,
  kWireInfinity = 0xD000,
  kWireMinusInfinity = 0xF000,
};

std::string MagnitudeDigits(Int128 coefficient) {
  const Uint128 magnitude = coefficient < 0 ? -static_cast<Uint128>(coefficient) : coefficient;
  if (magnitude <= UINT64_MAX) return std::to_string(static_cast<uint64_t>(magnitude));
  constexpr int kLowDigits = 19;
  const Uint128 unit = kPowersOfTen[kLowDigits];
  return fmt::format("{}{:0{}}", static_cast<uint64_t>(magnitude / unit),
                     static_cast<uint64_t>(magnitude % unit), kLowDigits);
}

void AppendPointed(std::string& out, bool negative, std::string_view digits, size_t scale) {
  if (negative) out += '-';
  if (digits.size() <= scale) {
    out.append("0.").append(scale - digits.size(), '0').append(digits);
    return;
  }
  out.append(digits.substr(0, digits.size() - scale));
  if (scale > 0) out.append(1, '.').append(digits.substr(digits.size() - scale));
}

// digits / 10^scale, where the scale may be negative.
Value FromDigits(bool negative, std::string digits, int64_t scale) {
  digits.erase(0, digits.find_first_not_of('0'));
  if (scale > kMaxScale || (!digits.empty() && std::ssize(digits) - scale > kMaxIntegerDigits))
    throw Overflow();
  if (scale < 0 && !digits.empty()) digits.append(-scale, '0');
  scale = std::max<int64_t>(scale, 0);
  if (digits.size() <= kDecimalDigits) {
    Int128 coefficient = 0;
    for (const char digit : digits) coefficient = coefficient * 10 + (digit - '0');
    return Value::Numeric({negative ? -coefficient : coefficient, static_cast<int>(scale)});
  }
  std::string text;
  AppendPointed(text, negative, digits, scale);
  return Value::WideNumeric(text);
}

// What follows the E.
std::optional<int64_t> TakeExponent(std::string_view& rest) {
  ascii::TakeWhile(rest, ascii::IsSpace);
  const bool negative = ascii::TakeSign(rest);
  const std::string_view digits = ascii::TakeWhile(rest, ascii::IsDigit);
  if (digits.empty()) return std::nullopt;
  int32_t exponent = 0;
  if (std::from_chars(digits.begin(), digits.end(), exponent).ec != std::errc() ||
      exponent >= INT32_MAX / 2) {
    throw Overflow();
  }
  return negative ? -exponent : exponent;
}

Value ParseWire(WireReader& reader, Oid /*type*/, const EvalContext& /*context*/) {
  const auto invalid = [](std::string_view field) {
    return SqlError(sqlstate::kInvalidBinaryRepresentation, "invalid {} in external \"numeric\" value",
                    field);
  };
  const auto groups = reader.Integer<uint16_t>();
  const auto weight = reader.Integer<int16_t>();
  const auto sign = reader.Integer<uint16_t>();
  const auto scale = reader.Integer<uint16_t>();
  if (scale > kMaxScale) throw invalid("scale");
  std::string digits;
  for (int i = 0; i < groups; ++i) {
    const auto group = reader.Integer<uint16_t>();
    if (group > 9999) throw invalid("digit");
    digits.append(std::to_string(10000 + group), 1);
  }
  if (sign == kWireNan) return Nan();
  if (sign == kWireInfinity || sign == kWireMinusInfinity) return Infinity(sign == kWireInfinity ? 1 : -1);
  if (sign != kWirePositive && sign != kWireNegative) throw invalid("sign");
  digits.resize(std::max(4 * (weight + 1) + scale, 0), '0');
  return FromDigits(sign == kWireNegative, std::move(digits), scale);
}

WireSign WireSignOf(const Value& value) {
  if (IsFinite(value)) return Sign(value) < 0 ? kWireNegative : kWirePositive;
  if (IsNan(value)) return kWireNan;
  return Sign(value) < 0 ? kWireMinusInfinity : kWireInfinity;
}

void AppendWire(std::string& out, const Value& value, Oid /*type*/, const EvalContext& /*context*/) {
  const Digits significant = IsFinite(value) ? SignificantDigits(value) : Digits{};
  const int weight = Weight(significant);
  std::string digits = significant.digits;
  if (!digits.empty()) digits.insert(0, 4 * (weight + 1) - significant.exponent, '0');
  digits.resize((digits.size() + 3) / 4 * 4, '0');
  AppendBigEndian<uint16_t>(out, digits.size() / 4);
  AppendBigEndian<int16_t>(out, weight);
  AppendBigEndian<uint16_t>(out, WireSignOf(value));
  AppendBigEndian<uint16_t>(out, Scale(value));
  for (const char* group = digits.data(); group != digits.data() + digits.size(); group += 4) {
    uint16_t number = 0;
    std::from_chars(group, group + 4, number);
    AppendBigEndian(out, number);
  }
}

}  // namespace

Value FromScaled(Int128 coefficient, int scale) {
  if (FitsDecimal(coefficient)) return Value::Numeric({coefficient, scale});
  return FromDigits(coefficient < 0, MagnitudeDigits(coefficient), scale);
}

Value FromDouble(double value, int digits) {
  return std::isnan(value) ? Nan() : Parse(fmt::format("{:.{}g}", value, digits));
}

double ToDouble(const Value& value) { return std::strtod(ToText(value).c_str(), nullptr); }

Value Parse(std::string_view text) {
  std::string_view rest = ascii::Trim(text);
  if (ascii::EqualsIgnoringCase(rest, "nan")) return Nan();
  const bool negative = ascii::TakeSign(rest);
  if (ascii::EqualsIgnoringCase(rest, "infinity") || ascii::EqualsIgnoringCase(rest, "inf")) {
    return Infinity(negative ? -1 : 1);
  }
  std::string digits(ascii::TakeWhile(rest, ascii::IsDigit));
  const std::string_view fraction = ascii::Take(rest, '.') ? ascii::TakeWhile(rest, ascii::IsDigit) : "";
  digits += fraction;
  std::optional<int64_t> exponent = 0;
  if (!digits.empty() && (ascii::Take(rest, 'e') || ascii::Take(rest, 'E'))) exponent = TakeExponent(rest);
  if (digits.empty() || !exponent || !rest.empty()) throw InvalidInput("numeric", text);
  return FromDigits(negative, std::move(digits), std::ssize(fraction) - *exponent);
}

void AppendText(std::string& out, const Value& value) {
  if (!value.is_decimal()) {
    out += value.text();
    return;
  }
  const Decimal decimal = value.decimal();
  AppendPointed(out, decimal.coefficient < 0, MagnitudeDigits(decimal.coefficient), decimal.scale);
}

std::string ToText(const Value& value) {
  std::string text;
  AppendText(text, value);
  return text;
}

Digits SignificantDigits(const Value& value) {
  if (Sign(value) == 0) return {};
  std::string digits =
      value.is_decimal() ? MagnitudeDigits(value.decimal().coefficient) : std::string(value.text());
  if (!value.is_decimal()) {
    std::erase(digits, '.');
    digits.erase(0, digits.find_first_not_of("-0"));
  }
  const int exponent = static_cast<int>(digits.size()) - Scale(value);
  digits.resize(digits.find_last_not_of('0') + 1);
  return {std::move(digits), exponent};
}

}  // namespace numeric

constinit const TypeForms kNumericForms = {
    [](std::string_view text, Type, const EvalContext&) { return numeric::Parse(text); },
    [](std::string& out, const Value& value, Oid, const EvalContext&) { numeric::AppendText(out, value); },
    numeric::ParseWire,
    numeric::AppendWire,
};

}  // namespace rigor
