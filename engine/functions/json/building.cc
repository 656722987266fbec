// Functions and aggregates that make JSON out of SQL values. Those for jsonb normalise what json's give.

#include <algorithm>

#include "engine/functions/accumulators.h"
#include "engine/functions/builtin_functions.h"
#include "engine/types/ascii.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/datetime/conversion.h"
#include "engine/types/datetime/text_form.h"
#include "engine/types/io.h"
#include "engine/types/json/jsonb.h"
#include "engine/types/limits.h"

namespace rigor {
namespace json {
namespace {

// As XML Schema has it, whatever the DateStyle: 2024-03-01T12:00:00+01:00.
std::string IsoDateTimeText(int64_t value, Oid type, TimeZone zone) {
  const bool zoned = type == type::kTimestampTz && datetime::IsFiniteTimestamp(value);
  std::string text;
  datetime::AppendDateTime(text, zoned ? datetime::ToLocal(value, zone) : value,
                           type == type::kDate ? type : type::kTimestamp, {});
  if (type != type::kDate && datetime::IsFiniteTimestamp(value)) text[text.find(' ')] = 'T';
  if (zoned)
    text.insert(std::min(text.find(' '), text.size()),
                datetime::OffsetText(zone.OffsetAtInstant(value), true));
  return text;
}

std::string ScalarText(const Value& value, Oid type, const EvalContext& context) {
  if (type == type::kBool) return value.boolean() ? "true" : "false";
  if (type == type::kDate || type == type::kTimestamp || type == type::kTimestampTz) {
    return IsoDateTimeText(value.integer(), type, context.time_zone);
  }
  return ToText(value, type, context);
}

bool IsComposite(const Value& value) {
  return value.kind() == Value::Kind::kArray || value.kind() == Value::Kind::kRecord;
}
bool IsJsonType(Oid type) { return type == type::kJson || type == type::kJsonb; }

void AppendJson(std::string& out, const Value& value, Oid type, const EvalContext& context,
                bool line_feeds = false);

void AppendComposite(std::string& out, const Value& value, Oid type, const EvalContext& context,
                     bool line_feeds) {
  const bool is_record = value.kind() == Value::Kind::kRecord;
  out += is_record ? '{' : '[';
  for (size_t i = 0; i < value.elements().size(); ++i) {
    if (i > 0) out += line_feeds ? ",\n " : ",";
    if (is_record) {
      AppendQuoted(out, value.shape()->names[i]);
      out += ':';
    }
    AppendJson(out, value.elements()[i],
               is_record ? value.shape()->types[i].oid : context.Describe(type).element, context);
  }
  out += is_record ? '}' : ']';
}

void AppendJson(std::string& out, const Value& value, Oid type, const EvalContext& context, bool line_feeds) {
  CheckValueSize(out.size());
  if (IsComposite(value)) return AppendComposite(out, value, type, context, line_feeds);
  const std::string text = value.is_null() ? "null" : ScalarText(value, type, context);
  const bool is_number =
      IsIntegerType(type) || type == type::kNumeric || type == type::kFloat4 || type == type::kFloat8;
  if (value.is_null() || type == type::kBool || IsJsonType(type) ||
      (is_number && ascii::IsDigit(text.back()))) {
    out += text;
  } else {
    AppendQuoted(out, text);
  }
}

// The arguments at `index` and after it, as a member of an object.
void AppendPair(std::string& out, const Call& call, size_t index) {
  const Oid key_type = call.types[index].oid;
  if (call[index].is_null()) throw SqlError(sqlstate::kInvalidParameterValue, "object keys must not be null");
  if (IsComposite(call[index]) || IsJsonType(key_type)) {
    throw SqlError(sqlstate::kInvalidParameterValue,
                   "key value must be scalar, not array, composite, or json");
  }
  AppendQuoted(out, ScalarText(call[index], key_type, call.context));
  AppendJson(out += " : ", call[index + 1], call.types[index + 1].oid, call.context);
}

// A json is checked too, since building it may have nested it too deeply.
Value Finish(std::string_view text, const Call& call) {
  return ParseText(text, {call.result.oid}, call.context);
}

Value ToJson(const Call& call) {
  std::string text;
  AppendJson(text, call[0], call.types[0].oid, call.context, call.size() == 2 && call[1].boolean());
  return Finish(text, call);
}

Value BuildArray(const Call& call) {
  std::string text = "[";
  for (size_t i = 0; i < call.size(); ++i)
    AppendJson(text += i == 0 ? "" : ", ", call[i], call.types[i].oid, call.context);
  return Finish(text += ']', call);
}

Value BuildObject(const Call& call) {
  if (call.size() % 2 != 0) {
    throw SqlError(sqlstate::kInvalidParameterValue, "argument list must have even number of elements")
        .Hint("The arguments must consist of alternating keys and values.");
  }
  std::string text = "{";
  for (size_t i = 0; i < call.size(); i += 2) AppendPair(text += i == 0 ? "" : ", ", call, i);
  return Finish(text += '}', call);
}

// From one array of keys and values in turn, or from an array of each.
Value ObjectOfArrays(const Call& call) {
  const size_t stride = call.size() == 1 ? 2 : 1;
  const std::span<const Value> keys = call[0].elements();
  const std::span<const Value> values = call.arguments.back().elements();
  if (keys.size() % stride != 0 || keys.size() != values.size()) {
    throw SqlError(sqlstate::kArraySubscriptError,
                   stride == 2 ? "array must have even number of elements" : "mismatched array dimensions");
  }
  std::string text = "{";
  for (size_t i = 0; i < keys.size(); i += stride) {
    if (keys[i].is_null())
      throw SqlError(sqlstate::kNullValueNotAllowed, "null value not allowed for object key");
    AppendQuoted(text += i == 0 ? "" : ", ", keys[i].text());
    AppendJson(text += " : ", values[i + stride - 1], type::kText, call.context);
  }
  return Finish(text += '}', call);
}

template <bool kObject>
class JsonAccumulator final : public Accumulator {
 public:
  void Add(const Call& call) override {
    if (!text_.empty()) text_ += !kObject && IsComposite(call[0]) ? ", \n " : ", ";
    if (kObject) return AppendPair(text_, call, 0);
    AppendJson(text_, call[0], call.types[0].oid, call.context);
  }
  Value Result(const Call& call) const override {
    if (text_.empty()) return {};
    return Finish(kObject ? "{ " + text_ + " }" : "[" + text_ + "]", call);
  }
  size_t HeapBytes() const override { return text_.capacity(); }

