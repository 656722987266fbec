#pragma once

#include <array>
#include <cstdint>
#include <string_view>

// The proleptic Gregorian calendar. A date counts days from 2000-01-01, and a timestamp microseconds.
namespace rigor::datetime {

inline constexpr int64_t kMicrosPerSecond = 1'000'000;
inline constexpr int64_t kMicrosPerMinute = 60 * kMicrosPerSecond;
inline constexpr int64_t kMicrosPerHour = 60 * kMicrosPerMinute;
inline constexpr int64_t kMicrosPerDay = 24 * kMicrosPerHour;
inline constexpr int64_t kSecondsPerDay = 86'400;
inline constexpr int64_t kDaysPerMonth = 30;  // In an interval.
inline constexpr int64_t kMonthsPerYear = 12;
inline constexpr int kMaxSecondsPrecision = 6;

inline constexpr int64_t kJulianDayOfEpoch = 2'451'545;
inline constexpr int64_t kUnixSecondsOfEpoch = 946'684'800;

// Both types begin on Julian day 0, in 4714 BC. Dates end with the year 5874897, timestamps with 294276.
inline constexpr int64_t kMinDate = -kJulianDayOfEpoch;
inline constexpr int64_t kEndDate = 2'145'031'949;
inline constexpr int64_t kMinTimestamp = kMinDate * kMicrosPerDay;
inline constexpr int64_t kEndTimestamp = 106'751'983 * kMicrosPerDay;

inline constexpr int64_t kDateInfinity = INT32_MAX;
inline constexpr int64_t kDateMinusInfinity = INT32_MIN;
inline constexpr int64_t kTimestampInfinity = INT64_MAX;
inline constexpr int64_t kTimestampMinusInfinity = INT64_MIN;

inline constexpr std::array<std::string_view, 12> kMonthNames = {
    "January", "February", "March",     "April",   "May",      "June",
    "July",    "August",   "September", "October", "November", "December"};
inline constexpr std::array<std::string_view, 7> kDayNames = {"Sunday",   "Monday", "Tuesday", "Wednesday",
                                                              "Thursday", "Friday", "Saturday"};

// These require a positive divisor.
constexpr int64_t FloorDivide(int64_t value, int64_t divisor) {
  return value / divisor - (value % divisor < 0 ? 1 : 0);
}
constexpr int64_t FloorModulo(int64_t value, int64_t divisor) {
  return value % divisor + (value % divisor < 0 ? divisor : 0);
}

constexpr bool IsFiniteDate(int64_t date) { return date != kDateInfinity && date != kDateMinusInfinity; }
constexpr bool IsFiniteTimestamp(int64_t timestamp) {
  return timestamp != kTimestampInfinity && timestamp != kTimestampMinusInfinity;
}

struct CivilDate {
  int64_t year = 2000;  // 0 is 1 BC.
  int month = 1;
  int day = 1;
};

struct ClockTime {
  int64_t hour = 0;
  int minute = 0;
  int second = 0;
  int microsecond = 0;
};

struct IsoWeek {
  int64_t year = 0;
  int week = 0;
};

CivilDate ToCivil(int64_t date);
// A month or day that is out of range carries over.
int64_t DateOf(int64_t year, int64_t month, int64_t day);
int DaysInMonth(int64_t year, int month);
int DayOfWeek(int64_t date);     // Sunday is 0.
int IsoDayOfWeek(int64_t date);  // Monday is 1.
int DayOfYear(int64_t date);
IsoWeek IsoWeekOf(int64_t date);
int64_t MondayOf(IsoWeek week);
// The year within its era, so 1 for the year 0, which is 1 BC.
constexpr int64_t YearOfEra(int64_t year) { return year > 0 ? year : 1 - year; }

// Every field has the sign of `microseconds`.
ClockTime ToClock(int64_t microseconds);

// Keeps the infinities.
int64_t DateOfTimestamp(int64_t timestamp);
inline int64_t TimeOfTimestamp(int64_t timestamp) { return FloorModulo(timestamp, kMicrosPerDay); }

// These throw 22008 unless the value is finite and in range.
int64_t CheckedDate(int64_t date);
int64_t CheckedTimestamp(__int128 timestamp);

// To `precision` decimals of a second, half away from zero.
int64_t RoundMicroseconds(int64_t microseconds, int precision);

}  // namespace rigor::datetime
