#include "engine/types/datetime/interval.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "common/error.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/numeric/integer.h"

namespace rigor::datetime {
namespace {

struct UnitEntry {
  Unit unit;
  std::array<std::string_view, 7> words;
};

// Only the first ten letters of a word count.
constexpr size_t kSignificantUnitLetters = 10;
constexpr UnitEntry kUnitEntries[] = {
    {Unit::kMicrosecond, {"microsecon", "us", "usec", "usecs", "usecond", "useconds"}},
    {Unit::kMillisecond, {"millisecon", "ms", "msec", "msecs", "msecond", "mseconds"}},
    {Unit::kSecond, {"second", "seconds", "s", "sec", "secs"}},
    {Unit::kMinute, {"minute", "minutes", "m", "min", "mins"}},
    {Unit::kHour, {"hour", "hours", "h", "hr", "hrs"}},
    {Unit::kDay, {"day", "days", "d"}},
    {Unit::kWeek, {"week", "weeks", "w"}},
    {Unit::kMonth, {"month", "months", "mon", "mons"}},
    {Unit::kQuarter, {"quarter", "qtr"}},
    {Unit::kYear, {"year", "years", "y", "yr", "yrs"}},
    {Unit::kDecade, {"decade", "decades", "dec", "decs"}},
    {Unit::kCentury, {"century", "centuries", "c", "cent"}},
    {Unit::kMillennium, {"millennium", "millennia", "mil", "mils"}},
};

// A typmod is a mask of fields above a precision, each of 16 bits.
constexpr int32_t kAllFields = 0x7FFF;
constexpr int32_t kFullPrecision = 0xFFFF;
constexpr int32_t kMonthBit = 1 << 1;
constexpr int32_t kYearBit = 1 << 2;
constexpr int32_t kDayBit = 1 << 3;
constexpr int32_t kHourBit = 1 << 10;
constexpr int32_t kMinuteBit = 1 << 11;
constexpr int32_t kSecondBit = 1 << 12;

struct FieldsEntry {
  std::string_view text;
  int32_t mask;
  FieldRange range;
};

constexpr FieldsEntry kFieldsEntries[] = {
    {"", kAllFields, {}},
    {"year", kYearBit, {Unit::kYear, Unit::kYear}},
    {"month", kMonthBit, {Unit::kMonth, Unit::kMonth}},
    {"day", kDayBit, {Unit::kDay, Unit::kDay}},
    {"hour", kHourBit, {Unit::kHour, Unit::kHour}},
    {"minute", kMinuteBit, {Unit::kMinute, Unit::kMinute}},
    {"second", kSecondBit, {Unit::kSecond, Unit::kSecond}},
    {"year to month", kYearBit | kMonthBit, {Unit::kYear, Unit::kMonth}},
    {"day to hour", kDayBit | kHourBit, {Unit::kDay, Unit::kHour}},
    {"day to minute", kDayBit | kHourBit | kMinuteBit, {Unit::kDay, Unit::kMinute}},
    {"day to second", kDayBit | kHourBit | kMinuteBit | kSecondBit, {Unit::kDay, Unit::kSecond}},
    {"hour to minute", kHourBit | kMinuteBit, {Unit::kHour, Unit::kMinute}},
    {"hour to second", kHourBit | kMinuteBit | kSecondBit, {Unit::kHour, Unit::kSecond}},
    {"minute to second", kMinuteBit | kSecondBit, {Unit::kMinute, Unit::kSecond}},
};

const FieldsEntry& EntryOfTypmod(int32_t typmod) {
  const auto* found = std::ranges::find(kFieldsEntries, typmod >> 16, &FieldsEntry::mask);
  return found == std::end(kFieldsEntries) ? kFieldsEntries[0] : *found;
}

SqlError IntervalOverflow() { return {sqlstate::kDatetimeFieldOverflow, "interval out of range"}; }

int64_t WholePart(double value) {
  if (std::isnan(value) || std::abs(value) >= 0x1p63) throw IntervalOverflow();
  return static_cast<int64_t>(value);
}

double RoundToMillionths(double value) { return std::rint(value * 1e6) / 1e6; }

// A fraction of a month goes into the days and a fraction of a day into the time, but nothing goes up.
template <typename Operation>
Interval ScaleInterval(Interval interval, double number) {
  const double months = Operation()(interval.months, number);
  const double days = Operation()(interval.days, number);
  const double spilled_days =
      RoundToMillionths((months - static_cast<double>(WholePart(months))) * kDaysPerMonth);
  double spilled_seconds = RoundToMillionths(
      (days - static_cast<double>(WholePart(days)) + spilled_days - std::trunc(spilled_days)) *
      kSecondsPerDay);
  const double carried_days = std::trunc(spilled_seconds / kSecondsPerDay);
  spilled_seconds -= carried_days * kSecondsPerDay;
  const double time =
      Operation()(static_cast<double>(interval.microseconds), number) + spilled_seconds * kMicrosPerSecond;
  return CheckedInterval(WholePart(months),
                         Int128{WholePart(days)} + WholePart(carried_days) + WholePart(spilled_days),
                         WholePart(std::rint(time)));
}

}  // namespace

std::optional<Unit> FindUnit(std::string_view word) {
  word = word.substr(0, kSignificantUnitLetters);
  for (const UnitEntry& entry : kUnitEntries) {
    if (!word.empty() && std::ranges::count(entry.words, word) != 0) return entry.unit;
  }
  return std::nullopt;
}

Interval LengthOf(Unit unit) {
  switch (unit) {
    case Unit::kMicrosecond: return {0, 0, 1};
    case Unit::kMillisecond: return {0, 0, 1000};
    case Unit::kSecond: return {0, 0, kMicrosPerSecond};
    case Unit::kMinute: return {0, 0, kMicrosPerMinute};
    case Unit::kHour: return {0, 0, kMicrosPerHour};
    case Unit::kDay: return {0, 1, 0};
    case Unit::kWeek: return {0, 7, 0};
    case Unit::kMonth: return {1, 0, 0};
    case Unit::kQuarter: return {3, 0, 0};
    case Unit::kYear: return {12, 0, 0};
    case Unit::kDecade: return {120, 0, 0};
    case Unit::kCentury: return {1200, 0, 0};
    case Unit::kMillennium: break;
  }
  return {12000, 0, 0};
}

Int128 NominalLength(Interval interval) {
  return Int128{interval.months * kDaysPerMonth + interval.days} * kMicrosPerDay + interval.microseconds;
}

Interval CheckedInterval(Int128 months, Int128 days, Int128 microseconds) {
  if (!FitsInteger(months, type::kInt4) || !FitsInteger(days, type::kInt4) ||
      !FitsInteger(microseconds, type::kInt8)) {
    throw IntervalOverflow();
  }
  return {static_cast<int32_t>(months), static_cast<int32_t>(days), static_cast<int64_t>(microseconds)};
}

Interval Negate(Interval interval) { return Subtract({}, interval); }

Interval Add(Interval left, Interval right) {
  return CheckedInterval(Int128{left.months} + right.months, Int128{left.days} + right.days,
                         Int128{left.microseconds} + right.microseconds);
}

Interval Subtract(Interval left, Interval right) {
  return CheckedInterval(Int128{left.months} - right.months, Int128{left.days} - right.days,
                         Int128{left.microseconds} - right.microseconds);
}

Interval Multiply(Interval interval, double factor) {
  return ScaleInterval<std::multiplies<double>>(interval, factor);
}

Interval Divide(Interval interval, double divisor) {
  if (divisor == 0) ThrowDivisionByZero();
  return ScaleInterval<std::divides<double>>(interval, divisor);
}

Interval Truncate(Interval interval, Unit unit) {
  const Interval step = LengthOf(unit);
  if (step.months != 0) return {interval.months / step.months * step.months, 0, 0};
  interval.microseconds = step.days != 0 ? 0 : interval.microseconds / step.microseconds * step.microseconds;
  return interval;
}

int32_t IntervalTypmod(std::string_view fields, std::optional<int32_t> precision) {
  const auto* found = std::ranges::find(kFieldsEntries, fields, &FieldsEntry::text);
  if (found == std::end(kFieldsEntries))
    throw SqlError(sqlstate::kSyntaxError, "invalid interval fields \"{}\"", fields);
  return found->mask << 16 | precision.value_or(kFullPrecision);
}

FieldRange FieldsOfTypmod(int32_t typmod) { return EntryOfTypmod(typmod).range; }

std::string IntervalTypmodText(int32_t typmod) {
  const std::string_view fields = EntryOfTypmod(typmod).text;
  std::string text = fields.empty() ? "" : " " + std::string(fields);
  if ((typmod & kFullPrecision) != kFullPrecision) text += fmt::format("({})", typmod & kFullPrecision);
  return text;
}

Interval FitInterval(Interval interval, int32_t typmod) {
  const Unit last = FieldsOfTypmod(typmod).last;
  if (last != Unit::kSecond) return Truncate(interval, last);
  interval.microseconds = RoundMicroseconds(interval.microseconds, typmod & kFullPrecision);
  return interval;
}

}  // namespace rigor::datetime
