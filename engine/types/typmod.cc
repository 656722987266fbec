// Type modifiers: making them, showing them, and fitting values to them.

#include <algorithm>

#include "common/error.h"
#include "engine/types/cast.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/datetime/interval.h"
#include "engine/types/limits.h"
#include "engine/types/numeric/numeric.h"
#include "engine/types/type.h"

namespace rigor {
namespace {

// What PostgreSQL adds to the typmods of strings and numerics.
constexpr int32_t kTypmodBias = 4;
constexpr int64_t kMaxDeclaredLength = 10485760;
constexpr int64_t kMaxDeclaredPrecision = 1000;
constexpr int32_t kDeclaredScaleMask = 0x7FF;

int64_t OnlyModifier(std::span<const int64_t> modifiers) {
  if (modifiers.size() != 1) throw SqlError(sqlstate::kInvalidParameterValue, "invalid type modifier");
  return modifiers[0];
}

int32_t LengthTypmod(std::string_view name, int64_t length) {
  if (length < 1)
    throw SqlError(sqlstate::kInvalidParameterValue, "length for type {} must be at least 1", name);
  if (length > kMaxDeclaredLength) {
    throw SqlError(sqlstate::kInvalidParameterValue, "length for type {} cannot exceed {}", name,
                   kMaxDeclaredLength);
  }
  return static_cast<int32_t>(length) + kTypmodBias;
}

int32_t NumericTypmod(std::span<const int64_t> modifiers) {
  if (modifiers.size() > 2) throw SqlError(sqlstate::kInvalidParameterValue, "invalid NUMERIC type modifier");
  const int64_t precision = modifiers[0];
  const int64_t scale = modifiers.size() == 2 ? modifiers[1] : 0;
  if (precision < 1 || precision > kMaxDeclaredPrecision) {
    throw SqlError(sqlstate::kInvalidParameterValue, "NUMERIC precision {} must be between 1 and {}",
                   precision, kMaxDeclaredPrecision);
  }
  if (scale < -kMaxDeclaredPrecision || scale > kMaxDeclaredPrecision) {
    throw SqlError(sqlstate::kInvalidParameterValue, "NUMERIC scale {0} must be between -{1} and {1}", scale,
                   kMaxDeclaredPrecision);
  }
  return static_cast<int32_t>(precision << 16 | (scale & kDeclaredScaleMask)) + kTypmodBias;
}

int32_t SecondsPrecision(int64_t precision) {
  if (precision < 0) {
    throw SqlError(sqlstate::kInvalidParameterValue, "precision {} must not be negative", precision);
  }
  return static_cast<int32_t>(std::min<int64_t>(precision, datetime::kMaxSecondsPrecision));
}

Value FitString(const Value& value, Type type, CastContext context) {
  const auto length = static_cast<size_t>(type.typmod - kTypmodBias);
  const std::string_view text = value.text();
  if (type.oid == type::kVarchar && text.size() <= length) return value;
  const size_t characters = CountCharacters(text);
  if (characters < length && type.oid == type::kBpchar) {
    return Value::Padded(std::string(text).append(length - characters, ' '));
  }
  if (characters <= length) return value;
  const std::string_view kept = FirstCharacters(text, length);
  if (context != CastContext::kExplicit &&
      text.find_first_not_of(' ', kept.size()) != std::string_view::npos) {
    throw SqlError(sqlstate::kStringDataRightTruncation, "value too long for type {}",
                   FormatType(type, nullptr));
  }
  return Value::String(value.kind(), kept);
}

Value FitElements(const Value& array, Type type, CastContext context) {
  const TypeInfo* info = FindBuiltinType(type.oid);
  if (info == nullptr || !info->is_array()) return array;
  std::vector<Value> elements;
  elements.reserve(array.elements().size());
  ValueBudget budget;
  for (const Value& element : array.elements()) {
    elements.push_back(budget.Charge(ApplyTypmod(element, {info->element, type.typmod}, context)));
  }
  return Value::Array(std::move(elements), array.lower_bound());
}

}  // namespace

numeric::Shape numeric::ShapeOfTypmod(int32_t typmod) {
  const int32_t bits = typmod - kTypmodBias;
  constexpr int32_t kScaleSign = (kDeclaredScaleMask + 1) / 2;
  return {bits >> 16, ((bits & kDeclaredScaleMask) ^ kScaleSign) - kScaleSign};
}

int32_t MakeTypmod(const TypeInfo& type, std::span<const int64_t> modifiers) {
  if (modifiers.empty()) return kNoTypmod;
  switch (Raw(type.oid)) {
    case Raw(type::kBpchar): return LengthTypmod("char", OnlyModifier(modifiers));
    case Raw(type::kVarchar): return LengthTypmod("varchar", OnlyModifier(modifiers));
    case Raw(type::kNumeric): return NumericTypmod(modifiers);
    case Raw(type::kTime):
    case Raw(type::kTimestamp):
    case Raw(type::kTimestampTz): return SecondsPrecision(OnlyModifier(modifiers));
    case Raw(type::kInterval): return MakeIntervalTypmod("", OnlyModifier(modifiers));
    default:
      throw SqlError(sqlstate::kSyntaxError, "type modifier is not allowed for type \"{}\"", type.name);
  }
}

int32_t MakeIntervalTypmod(std::string_view fields, std::optional<int64_t> precision) {
  if (fields.empty() && !precision) return kNoTypmod;
  return datetime::IntervalTypmod(fields,
                                  precision ? std::optional(SecondsPrecision(*precision)) : std::nullopt);
}

std::string FormatType(Type type, const CatalogLookup* catalog) {
  const TypeInfo& info = DescribeType(type.oid, catalog);
  if (type.typmod < 0) return info.sql_name;
  if (info.sql_name.ends_with("[]")) return FormatType({info.element, type.typmod}, catalog) + "[]";
  switch (Raw(type.oid)) {
    case Raw(type::kBpchar):
    case Raw(type::kVarchar):
      if (type.typmod <= kTypmodBias) return info.sql_name;
      return fmt::format("{}({})", info.sql_name, type.typmod - kTypmodBias);
    case Raw(type::kNumeric): {
      if (type.typmod < kTypmodBias) return info.sql_name;
      const numeric::Shape shape = numeric::ShapeOfTypmod(type.typmod);
      return fmt::format("numeric({},{})", shape.precision, shape.scale);
    }
    case Raw(type::kTime):
    case Raw(type::kTimestamp):
    case Raw(type::kTimestampTz):
      return std::string(info.sql_name).insert(info.sql_name.find(' '), fmt::format("({})", type.typmod));
    case Raw(type::kInterval): return "interval" + datetime::IntervalTypmodText(type.typmod);
    default: return info.sql_name;
  }
}

Value ApplyTypmod(const Value& value, Type type, CastContext context) {
  if (type.typmod < 0 || value.is_null()) return value;
  switch (Raw(type.oid)) {
    case Raw(type::kBpchar):
    case Raw(type::kVarchar): return FitString(value, type, context);
    case Raw(type::kNumeric): return numeric::Fit(value, numeric::ShapeOfTypmod(type.typmod));
    case Raw(type::kTime):
    case Raw(type::kTimestamp):
    case Raw(type::kTimestampTz):
      if (!datetime::IsFiniteTimestamp(value.integer())) return value;
      return Value::Int(datetime::RoundMicroseconds(value.integer(), type.typmod));
    case Raw(type::kInterval): return Value::Span(datetime::FitInterval(value.interval(), type.typmod));
    default: return FitElements(value, type, context);
  }
}

}  // namespace rigor
