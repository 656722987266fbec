#include "engine/types/numeric/float.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cstdlib>

#include "engine/types/ascii.h"
#include "engine/types/forms.h"

namespace rigor {
namespace {

// Whether `text` lies exactly half way between `value` and a neighbour, and reads back as `value` only by
// the rule for ties. PostgreSQL does not rely on that, and prints more digits.
template <typename Float>
bool IsTie(const std::string& text, Float value) {
  const long double exact = std::strtold(text.c_str(), nullptr);
  const Float neighbour = std::nextafter(value, exact < value ? Float{-INFINITY} : Float{INFINITY});
  if ((static_cast<long double>(value) + neighbour) / 2 != exact) return false;
  const std::string expansion = fmt::format("{:.40e}", exact);
  return expansion.find("0000000000e") != std::string::npos;
}

// In scientific notation.
template <typename Float>
std::string ShortestDigits(Float value) {
  std::array<char, 32> buffer;
  std::string text(buffer.data(),
                   std::to_chars(buffer.begin(), buffer.end(), value, std::chars_format::scientific).ptr);
  // Smaller numbers are less than 1 from their neighbours, so a tie has more digits than they do.
  if (std::abs(value) < 1 / std::numeric_limits<Float>::epsilon()) return text;
  int digits = std::ranges::count_if(text.substr(0, text.find('e')), ascii::IsDigit);
  while (IsTie(text, value)) text = fmt::format("{:.{}e}", value, digits++);
  return text;
}

template <typename Float>
void AppendFiniteFloat(std::string& out, Float value, int extra_digits) {
  constexpr int kDigits = std::numeric_limits<Float>::digits10;
  if (extra_digits <= 0) {
    out += fmt::format("{:.{}g}", static_cast<double>(value), std::max(kDigits + extra_digits, 1));
    return;
  }
  const std::string scientific = ShortestDigits(value);
  const int exponent = std::stoi(scientific.substr(scientific.find('e') + 1));
  if (exponent < -4 || exponent >= kDigits) {
    out += scientific;
    return;
  }
  std::array<char, 32> buffer;
  out.append(buffer.data(), std::to_chars(buffer.begin(), buffer.end(), value, std::chars_format::fixed).ptr);
}

void AppendFloat(std::string& out, const Value& value, Oid type, const EvalContext& context) {
  const double number = value.real();
  if (std::isnan(number)) {
    out += "NaN";
  } else if (std::isinf(number)) {
    out += number < 0 ? "-Infinity" : "Infinity";
  } else if (type == type::kFloat4) {
    AppendFiniteFloat(out, static_cast<float>(number), context.extra_float_digits);
  } else {
    AppendFiniteFloat(out, number, context.extra_float_digits);
  }
}

}  // namespace

double CheckedFloat(double result, bool may_be_infinite, bool may_be_zero) {
  if (std::isinf(result) && !may_be_infinite) {
    throw SqlError(sqlstate::kNumericValueOutOfRange, "value out of range: overflow");
  }
  if (result == 0 && !may_be_zero)
    throw SqlError(sqlstate::kNumericValueOutOfRange, "value out of range: underflow");
  return result;
}

double NarrowToFloat4(double value) {
  return CheckedFloat(static_cast<float>(value), std::isinf(value), value == 0);
}

double ParseFloat(std::string_view text, Oid type) {
  const std::string trimmed(ascii::Trim(text));
  char* end = nullptr;
  errno = 0;
  const double value =
      type == type::kFloat4 ? std::strtof(trimmed.c_str(), &end) : std::strtod(trimmed.c_str(), &end);
  if (errno == ERANGE && (value == 0 || std::isinf(value))) {
    throw SqlError(sqlstate::kNumericValueOutOfRange, "\"{}\" is out of range for type {}", Excerpt(trimmed),
                   FindBuiltinType(type)->sql_name);
  }
  if (trimmed.empty() || *end != '\0') throw InvalidInput(FindBuiltinType(type)->sql_name, text);
  return value;
}

constinit const TypeForms kFloatForms = {
    [](std::string_view text, Type type, const EvalContext&) {
      return Value::Float(ParseFloat(text, type.oid));
    },
    AppendFloat,
    [](WireReader& reader, Oid type, const EvalContext&) {
      if (type == type::kFloat4) return Value::Float(std::bit_cast<float>(reader.Integer<uint32_t>()));
      return Value::Float(std::bit_cast<double>(reader.Integer<uint64_t>()));
    },
    [](std::string& out, const Value& value, Oid type, const EvalContext&) {
      if (type == type::kFloat8) return AppendBigEndian(out, std::bit_cast<uint64_t>(value.real()));
      AppendBigEndian(out, std::bit_cast<uint32_t>(static_cast<float>(value.real())));
    },
};

}  // namespace rigor
