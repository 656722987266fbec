// extract, date_part and date_trunc.

#include <algorithm>

#include "engine/functions/builtin_functions.h"
#include "engine/functions/datetime/arithmetic.h"
#include "engine/types/ascii.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/datetime/conversion.h"
#include "engine/types/datetime/interval.h"
#include "engine/types/forms.h"
#include "engine/types/numeric/numeric.h"

namespace rigor {
namespace datetime {
namespace {

constexpr int64_t kSecondsPerIntervalYear = 31'557'600;  // 365.25 days.

// A date, timestamp or timestamptz as the local clock shows it.
struct Moment {
  int64_t date = 0;
  int64_t time = 0;
  int32_t offset = 0;
  Oid type = Oid::kNone;
};

// The fields that are not units of time.
struct DerivedField {
  std::string_view name;
  Value (*get)(const Moment&);
  bool grows;  // For an infinite time, such a field is infinite. The others are NULL.
};

int64_t SignedYear(int64_t year) { return year > 0 ? year : year - 1; }

Value EpochOf(const Moment& moment) {
  const int64_t seconds = moment.date * kSecondsPerDay + kUnixSecondsOfEpoch - moment.offset;
  if (moment.type == type::kDate) return numeric::FromInt(seconds);
  return numeric::FromScaled(Int128{seconds} * kMicrosPerSecond + moment.time, kMaxSecondsPrecision);
}

Value JulianDayOf(const Moment& moment) {
  Value day = numeric::FromInt(moment.date + kJulianDayOfEpoch);
  if (moment.type == type::kDate) return day;
  return numeric::Add(day, numeric::Divide(numeric::FromInt(moment.time), numeric::FromInt(kMicrosPerDay)));
}

constexpr DerivedField kDerivedFields[] = {
    {"epoch", EpochOf, true},
    {"julian", JulianDayOf, true},
    {"isoyear",
     [](const Moment& moment) { return numeric::FromInt(SignedYear(IsoWeekOf(moment.date).year)); }, true},
    {"dow", [](const Moment& moment) { return numeric::FromInt(DayOfWeek(moment.date)); }, false},
    {"isodow", [](const Moment& moment) { return numeric::FromInt(IsoDayOfWeek(moment.date)); }, false},
    {"doy", [](const Moment& moment) { return numeric::FromInt(DayOfYear(moment.date)); }, false},
    {"timezone", [](const Moment& moment) { return numeric::FromInt(moment.offset); }, false},
    {"timezone_hour", [](const Moment& moment) { return numeric::FromInt(moment.offset / 3600); }, false},
    {"timezone_minute", [](const Moment& moment) { return numeric::FromInt(moment.offset / 60 % 60); },
     false},
};

const DerivedField* FindDerivedField(std::string_view name) {
  const auto* found = std::ranges::find(kDerivedFields, name, &DerivedField::name);
  return found == std::end(kDerivedFields) ? nullptr : found;
}

SqlError BadUnit(std::string_view name, Oid type, bool recognized) {
  return {recognized ? sqlstate::kFeatureNotSupported : sqlstate::kInvalidParameterValue,
          "unit \"{}\" not {} for type {}", Excerpt(name), recognized ? "supported" : "recognized",
          FindBuiltinType(type)->sql_name};
}

// Requires a unit less than a day.
Value ClockField(int64_t microseconds, Unit unit) {
  const int64_t in_minute = microseconds % kMicrosPerMinute;
  switch (unit) {
    case Unit::kMicrosecond: return numeric::FromInt(in_minute);
    case Unit::kMillisecond: return numeric::FromScaled(in_minute, 3);
    case Unit::kSecond: return numeric::FromScaled(in_minute, 6);
    case Unit::kMinute: return numeric::FromInt(ToClock(microseconds).minute);
    default: return numeric::FromInt(ToClock(microseconds).hour);
  }
}

int64_t CalendarField(int64_t date, Unit unit) {
  const CivilDate civil = ToCivil(date);
  switch (unit) {
    case Unit::kDay: return civil.day;
    case Unit::kWeek: return IsoWeekOf(date).week;
    case Unit::kMonth: return civil.month;
    case Unit::kQuarter: return (civil.month + 2) / 3;
    case Unit::kDecade: return FloorDivide(civil.year, 10);
    default: return SignedYear(FloorDivide(civil.year - 1, LengthOf(unit).months / kMonthsPerYear) + 1);
  }
}

Value ExtractFromMoment(std::string_view name, int64_t value, Oid type, TimeZone zone) {
  const std::optional<Unit> unit = FindUnit(name);
  const DerivedField* derived = unit ? nullptr : FindDerivedField(name);
  if (!unit && derived == nullptr) throw BadUnit(name, type, false);
  const bool is_date = type == type::kDate;
  const bool lacks_zone = name.starts_with("timezone") && type != type::kTimestampTz;
  if (is_date && (lacks_zone || (unit && unit < Unit::kDay))) throw BadUnit(name, type, true);
  if (is_date ? !IsFiniteDate(value) : !IsFiniteTimestamp(value)) {
    return (unit ? unit >= Unit::kYear : derived->grows) ? numeric::Infinity(value < 0 ? -1 : 1) : Value();
  }
  if (lacks_zone) throw BadUnit(name, type, true);
  Moment moment{.date = value, .type = type};
  if (!is_date) {
    const int64_t local = ToLocal(value, zone);
    moment = {DateOfTimestamp(local), TimeOfTimestamp(local),
              static_cast<int32_t>((local - value) / kMicrosPerSecond), type};
  }
  if (!unit) return derived->get(moment);
  return unit < Unit::kDay ? ClockField(moment.time, *unit)
                           : numeric::FromInt(CalendarField(moment.date, *unit));
}

// For a time too.
Value ExtractFromInterval(std::string_view name, Interval interval, Oid type) {
  if (name == "epoch") {
    const int64_t seconds =
        interval.months / kMonthsPerYear * kSecondsPerIntervalYear +
        (interval.months % kMonthsPerYear * kDaysPerMonth + interval.days) * kSecondsPerDay;
    return numeric::FromScaled(Int128{seconds} * kMicrosPerSecond + interval.microseconds,
                               kMaxSecondsPrecision);
  }
  const std::optional<Unit> unit = FindUnit(name);
  if (!unit) throw BadUnit(name, type, FindDerivedField(name) != nullptr);
  if (unit < Unit::kDay) return ClockField(interval.microseconds, *unit);
  if (type == type::kTime || unit == Unit::kWeek) throw BadUnit(name, type, true);
  if (unit == Unit::kDay) return numeric::FromInt(interval.days);
  if (unit == Unit::kMonth) return numeric::FromInt(interval.months % kMonthsPerYear);
  if (unit == Unit::kQuarter) return numeric::FromInt(interval.months % kMonthsPerYear / 3 + 1);
  return numeric::FromInt(interval.months / LengthOf(*unit).months);
}

Value Extract(const Call& call) {
  const std::string name = ascii::Lower(call[0].text());
  const Oid type = call.types[1].oid;
  if (type == type::kInterval) return ExtractFromInterval(name, call[1].interval(), type);
  if (type == type::kTime) return ExtractFromInterval(name, {.microseconds = call[1].integer()}, type);
  return ExtractFromMoment(name, call[1].integer(), type, ZoneOfArgument(call, 1));
}

Value DatePart(const Call& call) {
  const Value field = call.types[1].oid != type::kDate ? Extract(call)
                                                       : ExtractFromMoment(ascii::Lower(call[0].text()),
                                                                           TimestampOfDate(call[1].integer()),
                                                                           type::kTimestamp, TimeZone());
  return field.is_null() ? field : Value::Float(numeric::ToDouble(field));
}

int64_t TruncateDate(int64_t date, Unit unit) {
  if (unit == Unit::kDay) return date;
  if (unit == Unit::kWeek) return date - IsoDayOfWeek(date) + 1;
  const CivilDate civil = ToCivil(date);
  const int64_t months = LengthOf(unit).months;
  if (unit <= Unit::kYear) return DateOf(civil.year, (civil.month - 1) / months * months + 1, 1);
  const int64_t first_year = unit == Unit::kDecade ? 0 : 1;
  return DateOf(civil.year - FloorModulo(civil.year - first_year, months / kMonthsPerYear), 1, 1);
}

Value DateTrunc(const Call& call) {
  const Oid type = call.result.oid;
  if (type != type::kInterval && !IsFiniteTimestamp(call[1].integer())) return call[1];
  const std::string name = ascii::Lower(call[0].text());
  const std::optional<Unit> unit = FindUnit(name);
  if (!unit) throw BadUnit(name, type, name.starts_with("timezone"));
  if (type == type::kInterval) {
    if (unit == Unit::kWeek) throw BadUnit(name, type, true);
    return Value::Span(Truncate(call[1].interval(), *unit));
  }
  const TimeZone zone = call.size() == 3 ? ZoneNamed(call[2].text()) : ZoneOfArgument(call, 1);
  const int64_t local = ToLocal(call[1].integer(), zone);
  if (unit < Unit::kDay)
    return Value::Int(call[1].integer() - FloorModulo(local, LengthOf(*unit).microseconds));
  return Value::Int(
      ToInstant(CheckedTimestamp(TruncateDate(DateOfTimestamp(local), *unit) * kMicrosPerDay), zone));
}

}  // namespace
}  // namespace datetime

void AddDateTimeFields(FunctionRegistry& registry) {
  for (const Oid type : {type::kDate, type::kTime, type::kTimestamp, type::kTimestampTz, type::kInterval}) {
    const FunctionFlags zoned = type == type::kTimestampTz ? kStable : 0;
    registry.Add({"extract", {type::kText, type}, type::kNumeric, datetime::Extract, zoned});
    registry.Add({"date_part", {type::kText, type}, type::kFloat8, datetime::DatePart, zoned});
    if (type == type::kDate || type == type::kTime) continue;
    registry.Add({"date_trunc", {type::kText, type}, type, datetime::DateTrunc, zoned});
  }
  registry.Add({"date_trunc",
                {type::kText, type::kTimestampTz, type::kText},
                type::kTimestampTz,
                datetime::DateTrunc,
                kStable});
}

}  // namespace rigor
