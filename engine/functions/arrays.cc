// The functions and operators of arrays, and those that list an enum.

#include <algorithm>

#include "engine/functions/builtin_functions.h"
#include "engine/types/io.h"
#include "engine/types/limits.h"

namespace rigor {
namespace {

// A NULL array has no elements.
std::span<const Value> ElementsOf(const Value& array) {
  return array.is_null() ? std::span<const Value>() : array.elements();
}

int32_t LowerBoundOf(const Value& array) { return array.is_null() ? 1 : array.lower_bound(); }

Value JoinElements(std::span<const Value> front, std::span<const Value> back, int32_t lower_bound) {
  CheckArraySize(front.size() + back.size());
  std::vector<Value> elements;
  elements.reserve(front.size() + back.size());
  elements.assign(front.begin(), front.end());
  elements.insert(elements.end(), back.begin(), back.end());
  return Value::Array(std::move(elements), lower_bound);
}

Value AppendElement(const Call& call) {
  return JoinElements(ElementsOf(call[0]), call.arguments.last(1), LowerBoundOf(call[0]));
}
Value PrependElement(const Call& call) {
  return JoinElements(call.arguments.first(1), ElementsOf(call[1]), LowerBoundOf(call[1]));
}

Value ConcatenateArrays(const Call& call) {
  if (call[1].is_null()) return call[0];
  return ElementsOf(call[0]).empty()
             ? call[1]
             : JoinElements(call[0].elements(), call[1].elements(), call[0].lower_bound());
}

void RequireEquality(const Call& call) {
  const TypeInfo& element = call.context.Describe(call.context.Describe(call.types[0].oid).element);
  if (!element.comparable) {
    throw SqlError(sqlstate::kUndefinedFunction, "could not identify an equality operator for type {}",
                   element.sql_name);
  }
}

// How many of `wanted` are in `array`. A NULL element never counts as found.
size_t CountContained(const Call& call, const Value& array, const Value& wanted) {
  RequireEquality(call);
  return std::ranges::count_if(wanted.elements(), [&](const Value& value) {
    return !value.is_null() && std::ranges::any_of(array.elements(), [&](const Value& element) {
      call.context.Tick();
      return element == value;
    });
  });
}

template <size_t kContainer>
Value ArrayContains(const Call& call) {
  const Value& part = call[1 - kContainer];
  return Value::Bool(CountContained(call, call[kContainer], part) == part.elements().size());
}

int64_t UpperBoundOf(const Value& array) { return array.lower_bound() + std::ssize(array.elements()) - 1; }

// NULL if the array is empty or the call asks about another dimension.
Value AboutDimension(const Call& call, Value answer) {
  return call[0].elements().empty() || (call.size() == 2 && call[1].integer() != 1) ? Value()
                                                                                    : std::move(answer);
}

Value ArrayPosition(const Call& call) {
  if (ElementsOf(call[0]).empty()) return {};
  if (call.size() == 3 && call[2].is_null())
    throw SqlError(sqlstate::kNullValueNotAllowed, "initial position must not be null");
  RequireEquality(call);
  int64_t index = call[0].lower_bound();
  for (const Value& element : call[0].elements()) {
    if ((call.size() == 2 || index >= call[2].integer()) && element == call[1]) return Value::Int(index);
    ++index;
  }
  return {};
}

Value ArrayPositions(const Call& call) {
  if (call[0].is_null()) return {};
  RequireEquality(call);
  std::vector<Value> positions;
  for (int64_t i = 0; i < std::ssize(call[0].elements()); ++i) {
    if (call[0].elements()[i] == call[1]) positions.push_back(Value::Int(call[0].lower_bound() + i));
  }
  return Value::Array(std::move(positions));
}

// array_replace, or array_remove if the call has no third argument.
Value ReplaceElements(const Call& call) {
  if (call[0].is_null()) return {};
  RequireEquality(call);
  std::vector<Value> elements;
  for (const Value& element : call[0].elements()) {
    if (element != call[1]) {
      elements.push_back(element);
    } else if (call.size() == 3) {
      elements.push_back(call[2]);
    }
  }
  return Value::Array(std::move(elements), call[0].lower_bound());
}

Value TrimArray(const Call& call) {
  const int64_t size = std::ssize(call[0].elements());
  if (call[1].integer() < 0 || call[1].integer() > size) {
    throw SqlError(sqlstate::kArraySubscriptError, "number of elements to trim must be between 0 and {}",
                   size);
  }
  return JoinElements(call[0].elements().first(size - call[1].integer()), {}, 1);
}

Value FillArray(const Call& call) {
  for (const Value& bounds : call.arguments.subspan(1)) {
    if (bounds.is_null() || std::ranges::any_of(bounds.elements(), &Value::is_null)) {
      throw SqlError(sqlstate::kNullValueNotAllowed, "dimension array or low bound array cannot be null");
    }
    if (bounds.elements().size() != call[1].elements().size()) {
      throw SqlError(sqlstate::kArraySubscriptError, "wrong number of array subscripts");
    }
  }
  if (call[1].elements().empty()) return Value::Array({});
  if (call[1].elements().size() > 1) throw Unsupported("an array of several dimensions");
  const auto count = static_cast<size_t>(call[1].elements()[0].integer());
  CheckArraySize(count);
  return Value::Array(std::vector<Value>(count, call[0]),
                      call.size() == 3 ? static_cast<int32_t>(call[2].elements()[0].integer()) : 1);
}

Value ArrayToString(const Call& call) {
  if (call[0].is_null() || call[1].is_null()) return {};
  const Oid element_type = call.context.Describe(call.types[0].oid).element;
  std::string text;
  std::string_view before;
  for (const Value& element : call[0].elements()) {
    if (element.is_null() && (call.size() == 2 || call[2].is_null())) continue;
    text += std::exchange(before, call[1].text());
    AppendText(text, element.is_null() ? call[2] : element, element.is_null() ? type::kText : element_type,
               call.context);
    CheckValueSize(text.size());
  }
  return Value::Text(text);
}

Value BucketAmongThresholds(const Call& call) {
  const std::span<const Value> thresholds = call[1].elements();
  if (std::ranges::any_of(thresholds, &Value::is_null)) {
    throw SqlError(sqlstate::kNullValueNotAllowed, "thresholds array must not contain NULLs");
  }
  return Value::Int(
      std::ranges::partition_point(thresholds,
                                   [&](const Value& threshold) { return Compare(threshold, call[0]) <= 0; }) -
      thresholds.begin());
}

class ElementRows final : public RowSource {
 public:
  explicit ElementRows(Value array) : array_(std::move(array)) {}

