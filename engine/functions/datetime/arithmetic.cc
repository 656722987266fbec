// The operators on dates, times and intervals, and the functions that are much like them.

#include "engine/functions/datetime/arithmetic.h"

#include <algorithm>

#include "engine/functions/builtin_functions.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/datetime/conversion.h"
#include "engine/types/datetime/interval.h"
#include "engine/types/forms.h"

namespace rigor {
namespace datetime {
namespace {

// The same day of the month, or the last if the month is shorter.
int64_t AddMonths(int64_t date, int64_t months) {
  const CivilDate start = ToCivil(date);
  const int64_t first = DateOf(start.year, start.month + months, 1);
  const CivilDate month = ToCivil(first);
  return first + std::min(start.day, DaysInMonth(month.year, month.month)) - 1;
}

int64_t MoveDate(int64_t timestamp, int64_t months, int64_t days, TimeZone zone) {
  const int64_t local = ToLocal(timestamp, zone);
  const int64_t date =
      months == 0 ? DateOfTimestamp(local) + days : AddMonths(DateOfTimestamp(local), months);
  return ToInstant(CheckedTimestamp(Int128{date} * kMicrosPerDay + TimeOfTimestamp(local)), zone);
}

Value AddDays(int64_t date, int64_t days) {
  return Value::Int(IsFiniteDate(date) ? CheckedDate(date + days) : date);
}

// For a date, time, timestamp or timestamptz at `index`.
Value Shift(const Call& call, size_t index, Interval interval) {
  const Oid type = call.types[index].oid;
  const int64_t start = call[index].integer();
  if (type == type::kTime) return Value::Int(TimeOfTimestamp(start + interval.microseconds % kMicrosPerDay));
  return Value::Int(AddInterval(type == type::kDate ? TimestampOfDate(start) : start, interval,
                                ZoneOfArgument(call, index)));
}

Value PlusInterval(const Call& call) { return Shift(call, 0, call[1].interval()); }
Value IntervalPlus(const Call& call) { return Shift(call, 1, call[0].interval()); }
Value MinusInterval(const Call& call) { return Shift(call, 0, Negate(call[1].interval())); }

Value SubtractDates(const Call& call) {
  if (!IsFiniteDate(call[0].integer()) || !IsFiniteDate(call[1].integer())) {
    throw SqlError(sqlstate::kDatetimeFieldOverflow, "cannot subtract infinite dates");
  }
  return Value::Int(call[0].integer() - call[1].integer());
}

// Moves whole units up from `small`, and leaves the two with one sign.
void Justify(int64_t& large, int64_t& small, int64_t unit) {
  const Int128 total = Int128{large} * unit + small;
  large = static_cast<int64_t>(total / unit);
  small = static_cast<int64_t>(total % unit);
}

Value JustifyHours(Interval interval) {
  int64_t days = interval.days;
  Justify(days, interval.microseconds, kMicrosPerDay);
  return Value::Span(CheckedInterval(interval.months, days, interval.microseconds));
}

Value JustifyDays(const Call& call) {
  int64_t months = call[0].interval().months;
  int64_t days = call[0].interval().days;
  Justify(months, days, kDaysPerMonth);
  return Value::Span(CheckedInterval(months, days, call[0].interval().microseconds));
}

Value JustifyInterval(const Call& call) {
  const Int128 length = NominalLength(call[0].interval());
  const Int128 days = length / kMicrosPerDay;
  return Value::Span(CheckedInterval(days / kDaysPerMonth, days % kDaysPerMonth, length % kMicrosPerDay));
}

Value SubtractTimestamps(const Call& call) {
  if (!IsFiniteTimestamp(call[0].integer()) || !IsFiniteTimestamp(call[1].integer())) {
    throw SqlError(sqlstate::kDatetimeFieldOverflow, "cannot subtract infinite timestamps");
  }
  return JustifyHours(CheckedInterval(0, 0, Int128{call[0].integer()} - call[1].integer()));
}

// Field by field. Days are borrowed from the month of the earlier time.
Interval Age(int64_t end, int64_t start, TimeZone zone) {
  if (end < start) return Negate(Age(start, end, zone));
  end = ToLocal(CheckedTimestamp(end), zone);
  start = ToLocal(CheckedTimestamp(start), zone);
  const CivilDate last = ToCivil(DateOfTimestamp(end));
  const CivilDate first = ToCivil(DateOfTimestamp(start));
  const int64_t time = TimeOfTimestamp(end) - TimeOfTimestamp(start);
  int64_t days = last.day - first.day + FloorDivide(time, kMicrosPerDay);
  int64_t months = (last.year - first.year) * kMonthsPerYear + last.month - first.month;
  for (; days < 0; --months) days += DaysInMonth(first.year, first.month);
  return CheckedInterval(months, days, TimeOfTimestamp(time));
}

Value AgeOf(const Call& call) {
  const TimeZone zone = ZoneOfArgument(call, 0);
  if (call.size() == 2) return Value::Span(Age(call[0].integer(), call[1].integer(), zone));
  const int64_t today = DateOfTimestamp(ToLocal(call.context.transaction_time, call.context.time_zone));
  return Value::Span(Age(ToInstant(TimestampOfDate(today), zone), call[0].integer(), zone));
}

struct Period {
  Value start;
  Value end;
};

// The two ends of a period, the earlier first. If one is NULL, the other comes first.
Period PeriodAt(const Call& call, size_t index) {
  Period period{call[index], call[index + 1]};
  if (call.types[index + 1].oid == type::kInterval) {
    period.end =
        period.start.is_null() || period.end.is_null() ? Value() : Shift(call, index, period.end.interval());
  }
  if (Compare(period.start, period.end) > 0) std::swap(period.start, period.end);
  return period;
}

Value Overlaps(const Call& call) {
  Period early = PeriodAt(call, 0);
  Period late = PeriodAt(call, 2);
  if (early.start.is_null() || late.start.is_null()) return {};
  if (Compare(early.start, late.start) > 0) std::swap(early, late);
  if (early.end.is_null()) return {};
  if (early.start != late.start && Compare(late.start, early.end) < 0) return Value::Bool(true);
  return late.end.is_null() ? Value() : Value::Bool(early.start == late.start);
}

Value BinTimestamp(const Call& call) {
  if (!IsFiniteTimestamp(call[1].integer())) return call[1];
  const Interval stride = call[0].interval();
  const int64_t origin = CheckedTimestamp(call[2].integer());
  if (stride.months != 0) throw Unsupported("binning timestamps into intervals containing months or years");
  const int64_t width = CheckedInterval(0, 0, NominalLength(stride)).microseconds;
  if (width <= 0) throw SqlError(sqlstate::kDatetimeFieldOverflow, "stride must be greater than zero");
  const int64_t distance = CheckedInterval(0, 0, Int128{call[1].integer()} - origin).microseconds;
  return Value::Int(CheckedTimestamp(Int128{call[1].integer()} - FloorModulo(distance, width)));
}

TimeZone ZoneOfOffset(Interval offset) {
  const int64_t seconds = offset.microseconds / kMicrosPerSecond;
  if (offset.months != 0 || offset.days != 0) {
    throw SqlError(sqlstate::kInvalidParameterValue, "interval time zone must not include months or days");
  }
  if (std::abs(seconds) > 7 * kSecondsPerDay) {
    throw SqlError(sqlstate::kInvalidTimeZoneDisplacementValue, "time zone displacement out of range");
  }
  return TimeZone::Fixed(static_cast<int32_t>(seconds));
}

Value AtTimeZone(const Call& call) {
  const int64_t timestamp = call[1].integer();
  if (!IsFiniteTimestamp(timestamp)) return call[1];
  const TimeZone zone =
      call.types[0].oid == type::kInterval ? ZoneOfOffset(call[0].interval()) : ZoneNamed(call[0].text());
  return Value::Int(call.result.oid == type::kTimestampTz ? ToInstant(timestamp, zone)
                                                          : CheckedTimestamp(ToLocal(timestamp, zone)));
}

Value DateAtTime(int64_t date, int64_t time) {
  return Value::Int(AddInterval(TimestampOfDate(date), {.microseconds = time}, TimeZone()));
}

constexpr Function kDateTimeOperators[] = {
    {"+",
     {type::kDate, type::kInt4},
     type::kDate,
     [](const Call& call) { return AddDays(call[0].integer(), call[1].integer()); }},
    {"+",
     {type::kInt4, type::kDate},
     type::kDate,
     [](const Call& call) { return AddDays(call[1].integer(), call[0].integer()); }},
    {"-",
     {type::kDate, type::kInt4},
     type::kDate,
     [](const Call& call) { return AddDays(call[0].integer(), -call[1].integer()); }},
    {"-", {type::kDate, type::kDate}, type::kInt4, SubtractDates},
    {"+",
     {type::kDate, type::kTime},
     type::kTimestamp,
     [](const Call& call) { return DateAtTime(call[0].integer(), call[1].integer()); }},
    {"+",
     {type::kTime, type::kDate},
     type::kTimestamp,
     [](const Call& call) { return DateAtTime(call[1].integer(), call[0].integer()); }},
    {"-",
     {type::kTime, type::kTime},
     type::kInterval,
     [](const Call& call) { return Value::Span({.microseconds = call[0].integer() - call[1].integer()}); }},
    {"+",
     {type::kInterval, type::kInterval},
     type::kInterval,
     [](const Call& call) { return Value::Span(Add(call[0].interval(), call[1].interval())); }},
    {"-",
     {type::kInterval, type::kInterval},
     type::kInterval,
     [](const Call& call) { return Value::Span(Subtract(call[0].interval(), call[1].interval())); }},
    {"-",
     {type::kInterval},
     type::kInterval,
     [](const Call& call) { return Value::Span(Negate(call[0].interval())); }},
    {"*",
     {type::kInterval, type::kFloat8},
     type::kInterval,
     [](const Call& call) { return Value::Span(Multiply(call[0].interval(), call[1].real())); }},
    {"*",
     {type::kFloat8, type::kInterval},
     type::kInterval,
     [](const Call& call) { return Value::Span(Multiply(call[1].interval(), call[0].real())); }},
    {"/",
     {type::kInterval, type::kFloat8},
     type::kInterval,
     [](const Call& call) { return Value::Span(Divide(call[0].interval(), call[1].real())); }},
    {"justify_hours",
     {type::kInterval},
     type::kInterval,
     [](const Call& call) { return JustifyHours(call[0].interval()); }},
    {"justify_days", {type::kInterval}, type::kInterval, JustifyDays},
    {"justify_interval", {type::kInterval}, type::kInterval, JustifyInterval},
    {"timezone",
     {type::kText, type::kTime},
     type::kTime,
     [](const Call&) -> Value { throw Unsupported("time with time zone"); }},
    {"timezone", {type::kText, type::kTimestamp}, type::kTimestampTz, AtTimeZone},
    {"timezone", {type::kText, type::kTimestampTz}, type::kTimestamp, AtTimeZone},
    {"timezone", {type::kInterval, type::kTimestamp}, type::kTimestampTz, AtTimeZone},
    {"timezone", {type::kInterval, type::kTimestampTz}, type::kTimestamp, AtTimeZone},
};

}  // namespace

int64_t AddInterval(int64_t timestamp, Interval interval, TimeZone zone) {
  if (!IsFiniteTimestamp(timestamp)) return timestamp;
  if (interval.months != 0) timestamp = MoveDate(timestamp, interval.months, 0, zone);
  if (interval.days != 0) timestamp = MoveDate(timestamp, 0, interval.days, zone);
  return CheckedTimestamp(Int128{timestamp} + interval.microseconds);
}

TimeZone ZoneNamed(std::string_view name) {
  std::optional<TimeZone> zone = TimeZone::FindAbbreviation(name);
  if (!zone) zone = TimeZone::Find(name);
  if (!zone)
    throw SqlError(sqlstate::kInvalidParameterValue, "time zone \"{}\" not recognized", Excerpt(name));
  return *zone;
}

}  // namespace datetime

void AddDateTimeArithmetic(FunctionRegistry& registry) {
  registry.Add(datetime::kDateTimeOperators);
  for (const Oid type : {type::kDate, type::kTime, type::kTimestamp, type::kTimestampTz}) {
    const Oid result = type == type::kDate ? type::kTimestamp : type;
    const FunctionFlags zoned = type == type::kTimestampTz ? kStable : 0;
    registry.Add({"+", {type, type::kInterval}, result, datetime::PlusInterval, zoned});
    registry.Add({"+", {type::kInterval, type}, result, datetime::IntervalPlus, zoned});
    registry.Add({"-", {type, type::kInterval}, result, datetime::MinusInterval, zoned});
    if (type == type::kDate) continue;
    for (const Oid first_end : {type, type::kInterval}) {
      for (const Oid second_end : {type, type::kInterval}) {
        registry.Add({"overlaps",
                      {type, first_end, type, second_end},
                      type::kBool,
                      datetime::Overlaps,
                      static_cast<FunctionFlags>(zoned | kTakesNulls)});
      }
    }
    if (type == type::kTime) continue;
    registry.Add({"-", {type, type}, type::kInterval, datetime::SubtractTimestamps});
    registry.Add({"age", {type, type}, type::kInterval, datetime::AgeOf, zoned});
    registry.Add({"age", {type}, type::kInterval, datetime::AgeOf, kStable});
    registry.Add({"date_bin", {type::kInterval, type, type}, type, datetime::BinTimestamp});
  }
}

}  // namespace rigor
