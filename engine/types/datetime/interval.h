#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "engine/types/value.h"

// Arithmetic on intervals. What overflows throws 22008.
namespace rigor::datetime {

enum class Unit : uint8_t {
  kMicrosecond,
  kMillisecond,
  kSecond,
  kMinute,
  kHour,
  kDay,
  kWeek,
  kMonth,
  kQuarter,
  kYear,
  kDecade,
  kCentury,
  kMillennium,
};

// Takes a unit's name, plural or abbreviation, in lower case.
std::optional<Unit> FindUnit(std::string_view word);
// One of `unit`, which has just one field that is not zero.
Interval LengthOf(Unit unit);

// In microseconds, with months of 30 days and days of 24 hours. Intervals compare by this.
Int128 NominalLength(Interval interval);

Interval CheckedInterval(Int128 months, Int128 days, Int128 microseconds);
Interval Negate(Interval interval);
Interval Add(Interval left, Interval right);
Interval Subtract(Interval left, Interval right);
Interval Multiply(Interval interval, double factor);
Interval Divide(Interval interval, double divisor);
// Drops all that is less than `unit`, which is not kWeek.
Interval Truncate(Interval interval, Unit unit);

// The fields that a typmod allows: the largest and the smallest.
struct FieldRange {
  Unit first = Unit::kYear;
  Unit last = Unit::kSecond;
};

int32_t IntervalTypmod(std::string_view fields, std::optional<int32_t> precision);
FieldRange FieldsOfTypmod(int32_t typmod);
std::string IntervalTypmodText(int32_t typmod);  // " day to second(3)".
Interval FitInterval(Interval interval, int32_t typmod);

}  // namespace rigor::datetime