  bool Next(std::span<Value> row) override {
    if (next_ == std::ssize(array_.elements())) return false;
    row[0] = array_.elements()[next_++];
    return true;
  }

 private:
  Value array_;
  int64_t next_ = 0;
};

std::unique_ptr<RowSource> Unnest(const Call& call) { return std::make_unique<ElementRows>(call[0]); }

// The labels from the first argument to the second. A NULL bound is open, and a lone argument only names the
// enum.
std::vector<Value> EnumValues(const Call& call) {
  std::vector<Value> values;
  for (const EnumLabel& label : call.context.Describe(call.types[0].oid).labels) {
    const Value value = Value::Float(label.order);
    if (call.size() == 1 ||
        ((call[0].is_null() || Compare(call[0], value) <= 0) && Compare(value, call[1]) <= 0)) {
      values.push_back(value);
    }
  }
  return values;
}

template <bool kFirst>
Value EnumEnd(const Call& call) {
  const std::vector<Value> values = EnumValues(call);
  if (values.empty()) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState, "enum {} contains no values",
                   call.context.Describe(call.types[0].oid).sql_name);
  }
  return kFirst ? values.front() : values.back();
}

Value EnumRange(const Call& call) { return Value::Array(EnumValues(call)); }

constexpr Oid kAnArray = type::kAnyCompatibleArray;
constexpr Oid kAnElement = type::kAnyCompatible;
constexpr Signature kTwoArrays = {type::kAnyArray, type::kAnyArray};
constexpr Signature kArrayAndNumber = {type::kAnyArray, type::kInt4};

