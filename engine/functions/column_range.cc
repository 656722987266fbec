#include "engine/functions/column_range.h"

#include <cmath>

#include "engine/types/ascii.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/numeric/numeric.h"

namespace rigor {
namespace {

bool IsUnpaddedString(Oid type) {
  return type == type::kText || type == type::kVarchar || type == type::kName;
}

// Whether the cast leaves values, and so their order, as they are.
bool SameRepresentation(Oid column, Oid compared) {
  return column == compared || (IsIntegerType(column) && IsIntegerType(compared)) ||
         (IsUnpaddedString(column) && (compared == type::kText || compared == type::kVarchar)) ||
         (column == type::kFloat4 && compared == type::kFloat8) ||
         (IsRegType(column) && compared == type::kOid);
}

ColumnRange NoValues() { return {.empty = true}; }

bool LimitsFromBelow(Comparison comparison) {
  return comparison != Comparison::kLess && comparison != Comparison::kLessOrEqual;
}

bool LimitsFromAbove(Comparison comparison) {
  return comparison != Comparison::kGreater && comparison != Comparison::kGreaterOrEqual;
}

ColumnRange RangeAt(Comparison comparison, const Value& value) {
  const ValueBound bound{value, Satisfies(comparison, 0)};
  ColumnRange range;
  if (LimitsFromBelow(comparison)) range.lower = bound;
  if (LimitsFromAbove(comparison)) range.upper = bound;
  return range;
}

// The range for a compared value that falls between two of the column's: above `floor`, and below the next.
ColumnRange RangeJustAbove(Comparison comparison, const Value& floor) {
  if (comparison == Comparison::kEqual) return NoValues();
  return RangeAt(LimitsFromBelow(comparison) ? Comparison::kGreater : Comparison::kLessOrEqual, floor);
}

// A range that is wide enough when the compared value may equal any of the column's from `low` to `high`.
ColumnRange RangeAround(Comparison comparison, const Value& low, const Value& high) {
  ColumnRange range{.exact = false};
  if (LimitsFromBelow(comparison)) range.lower = {low};
  if (LimitsFromAbove(comparison)) range.upper = {high};
  return range;
}

ColumnRange IntegerRange(Comparison comparison, const Value& number) {
  const Value floor = numeric::Round(number, 0, numeric::Rounding::kFloor);
  if (const std::optional<int64_t> integer = numeric::ToInt(floor)) {
    return floor == number ? RangeAt(comparison, Value::Int(*integer))
                           : RangeJustAbove(comparison, Value::Int(*integer));
  }
  return Satisfies(comparison, -numeric::Sign(number)) ? ColumnRange{} : NoValues();
}

// Past 2^53 several integers cast to one double.
ColumnRange IntegerRangeForFloat(Oid column, Comparison comparison, double number) {
  if (std::abs(number) < 0x1p53) {
    const Value floor = Value::Int(static_cast<int64_t>(std::floor(number)));
    return std::floor(number) == number ? RangeAt(comparison, floor) : RangeJustAbove(comparison, floor);
  }
  if (column == type::kInt8) return {.exact = false};
  return Satisfies(comparison, number < 0 ? 1 : -1) ? ColumnRange{} : NoValues();
}

ColumnRange DateRange(Comparison comparison, int64_t timestamp) {
  const Value day = Value::Int(datetime::DateOfTimestamp(timestamp));
  const bool midnight = !datetime::IsFiniteTimestamp(timestamp) || timestamp % datetime::kMicrosPerDay == 0;
  return midnight ? RangeAt(comparison, day) : RangeJustAbove(comparison, day);
}

// Near a change of the clocks local times do not map to instants in order, so allow for either offset.
ColumnRange LocalRange(Oid column, Comparison comparison, int64_t instant, TimeZone zone) {
  int64_t early = instant;
  int64_t late = instant;
  if (datetime::IsFiniteTimestamp(instant)) {
    const auto [least, most] = std::minmax({zone.OffsetAtInstant(instant - 2 * datetime::kMicrosPerDay),
                                            zone.OffsetAtInstant(instant),
                                            zone.OffsetAtInstant(instant + 2 * datetime::kMicrosPerDay)});
    early += least * datetime::kMicrosPerSecond;
    late += most * datetime::kMicrosPerSecond;
  }
  if (column == type::kTimestamp) return RangeAround(comparison, Value::Int(early), Value::Int(late));
  return RangeAround(comparison, Value::Int(datetime::DateOfTimestamp(early)),
                     Value::Int(datetime::DateOfTimestamp(late)));
}

// A char(n) column cast to text has lost its padding, so nothing in it equals a text with trailing spaces.
ColumnRange PaddedRange(Comparison comparison, std::string_view text) {
  if (!text.ends_with(' ')) return RangeAt(comparison, Value::Padded(text));
  return comparison == Comparison::kEqual ? NoValues() : ColumnRange{.exact = false};
}

// A varchar column cast to char(n) may hold the value with any number of trailing spaces.
ColumnRange UnpaddedRange(Comparison comparison, std::string_view padded) {
  if (comparison != Comparison::kEqual) return {.exact = false};
  const std::string text(ascii::WithoutPadding(padded));
  return RangeAround(comparison, Value::Text(text), Value::Text(text + '!'));
}

}  // namespace

bool BoundsColumnExactly(Oid column, Oid compared) {
  return SameRepresentation(column, compared) || (IsIntegerType(column) && compared == type::kNumeric) ||
         ((column == type::kInt2 || column == type::kInt4) && compared == type::kFloat8) ||
         (column == type::kDate && compared == type::kTimestamp);
}

bool CanBoundColumn(Oid column, Oid compared) {
  return BoundsColumnExactly(column, compared) || (column == type::kInt8 && compared == type::kFloat8) ||
         ((column == type::kDate || column == type::kTimestamp) && compared == type::kTimestampTz) ||
         (column == type::kBpchar && compared == type::kText) ||
         (column == type::kVarchar && compared == type::kBpchar);
}

ColumnRange RangeForComparison(Oid column, Oid compared, Comparison comparison, const Value& value,
                               const EvalContext& context) {
  if (value.is_null()) return NoValues();
  if (SameRepresentation(column, compared)) return RangeAt(comparison, value);
  switch (Raw(compared)) {
    case Raw(type::kNumeric): return IntegerRange(comparison, value);
    case Raw(type::kFloat8): return IntegerRangeForFloat(column, comparison, value.real());
    case Raw(type::kTimestamp): return DateRange(comparison, value.integer());
    case Raw(type::kTimestampTz): return LocalRange(column, comparison, value.integer(), context.time_zone);
    case Raw(type::kText): return PaddedRange(comparison, value.text());
    default: return UnpaddedRange(comparison, value.text());
  }
}

ColumnRange RangeForLike(std::string_view pattern) {
  std::string prefix;
  while (!pattern.empty() && pattern[0] != '%' && pattern[0] != '_') {
    if (ascii::Take(pattern, '\\') && pattern.empty()) return {.exact = false};
    prefix += pattern[0];
    pattern.remove_prefix(1);
  }
  if (pattern.empty()) return RangeAt(Comparison::kEqual, Value::Text(prefix));
  ColumnRange range{.exact = pattern == "%"};
  if (prefix.empty()) return range;
  range.lower = {Value::Text(prefix)};
  // Keeps the bound valid UTF-8, since lock reports show it.
  const std::string_view stem = ClipToBytes(prefix, prefix.size() - 1);
  const char32_t last = FirstCodePoint(std::string_view(prefix).substr(stem.size()));
  if (last == 0x10FFFF) return {.lower = range.lower, .exact = false};
  std::string next(stem);
  AppendCodePoint(next, last == 0xD7FF ? 0xE000 : last + 1);
  range.upper = {Value::Text(next), false};
  return range;
}

}  // namespace rigor
