// The clock, and functions that make dates and times out of numbers.

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <cmath>

#include "engine/functions/builtin_functions.h"
#include "engine/functions/datetime/arithmetic.h"
#include "engine/types/ascii.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/datetime/conversion.h"
#include "engine/types/datetime/interval.h"
#include "engine/types/datetime/text_form.h"
#include "engine/types/forms.h"

namespace rigor {
namespace datetime {
namespace {

constexpr double kLongestSleepSeconds = 1e9;

Value TransactionTime(const Call& call) {
  const Value now = Value::Int(call.context.transaction_time);
  return call.result.oid == type::kTimestampTz
             ? now
             : Convert(now, type::kTimestampTz, call.result.oid, call.context);
}

Value TimeOfDayText(const Call& call) {
  EvalContext context = call.context;
  context.date_style = {DateStyle::Format::kPostgres, DateStyle::Order::kMdy};
  std::string text;
  AppendDateTime(text, CurrentTimestamp(), type::kTimestampTz, context);
  return Value::Text(text);
}

Value Sleep(const Call& call, double seconds) {
  if (seconds > 0 && call.context.waiter != nullptr) {
    const std::chrono::duration<double> length(std::min(seconds, kLongestSleepSeconds));
    const Deadline end = Deadline::clock::now() + std::chrono::ceil<Deadline::duration>(length);
    Waiter& waiter = *call.context.waiter;
    waiter.BecomeIdle();
    const absl::Cleanup wake = [&] { waiter.BecomeBusy(); };
    while (Deadline::clock::now() < end) waiter.ParkInterruptibly(end);
  }
  return Value::Text("");
}

Value SleepUntil(const Call& call, int64_t end) {
  return Sleep(call, static_cast<double>(Int128{end} - CurrentTimestamp()) / kMicrosPerSecond);
}

// From a year, which is negative for BC, a month and a day.
int64_t DateOfArguments(const Call& call) {
  const int64_t year = call[0].integer() < 0 ? call[0].integer() + 1 : call[0].integer();
  const int64_t month = call[1].integer();
  const int64_t day = call[2].integer();
  if (call[0].integer() == 0 || month < 1 || month > 12 || day < 1 ||
      day > DaysInMonth(year, static_cast<int>(month))) {
    throw SqlError(sqlstate::kDatetimeFieldOverflow, "date field value out of range: {}-{:02}-{:02}",
                   call[0].integer(), month, day);
  }
  return CheckedDate(DateOf(year, month, day));
}

int64_t TimeOfArguments(const Call& call, size_t first) {
  const int64_t hour = call[first].integer();
  const int64_t minute = call[first + 1].integer();
  const double microseconds = std::rint(call[first + 2].real() * kMicrosPerSecond);
  if (hour >= 0 && hour <= 24 && minute >= 0 && minute < 60 && microseconds >= 0 &&
      microseconds <= kMicrosPerMinute) {
    const int64_t time =
        hour * kMicrosPerHour + minute * kMicrosPerMinute + static_cast<int64_t>(microseconds);
    if (time <= kMicrosPerDay) return time;
  }
  throw SqlError(sqlstate::kDatetimeFieldOverflow, "time field value out of range: {}:{:02}:{:02}", hour,
                 minute, call[first + 2].real());
}

int64_t TimestampOfArguments(const Call& call) {
  return CheckedTimestamp(Int128{DateOfArguments(call)} * kMicrosPerDay + TimeOfArguments(call, 3));
}

// Here, unlike elsewhere, a bare offset is east of Greenwich.
Value MakeInstantInZone(const Call& call) {
  const int64_t local = TimestampOfArguments(call);
  const std::string_view zone = call[6].text();
  if (!zone.empty() && ascii::IsDigit(zone[0])) {
    throw SqlError(sqlstate::kInvalidParameterValue,
                   "invalid input syntax for type numeric time zone: \"{}\"", Excerpt(zone));
  }
  if (!zone.starts_with('+') && !zone.starts_with('-')) return Value::Int(ToInstant(local, ZoneNamed(zone)));
  const int64_t west =
      ParseDateTime(fmt::format("2000-01-01 00:00{}", zone), type::kTimestampTz, call.context);
  return Value::Int(CheckedTimestamp(local + west));
}

Value MakeInterval(const Call& call) {
  const double microseconds = std::rint(call[6].real() * kMicrosPerSecond);
  if (std::isnan(microseconds) || std::abs(microseconds) > 0x1p63) {
    throw SqlError(sqlstate::kDatetimeFieldOverflow, "interval out of range");
  }
  return Value::Span(CheckedInterval(call[0].integer() * kMonthsPerYear + call[1].integer(),
                                     call[2].integer() * 7 + call[3].integer(),
                                     Int128{call[4].integer() * 60 + call[5].integer()} * kMicrosPerMinute +
                                         static_cast<Int128>(microseconds)));
}

Value FromUnixTime(const Call& call) {
  const double seconds = call[0].real();
  if (std::isnan(seconds)) throw SqlError(sqlstate::kDatetimeFieldOverflow, "timestamp cannot be NaN");
  if (std::isinf(seconds)) return Value::Int(seconds < 0 ? kTimestampMinusInfinity : kTimestampInfinity);
  const double microseconds = std::rint((seconds - kUnixSecondsOfEpoch) * kMicrosPerSecond);
  return Value::Int(CheckedTimestamp(static_cast<Int128>(std::clamp(microseconds, -0x1p64, 0x1p64))));
}

Value IsFiniteMoment(const Call& call) { return Value::Bool(IsFiniteTimestamp(call[0].integer())); }

constexpr NamedArgument kDateArguments[] = {{"year"}, {"month"}, {"day"}};
constexpr NamedArgument kIntervalArguments[] = {{"years", "0"}, {"months", "0"}, {"weeks", "0"},
                                                {"days", "0"},  {"hours", "0"},  {"mins", "0"},
                                                {"secs", "0"}};
constexpr Signature kTimestampFields = {type::kInt4, type::kInt4, type::kInt4,
                                        type::kInt4, type::kInt4, type::kFloat8};

constexpr Function kDateTimeConstructors[] = {
    {"now", {}, type::kTimestampTz, TransactionTime, kStable},
    {"transaction_timestamp", {}, type::kTimestampTz, TransactionTime, kStable},
    {"localtimestamp", {}, type::kTimestamp, TransactionTime, kStable},
    {"localtime", {}, type::kTime, TransactionTime, kStable},
    {"current_date", {}, type::kDate, TransactionTime, kStable},
    {"statement_timestamp",
     {},
     type::kTimestampTz,
     [](const Call& call) { return Value::Int(call.context.statement_time); },
     kStable},
    {"clock_timestamp",
     {},
     type::kTimestampTz,
     [](const Call&) { return Value::Int(CurrentTimestamp()); },
     kVolatile},
    {"timeofday", {}, type::kText, TimeOfDayText, kVolatile},
    {"pg_sleep",
     {type::kFloat8},
     type::kVoid,
     [](const Call& call) { return Sleep(call, call[0].real()); },
     kVolatile},
    {"pg_sleep_until",
     {type::kTimestampTz},
     type::kVoid,
     [](const Call& call) { return SleepUntil(call, call[0].integer()); },
     kVolatile},
    {"pg_sleep_for",
     {type::kInterval},
     type::kVoid,
     [](const Call& call) {
       return SleepUntil(call, AddInterval(CurrentTimestamp(), call[0].interval(), call.context.time_zone));
     },
     kVolatile},
    {.name = "make_date",
     .arguments = {type::kInt4, type::kInt4, type::kInt4},
     .result = type::kDate,
     .scalar = [](const Call& call) { return Value::Int(DateOfArguments(call)); },
     .named = kDateArguments},
    {"make_time",
     {type::kInt4, type::kInt4, type::kFloat8},
     type::kTime,
     [](const Call& call) { return Value::Int(TimeOfArguments(call, 0)); }},
    {"make_timestamp", kTimestampFields, type::kTimestamp,
     [](const Call& call) { return Value::Int(TimestampOfArguments(call)); }},
    {"make_timestamptz", kTimestampFields, type::kTimestampTz,
     [](const Call& call) {
       return Value::Int(ToInstant(TimestampOfArguments(call), call.context.time_zone));
     },
     kStable},
    {"make_timestamptz",
     {type::kInt4, type::kInt4, type::kInt4, type::kInt4, type::kInt4, type::kFloat8, type::kText},
     type::kTimestampTz,
     MakeInstantInZone,
     kStable},
    {.name = "make_interval",
     .arguments = {type::kInt4, type::kInt4, type::kInt4, type::kInt4, type::kInt4, type::kInt4,
                   type::kFloat8},
     .result = type::kInterval,
     .scalar = MakeInterval,
     .named = kIntervalArguments},
    {"to_timestamp", {type::kFloat8}, type::kTimestampTz, FromUnixTime},
    {"isfinite",
     {type::kDate},
     type::kBool,
     [](const Call& call) { return Value::Bool(IsFiniteDate(call[0].integer())); }},
    {"isfinite", {type::kTimestamp}, type::kBool, IsFiniteMoment},
    {"isfinite", {type::kTimestampTz}, type::kBool, IsFiniteMoment},
    {"isfinite", {type::kInterval}, type::kBool, [](const Call&) { return Value::Bool(true); }},
};

}  // namespace
}  // namespace datetime

void AddDateTimeConstructors(FunctionRegistry& registry) { registry.Add(datetime::kDateTimeConstructors); }

}  // namespace rigor
