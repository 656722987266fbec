// Dates and times in each DateStyle and on the wire.

#include <charconv>
#include <cstdlib>

#include "engine/types/ascii.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/datetime/conversion.h"
#include "engine/types/datetime/text_form.h"
#include "engine/types/forms.h"

namespace rigor {
namespace datetime {
namespace {

void AppendThreeParts(std::string& out, char separator, std::array<int64_t, 3> parts, size_t year_position) {
  for (size_t i = 0; i < parts.size(); ++i) {
    if (i > 0) out += separator;
    AppendDigits(out, parts[i], i == year_position ? 4 : 2);
  }
}

void AppendDay(std::string& out, CivilDate date, DateStyle style) {
  const int64_t year = YearOfEra(date.year);
  if (style.format == DateStyle::Format::kIso)
    return AppendThreeParts(out, '-', {year, date.month, date.day}, 0);
  if (style.format == DateStyle::Format::kGerman)
    return AppendThreeParts(out, '.', {date.day, date.month, year}, 2);
  const char separator = style.format == DateStyle::Format::kSql ? '/' : '-';
  if (style.order == DateStyle::Order::kDmy)
    return AppendThreeParts(out, separator, {date.day, date.month, year}, 2);
  AppendThreeParts(out, separator, {date.month, date.day, year}, 2);
}

void AppendTimeOfDay(std::string& out, int64_t time) {
  const ClockTime clock = ToClock(time);
  AppendThreeParts(out, ':', {clock.hour, clock.minute, clock.second}, std::string::npos);
  AppendFraction(out, clock.microsecond);
}

void AppendTimestamp(std::string& out, int64_t timestamp, bool with_zone, const EvalContext& context) {
  const int32_t offset = with_zone ? context.time_zone.OffsetAtInstant(timestamp) : 0;
  const int64_t local = timestamp + offset * kMicrosPerSecond;
  const CivilDate date = ToCivil(DateOfTimestamp(local));
  const DateStyle style = context.date_style;
  if (style.format == DateStyle::Format::kPostgres) {
    out += fmt::format(
        fmt::runtime(style.order == DateStyle::Order::kDmy ? "{0:.3} {2:02} {1:.3} " : "{:.3} {:.3} {:02} "),
        kDayNames[DayOfWeek(DateOfTimestamp(local))], kMonthNames[date.month - 1], date.day);
    AppendTimeOfDay(out, TimeOfTimestamp(local));
    out += fmt::format(" {:04}", YearOfEra(date.year));
  } else {
    AppendDay(out, date, style);
    out += ' ';
    AppendTimeOfDay(out, TimeOfTimestamp(local));
  }
  if (with_zone) {
    out += style.format == DateStyle::Format::kIso ? OffsetText(offset)
                                                   : " " + context.time_zone.AbbreviationAt(timestamp);
  }
  if (date.year <= 0) out += " BC";
}

Value ParseDateTimeWire(WireReader& reader, Oid type, const EvalContext& /*context*/) {
  if (type == type::kDate) {
    const int64_t date = reader.Integer<int32_t>();
    return Value::Int(IsFiniteDate(date) ? CheckedDate(date) : date);
  }
  const auto value = reader.Integer<int64_t>();
  if (type != type::kTime) return Value::Int(IsFiniteTimestamp(value) ? CheckedTimestamp(value) : value);
  if (value < 0 || value > kMicrosPerDay)
    throw SqlError(sqlstate::kDatetimeFieldOverflow, "time out of range");
  return Value::Int(value);
}

}  // namespace

void AppendDigits(std::string& out, uint64_t number, size_t width) {
  std::array<char, 20> digits;
  const size_t length = std::to_chars(digits.begin(), digits.end(), number).ptr - digits.data();
  if (length < width) out.append(width - length, '0');
  out.append(digits.data(), length);
}

void AppendFraction(std::string& out, int microseconds) {
  if (microseconds == 0) return;
  out += '.';
  AppendDigits(out, std::abs(microseconds), kMaxSecondsPrecision);
  out.resize(out.find_last_not_of('0') + 1);
}

std::string OffsetText(int32_t seconds_east, bool with_minutes) {
  const int32_t seconds = std::abs(seconds_east);
  std::string text = seconds_east < 0 ? "-" : "+";
  AppendDigits(text, seconds / 3600, 2);
  if (with_minutes || seconds % 3600 != 0) AppendDigits(text += ':', seconds / 60 % 60, 2);
  if (seconds % 60 != 0) AppendDigits(text += ':', seconds % 60, 2);
  return text;
}

void AppendDateTime(std::string& out, int64_t value, Oid type, const EvalContext& context) {
  if (type == type::kTime) return AppendTimeOfDay(out, value);
  if (type == type::kDate ? !IsFiniteDate(value) : !IsFiniteTimestamp(value)) {
    out += value < 0 ? "-infinity" : "infinity";
    return;
  }
  if (type != type::kDate) return AppendTimestamp(out, value, type == type::kTimestampTz, context);
  const CivilDate date = ToCivil(value);
  AppendDay(out, date, context.date_style);
  if (date.year <= 0) out += " BC";
}

}  // namespace datetime

constinit const TypeForms kDateTimeForms = {
    [](std::string_view text, Type type, const EvalContext& context) {
      return Value::Int(datetime::ParseDateTime(text, type.oid, context));
    },
    [](std::string& out, const Value& value, Oid type, const EvalContext& context) {
      datetime::AppendDateTime(out, value.integer(), type, context);
    },
    datetime::ParseDateTimeWire,
    [](std::string& out, const Value& value, Oid type, const EvalContext&) {
      if (type == type::kDate) return AppendBigEndian<int32_t>(out, value.integer());
      AppendBigEndian(out, value.integer());
    },
};

}  // namespace rigor