constexpr Function kArrayFunctions[] = {
    {"||", {kAnArray, kAnElement}, kAnArray, AppendElement, kTakesNulls},
    {"||", {kAnElement, kAnArray}, kAnArray, PrependElement, kTakesNulls},
    {"||", {kAnArray, kAnArray}, kAnArray, ConcatenateArrays, kTakesNulls},
    {"array_append", {kAnArray, kAnElement}, kAnArray, AppendElement, kTakesNulls},
    {"array_prepend", {kAnElement, kAnArray}, kAnArray, PrependElement, kTakesNulls},
    {"array_cat", {kAnArray, kAnArray}, kAnArray, ConcatenateArrays, kTakesNulls},
    {"@>", kTwoArrays, type::kBool, ArrayContains<0>},
    {"<@", kTwoArrays, type::kBool, ArrayContains<1>},
    {"&&", kTwoArrays, type::kBool,
     [](const Call& call) { return Value::Bool(CountContained(call, call[0], call[1]) > 0); }},
    {"cardinality",
     {type::kAnyArray},
     type::kInt4,
     [](const Call& call) { return Value::Int(std::ssize(call[0].elements())); }},
    {"array_length", kArrayAndNumber, type::kInt4,
     [](const Call& call) { return AboutDimension(call, Value::Int(std::ssize(call[0].elements()))); }},
    {"array_lower", kArrayAndNumber, type::kInt4,
     [](const Call& call) { return AboutDimension(call, Value::Int(call[0].lower_bound())); }},
    {"array_upper", kArrayAndNumber, type::kInt4,
     [](const Call& call) { return AboutDimension(call, Value::Int(UpperBoundOf(call[0]))); }},
    {"array_ndims",
     {type::kAnyArray},
     type::kInt4,
     [](const Call& call) { return AboutDimension(call, Value::Int(1)); }},
    {"array_dims",
     {type::kAnyArray},
     type::kText,
     [](const Call& call) {
       return AboutDimension(
           call, Value::Text(fmt::format("[{}:{}]", call[0].lower_bound(), UpperBoundOf(call[0]))));
     }},
    {"array_position", {kAnArray, kAnElement}, type::kInt4, ArrayPosition, kTakesNulls},
    {"array_position", {kAnArray, kAnElement, type::kInt4}, type::kInt4, ArrayPosition, kTakesNulls},
    {"array_positions", {kAnArray, kAnElement}, type::kInt4Array, ArrayPositions, kTakesNulls},
    {"array_remove", {kAnArray, kAnElement}, kAnArray, ReplaceElements, kTakesNulls},
    {"array_replace", {kAnArray, kAnElement, kAnElement}, kAnArray, ReplaceElements, kTakesNulls},
    {"trim_array", kArrayAndNumber, type::kAnyArray, TrimArray},
    {"array_fill", {type::kAnyElement, type::kInt4Array}, type::kAnyArray, FillArray, kTakesNulls},
    {"array_fill",
     {type::kAnyElement, type::kInt4Array, type::kInt4Array},
     type::kAnyArray,
     FillArray,
     kTakesNulls},
    {"array_to_string", {type::kAnyArray, type::kText}, type::kText, ArrayToString, kStable},
    {"array_to_string",
     {type::kAnyArray, type::kText, type::kText},
     type::kText,
     ArrayToString,
     kStable | kTakesNulls},
    {"width_bucket", {kAnElement, kAnArray}, type::kInt4, BucketAmongThresholds},
    SetFunction("unnest", {type::kAnyArray}, type::kAnyElement, Unnest),
    {"enum_first", {type::kAnyEnum}, type::kAnyEnum, EnumEnd<true>, kStable | kTakesNulls},
    {"enum_last", {type::kAnyEnum}, type::kAnyEnum, EnumEnd<false>, kStable | kTakesNulls},
    {"enum_range", {type::kAnyEnum}, type::kAnyArray, EnumRange, kStable | kTakesNulls},
    {"enum_range", {type::kAnyEnum, type::kAnyEnum}, type::kAnyArray, EnumRange, kStable | kTakesNulls},
};

}  // namespace

void AddArrayFunctions(FunctionRegistry& registry) { registry.Add(kArrayFunctions); }

}  // namespace rigor
