#include "engine/types/array.h"

#include <algorithm>

#include "engine/types/limits.h"

namespace rigor {

Value ArrayElement(const Value& array, int64_t index) {
  if (array.is_null() || index < array.lower_bound() ||
      index >= array.lower_bound() + std::ssize(array.elements())) {
    return {};
  }
  return array.elements()[index - array.lower_bound()];
}

Value ArraySlice(const Value& array, std::optional<int64_t> lower, std::optional<int64_t> upper) {
  if (array.is_null()) return {};
  const int64_t first = std::max<int64_t>(lower.value_or(INT64_MIN), array.lower_bound());
  const int64_t last =
      std::min(upper.value_or(INT64_MAX), array.lower_bound() + std::ssize(array.elements()) - 1);
  if (first > last) return Value::Array({});
  const auto slice = array.elements().subspan(first - array.lower_bound(), last - first + 1);
  return Value::Array({slice.begin(), slice.end()});
}

Value WithArrayElement(const Value& array, int64_t index, const Value& element) {
  if (index < INT32_MIN || index > INT32_MAX)
    throw SqlError(sqlstate::kNumericValueOutOfRange, "integer out of range");
  if (array.is_null() || array.elements().empty())
    return Value::Array({element}, static_cast<int32_t>(index));
  const int64_t lower = std::min<int64_t>(array.lower_bound(), index);
  const int64_t end = std::max(array.lower_bound() + std::ssize(array.elements()), index + 1);
  CheckArraySize(end - lower);
  std::vector<Value> elements(end - lower);
  std::ranges::copy(array.elements(), elements.begin() + (array.lower_bound() - lower));
  elements[index - lower] = element;
  return Value::Array(std::move(elements), static_cast<int32_t>(lower));
}

Value NameElement(const Value& name, int64_t index) {
  if (name.is_null() || index < 0 || index > static_cast<int64_t>(kMaxNameBytes)) return {};
  return Value::Text(index < std::ssize(name.text()) ? name.text().substr(index, 1) : "");
}

}  // namespace rigor