 private:
  std::string text_;
};

constexpr FunctionFlags kBuilder = kStable | kTakesNulls;

constexpr Function kBuilders[] = {
    {"to_json", {type::kAnyElement}, type::kJson, ToJson, kStable},
    {"to_jsonb", {type::kAnyElement}, type::kJsonb, ToJson, kStable},
    {"row_to_json", {type::kRecord}, type::kJson, ToJson, kStable},
    {"row_to_json", {type::kRecord, type::kBool}, type::kJson, ToJson, kStable},
    {"array_to_json", {type::kAnyArray}, type::kJson, ToJson, kStable},
    {"array_to_json", {type::kAnyArray, type::kBool}, type::kJson, ToJson, kStable},
    {"json_build_array", {}, type::kJson, BuildArray, kBuilder},
    {"json_build_array", {type::kAny}, type::kJson, BuildArray, kBuilder | kVariadic},
    {"jsonb_build_array", {}, type::kJsonb, BuildArray, kBuilder},
    {"jsonb_build_array", {type::kAny}, type::kJsonb, BuildArray, kBuilder | kVariadic},
    {"json_build_object", {}, type::kJson, BuildObject, kBuilder},
    {"json_build_object", {type::kAny}, type::kJson, BuildObject, kBuilder | kVariadic},
    {"jsonb_build_object", {}, type::kJsonb, BuildObject, kBuilder},
    {"jsonb_build_object", {type::kAny}, type::kJsonb, BuildObject, kBuilder | kVariadic},
    {"json_object", {type::kTextArray}, type::kJson, ObjectOfArrays},
    {"json_object", {type::kTextArray, type::kTextArray}, type::kJson, ObjectOfArrays},
    {"jsonb_object", {type::kTextArray}, type::kJsonb, ObjectOfArrays},
    {"jsonb_object", {type::kTextArray, type::kTextArray}, type::kJsonb, ObjectOfArrays},
    AggregateFunction("json_agg", {type::kAnyElement}, type::kJson, NewAccumulator<JsonAccumulator<false>>,
                      kBuilder),
    AggregateFunction("jsonb_agg", {type::kAnyElement}, type::kJsonb, NewAccumulator<JsonAccumulator<false>>,
                      kBuilder),
    AggregateFunction("json_object_agg", {type::kAny, type::kAny}, type::kJson,
                      NewAccumulator<JsonAccumulator<true>>, kBuilder),
    AggregateFunction("jsonb_object_agg", {type::kAny, type::kAny}, type::kJsonb,
                      NewAccumulator<JsonAccumulator<true>>, kBuilder),
};

}  // namespace
}  // namespace json

void AddJsonBuilders(FunctionRegistry& registry) { registry.Add(json::kBuilders); }

}  // namespace rigor
