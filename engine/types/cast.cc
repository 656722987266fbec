#include "engine/types/cast.h"

#include <algorithm>
#include <cmath>

#include "common/error.h"
#include "engine/types/ascii.h"
#include "engine/types/datetime/conversion.h"
#include "engine/types/io.h"
#include "engine/types/json/jsonb.h"
#include "engine/types/limits.h"
#include "engine/types/numeric/float.h"
#include "engine/types/numeric/integer.h"
#include "engine/types/numeric/numeric.h"

namespace rigor {
namespace {

using enum CastContext;

bool IsFloatType(Oid type) { return type == type::kFloat4 || type == type::kFloat8; }

Value NarrowInteger(const Value& value, Oid /*from*/, Oid to, const EvalContext& /*context*/) {
  return CheckedInteger(value.integer(), to);
}

Value IntegerToOther(const Value& value, Oid /*from*/, Oid to, const EvalContext& /*context*/) {
  if (to == type::kNumeric) return numeric::FromInt(value.integer());
  if (to == type::kFloat4) return Value::Float(static_cast<float>(value.integer()));
  return Value::Float(static_cast<double>(value.integer()));
}

Value FloatToOther(const Value& value, Oid from, Oid to, const EvalContext& /*context*/) {
  if (to == type::kNumeric) return numeric::FromDouble(value.real(), from == type::kFloat4 ? 6 : 15);
  if (to == type::kFloat4) return Value::Float(NarrowToFloat4(value.real()));
  const double rounded = std::nearbyint(value.real());
  if (std::isnan(rounded) || rounded < -0x1p63 || rounded >= 0x1p63) ThrowIntegerOutOfRange(to);
  return CheckedInteger(static_cast<int64_t>(rounded), to);
}

Value NumericToOther(const Value& value, Oid /*from*/, Oid to, const EvalContext& /*context*/) {
  if (IsFloatType(to)) return Value::Float(ParseFloat(numeric::ToText(value), to));
  if (!numeric::IsFinite(value)) {
    throw SqlError(sqlstate::kFeatureNotSupported, "cannot convert {} to {}",
                   numeric::IsNan(value) ? "NaN" : "infinity", FindBuiltinType(to)->sql_name);
  }
  const std::optional<int64_t> integer = numeric::ToInt(value);
  if (!integer) ThrowIntegerOutOfRange(to);
  return CheckedInteger(*integer, to);
}

// Among the numbers a cast up this list is implicit, and one down it is an assignment.
constexpr Oid kNumberLadder[] = {type::kInt2,    type::kInt4,   type::kInt8,
                                 type::kNumeric, type::kFloat4, type::kFloat8};

std::optional<Cast> FindNumberCast(Oid from, Oid to) {
  const Oid* source = std::ranges::find(kNumberLadder, from);
  const Oid* target = std::ranges::find(kNumberLadder, to);
  if (source == std::end(kNumberLadder) || target == std::end(kNumberLadder)) return std::nullopt;
  const bool widens = source < target;
  Cast cast{from, to, widens ? kImplicit : kAssignment};
  if (from == type::kNumeric) {
    cast.body = NumericToOther;
  } else if (IsFloatType(from)) {
    cast.body = widens ? nullptr : FloatToOther;
  } else if (IsIntegerType(to)) {
    cast.body = widens ? nullptr : NarrowInteger;
  } else {
    cast.body = IntegerToOther;
  }
  return cast;
}

Value IntegerToOid(const Value& value, Oid from, Oid /*to*/, const EvalContext& /*context*/) {
  if (from == type::kInt8 && (value.integer() < 0 || value.integer() > UINT32_MAX)) {
    throw SqlError(sqlstate::kNumericValueOutOfRange, "OID out of range");
  }
  return Value::Int(static_cast<uint32_t>(value.integer()));
}

Value OidToInt4(const Value& value, Oid /*from*/, Oid /*to*/, const EvalContext& /*context*/) {
  return Value::Int(static_cast<int32_t>(value.integer()));
}

std::optional<Cast> FindObjectIdCast(Oid from, Oid to) {
  const bool from_oid = from == type::kOid || IsRegType(from);
  const bool to_oid = to == type::kOid || IsRegType(to);
  if (from_oid && to_oid && (from == type::kOid || to == type::kOid)) return Cast{from, to, kImplicit};
  if (IsIntegerType(from) && to_oid) return Cast{from, to, kImplicit, IntegerToOid};
  if (from_oid && to == type::kInt8) return Cast{from, to, kAssignment};
  if (from_oid && to == type::kInt4) return Cast{from, to, kAssignment, OidToInt4};
  return std::nullopt;
}

Value ThroughText(const Value& value, Oid from, Oid to, const EvalContext& context) {
  if (from == type::kUnknown || from == type::kText) return ParseText(value.text(), {to}, context);
  return ParseText(ToText(value, from, context), {to}, context);
}

Value FromPadded(const Value& value, Oid /*from*/, Oid to, const EvalContext& context) {
  return ParseText(ascii::WithoutPadding(value.text()), {to}, context);
}

Value BoolToString(const Value& value, Oid /*from*/, Oid to, const EvalContext& context) {
  return ParseText(value.boolean() ? "true" : "false", {to}, context);
}

Value BoolToInt4(const Value& value, Oid /*from*/, Oid /*to*/, const EvalContext& /*context*/) {
  return Value::Int(value.boolean() ? 1 : 0);
}

Value Int4ToBool(const Value& value, Oid /*from*/, Oid /*to*/, const EvalContext& /*context*/) {
  return Value::Bool(value.integer() != 0);
}

Value ByteToInt4(const Value& value, Oid /*from*/, Oid /*to*/, const EvalContext& /*context*/) {
  return Value::Int(value.text().empty() ? 0 : static_cast<int8_t>(value.text()[0]));
}

Value Int4ToByte(const Value& value, Oid /*from*/, Oid /*to*/, const EvalContext& /*context*/) {
  if (value.integer() < INT8_MIN || value.integer() > INT8_MAX) {
    throw SqlError(sqlstate::kNumericValueOutOfRange, "\"char\" out of range");
  }
  return Value::Text(std::string(value.integer() == 0 ? 0 : 1, static_cast<char>(value.integer())));
}

Value JsonbToScalar(const Value& value, Oid /*from*/, Oid to, const EvalContext& context) {
  const json::Kind kind = json::KindOf(value.text());
  if (kind != (to == type::kBool ? json::Kind::kBoolean : json::Kind::kNumber)) {
    throw SqlError(sqlstate::kInvalidParameterValue, "cannot cast jsonb {} to type {}",
                   kind == json::Kind::kNumber ? "numeric" : json::KindName(kind),
                   context.Describe(to).sql_name);
  }
  if (to == type::kBool) return Value::Bool(value.text() == "true");
  const Value number = numeric::Parse(value.text());
  return to == type::kNumeric ? number : NumericToOther(number, type::kNumeric, to, context);
}

constexpr bool kIsStable = true;

constexpr Cast kListedCasts[] = {
    {type::kBool, type::kInt4, kExplicit, BoolToInt4},
    {type::kInt4, type::kBool, kExplicit, Int4ToBool},
    {type::kBool, type::kText, kAssignment, BoolToString},
    {type::kBool, type::kVarchar, kAssignment, BoolToString},
    {type::kBool, type::kBpchar, kAssignment, BoolToString},

    {type::kText, type::kVarchar, kImplicit},
    {type::kText, type::kBpchar, kImplicit, ThroughText},
    {type::kText, type::kName, kImplicit, ThroughText},
    {type::kText, type::kChar, kAssignment, ThroughText},
    {type::kText, type::kRegclass, kImplicit, ThroughText, kIsStable},
    {type::kVarchar, type::kText, kImplicit},
    {type::kVarchar, type::kBpchar, kImplicit, ThroughText},
    {type::kVarchar, type::kName, kImplicit, ThroughText},
    {type::kVarchar, type::kChar, kAssignment, ThroughText},
    {type::kVarchar, type::kRegclass, kImplicit, ThroughText, kIsStable},
    {type::kBpchar, type::kText, kImplicit, FromPadded},
    {type::kBpchar, type::kVarchar, kImplicit, FromPadded},
    {type::kBpchar, type::kName, kImplicit, FromPadded},
    {type::kBpchar, type::kChar, kAssignment, ThroughText},
    {type::kName, type::kText, kImplicit},
    {type::kName, type::kVarchar, kAssignment, ThroughText},
    {type::kName, type::kBpchar, kAssignment, ThroughText},
    {type::kChar, type::kText, kImplicit, ThroughText},
    {type::kChar, type::kVarchar, kAssignment, ThroughText},
    {type::kChar, type::kBpchar, kAssignment, ThroughText},
    {type::kChar, type::kInt4, kExplicit, ByteToInt4},
    {type::kInt4, type::kChar, kExplicit, Int4ToByte},
    {type::kPgNodeTree, type::kText, kImplicit},

    {type::kRegproc, type::kRegprocedure, kImplicit},
    {type::kRegprocedure, type::kRegproc, kImplicit},
    {type::kRegoper, type::kRegoperator, kImplicit},
    {type::kRegoperator, type::kRegoper, kImplicit},

    {type::kDate, type::kTimestamp, kImplicit, datetime::Convert},
    {type::kDate, type::kTimestampTz, kImplicit, datetime::Convert, kIsStable},
    {type::kTime, type::kInterval, kImplicit, datetime::Convert},
    {type::kTimestamp, type::kDate, kAssignment, datetime::Convert},
    {type::kTimestamp, type::kTime, kAssignment, datetime::Convert},
    {type::kTimestamp, type::kTimestampTz, kImplicit, datetime::Convert, kIsStable},
    {type::kTimestampTz, type::kDate, kAssignment, datetime::Convert, kIsStable},
    {type::kTimestampTz, type::kTime, kAssignment, datetime::Convert, kIsStable},
    {type::kTimestampTz, type::kTimestamp, kAssignment, datetime::Convert, kIsStable},
    {type::kInterval, type::kTime, kAssignment, datetime::Convert},

    {type::kJson, type::kJsonb, kAssignment, ThroughText},
    {type::kJsonb, type::kJson, kAssignment, ThroughText},
    {type::kJsonb, type::kBool, kExplicit, JsonbToScalar},
    {type::kJsonb, type::kInt2, kExplicit, JsonbToScalar},
    {type::kJsonb, type::kInt4, kExplicit, JsonbToScalar},
    {type::kJsonb, type::kInt8, kExplicit, JsonbToScalar},
    {type::kJsonb, type::kNumeric, kExplicit, JsonbToScalar},
    {type::kJsonb, type::kFloat4, kExplicit, JsonbToScalar},
    {type::kJsonb, type::kFloat8, kExplicit, JsonbToScalar},
};

Value CastElements(const Value& array, Oid from, Oid to, const EvalContext& context) {
  const Cast cast =
      *FindCast(context.Describe(from).element, context.Describe(to).element, context.catalog.get());
  std::vector<Value> elements;
  elements.reserve(array.elements().size());
  ValueBudget budget;
  for (const Value& element : array.elements()) {
    context.Tick();
    elements.push_back(budget.Charge(cast.Apply(element, context)));
  }
  return Value::Array(std::move(elements), array.lower_bound());
}

std::optional<Cast> FindArrayCast(const TypeInfo& from, const TypeInfo& to, const CatalogLookup* catalog) {
  if (to.oid == type::kInt2Vector || to.oid == type::kOidVector) return std::nullopt;
  const std::optional<Cast> element = FindCast(from.element, to.element, catalog);
  if (!element) return std::nullopt;
  return Cast{from.oid, to.oid, element->context, element->body == nullptr ? nullptr : CastElements,
              element->stable};
}

Value ArrayToVector(const Value& array, Oid /*from*/, Oid to, const EvalContext& context) {
  if (std::ranges::any_of(array.elements(), &Value::is_null)) {
    throw SqlError(sqlstate::kDatatypeMismatch, "array is not a valid {}", context.Describe(to).name);
  }
  return Value::Array({array.elements().begin(), array.elements().end()}, 0);
}

}  // namespace

Cast CastToVector(Oid from, Oid to) { return {from, to, kExplicit, ArrayToVector}; }

std::vector<Cast> BuiltinCasts() {
  std::vector<Cast> casts(std::begin(kListedCasts), std::end(kListedCasts));
  for (const TypeInfo& from : BuiltinTypes()) {
    for (const TypeInfo& to : BuiltinTypes()) {
      if (from.oid == to.oid) continue;
      if (const auto cast = FindNumberCast(from.oid, to.oid)) casts.push_back(*cast);
      if (const auto cast = FindObjectIdCast(from.oid, to.oid)) casts.push_back(*cast);
    }
  }
  for (const Oid sized : {type::kBpchar, type::kVarchar, type::kNumeric, type::kTime, type::kTimestamp,
                          type::kTimestampTz, type::kInterval}) {
    casts.push_back({sized, sized, kImplicit});
  }
  return casts;
}

std::optional<Cast> FindCast(Oid from, Oid to, const CatalogLookup* catalog) {
  if (from == to) return Cast{from, to, kImplicit};
  if (from == type::kUnknown) return Cast{from, to, kImplicit, ThroughText, InputDependsOnContext(to)};
  if (const auto cast = FindNumberCast(from, to)) return cast;
  if (const auto cast = FindObjectIdCast(from, to)) return cast;
  for (const Cast& cast : kListedCasts) {
    if (cast.from == from && cast.to == to) return cast;
  }
  const TypeInfo& source = DescribeType(from, catalog);
  const TypeInfo& target = DescribeType(to, catalog);
  if (source.is_array() && target.is_array()) return FindArrayCast(source, target, catalog);
  const bool stable = InputDependsOnContext(from) || InputDependsOnContext(to) || from == type::kRecord;
  if (target.category == TypeCategory::kString) return Cast{from, to, kAssignment, ThroughText, stable};
  if (source.category == TypeCategory::kString) return Cast{from, to, kExplicit, ThroughText, stable};
  return std::nullopt;
}

}  // namespace rigor
