#include "engine/types/datetime/calendar.h"

#include <absl/time/civil_time.h>

#include <chrono>

#include "common/error.h"
#include "engine/types/eval_context.h"

namespace rigor {

int64_t CurrentTimestamp() {
  const auto since_1970 = std::chrono::system_clock::now().time_since_epoch();
  return std::chrono::duration_cast<std::chrono::microseconds>(since_1970).count() -
         datetime::kUnixSecondsOfEpoch * datetime::kMicrosPerSecond;
}

namespace datetime {
namespace {

constexpr absl::CivilDay kEpochDay(2000, 1, 1);

}  // namespace

CivilDate ToCivil(int64_t date) {
  const absl::CivilDay day = kEpochDay + date;
  return {day.year(), day.month(), day.day()};
}

int64_t DateOf(int64_t year, int64_t month, int64_t day) {
  return absl::CivilDay(year, month, day) - kEpochDay;
}

int DaysInMonth(int64_t year, int month) { return absl::CivilDay(year, month + 1, 0).day(); }

int DayOfWeek(int64_t date) { return static_cast<int>(FloorModulo(date + 6, 7)); }

int IsoDayOfWeek(int64_t date) { return DayOfWeek(date - 1) + 1; }

int DayOfYear(int64_t date) { return absl::GetYearDay(kEpochDay + date); }

IsoWeek IsoWeekOf(int64_t date) {
  const int64_t thursday = date - IsoDayOfWeek(date) + 4;
  return {ToCivil(thursday).year, (DayOfYear(thursday) + 6) / 7};
}

int64_t MondayOf(IsoWeek week) {
  const int64_t in_first_week = DateOf(week.year, 1, 4);
  return in_first_week - IsoDayOfWeek(in_first_week) + 1 + (int64_t{week.week} - 1) * 7;
}

ClockTime ToClock(int64_t microseconds) {
  return {microseconds / kMicrosPerHour, static_cast<int>(microseconds / kMicrosPerMinute % 60),
          static_cast<int>(microseconds / kMicrosPerSecond % 60),
          static_cast<int>(microseconds % kMicrosPerSecond)};
}

int64_t DateOfTimestamp(int64_t timestamp) {
  if (IsFiniteTimestamp(timestamp)) return FloorDivide(timestamp, kMicrosPerDay);
  return timestamp < 0 ? kDateMinusInfinity : kDateInfinity;
}

int64_t CheckedDate(int64_t date) {
  if (date < kMinDate || date >= kEndDate)
    throw SqlError(sqlstate::kDatetimeFieldOverflow, "date out of range");
  return date;
}

int64_t CheckedTimestamp(__int128 timestamp) {
  if (timestamp < kMinTimestamp || timestamp >= kEndTimestamp) {
    throw SqlError(sqlstate::kDatetimeFieldOverflow, "timestamp out of range");
  }
  return static_cast<int64_t>(timestamp);
}

int64_t RoundMicroseconds(int64_t microseconds, int precision) {
  int64_t unit = 1;
  for (int i = precision; i < kMaxSecondsPrecision; ++i) unit *= 10;
  int64_t nudged = 0;
  if (__builtin_add_overflow(microseconds, microseconds < 0 ? -unit / 2 : unit / 2, &nudged)) {
    throw SqlError(sqlstate::kDatetimeFieldOverflow, "interval out of range");
  }
  return nudged / unit * unit;
}

}  // namespace datetime
}  // namespace rigor
