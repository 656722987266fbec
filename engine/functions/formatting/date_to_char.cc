// to_char for timestamps and intervals.

#include <cstdlib>

#include "common/error.h"
#include "engine/functions/builtin_functions.h"
#include "engine/functions/formatting/date_template.h"
#include "engine/types/ascii.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/datetime/text_form.h"

namespace rigor {
namespace formatting {
namespace {

int64_t TenToThe(int exponent) { return exponent == 0 ? 1 : 10 * TenToThe(exponent - 1); }

// In the letter case of the pattern: MONTH, Month or month.
std::string InCaseOf(const DateToken& token, std::string_view text) {
  if (absl::ascii_islower(token.text[0])) return ascii::Lower(text);
  return absl::ascii_islower(token.text[1]) ? std::string(text) : ascii::Upper(text);
}

std::string NameText(const DateToken& token, std::string_view name) {
  return fmt::format("{:{}}", InCaseOf(token, name.substr(0, token.width)), token.fill ? 1 : token.width);
}

// AM, PM, AD or BC, with full stops if the pattern has them.
std::string MarkerText(const DateToken& token, std::string_view letters) {
  return InCaseOf(
      token, token.text.size() == 2 ? std::string(letters) : fmt::format("{}.{}.", letters[0], letters[1]));
}

class DateWriter {
 public:
  explicit DateWriter(Interval interval)
      : is_interval_(true),
        civil_{interval.months / datetime::kMonthsPerYear,
               static_cast<int>(interval.months % datetime::kMonthsPerYear), interval.days},
        date_(datetime::DateOf(civil_.year, civil_.month, civil_.day)),
        day_of_year_(interval.months * datetime::kDaysPerMonth + interval.days),
        clock_(datetime::ToClock(interval.microseconds)) {}

  DateWriter(int64_t timestamp, std::optional<TimeZone> zone) {
    if (zone) {
      offset_ = zone->OffsetAtInstant(timestamp);
      zone_name_ = zone->AbbreviationAt(timestamp);
    }
    const int64_t local = timestamp + offset_ * datetime::kMicrosPerSecond;
    date_ = datetime::DateOfTimestamp(local);
    civil_ = datetime::ToCivil(date_);
    day_of_year_ = datetime::DayOfYear(date_);
    clock_ = datetime::ToClock(datetime::TimeOfTimestamp(local));
  }

  std::string Text(const DateToken& token) const {
    if (is_interval_ && token.part >= DatePart::kEra) {
      throw SqlError(sqlstate::kInvalidDatetimeFormat, "invalid format specification for an interval value")
          .Hint("Intervals are not tied to specific calendar dates.");
    }
    switch (token.part) {
      case DatePart::kLiteral: return std::string(token.text);
      case DatePart::kMeridiem: return MarkerText(token, clock_.hour % 24 >= 12 ? "PM" : "AM");
      case DatePart::kEra: return MarkerText(token, civil_.year <= 0 ? "BC" : "AD");
      case DatePart::kMonthName: return NameText(token, datetime::kMonthNames[civil_.month - 1]);
      case DatePart::kDayName: return NameText(token, datetime::kDayNames[datetime::DayOfWeek(date_)]);
      case DatePart::kRomanMonth:
        if (civil_.month == 0 && civil_.year == 0) return "";
        return NameText(
            token,
            RomanNumeral(
                datetime::FloorModulo(
                    civil_.month - (civil_.month > 0 || (civil_.month == 0 && civil_.year > 0) ? 1 : 0), 12) +
                1));
      case DatePart::kZoneName: return InCaseOf(token, zone_name_);
      case DatePart::kZoneHour: return datetime::OffsetText(offset_).substr(0, 3);
      case DatePart::kZoneMinute: return datetime::OffsetText(offset_, true).substr(4, 2);
      case DatePart::kZoneOffset: return ZoneOffsetText(token.fill);
      default: return NumberText(token);
    }
  }

 private:
  std::string ZoneOffsetText(bool fill) const {
    std::string text = datetime::OffsetText(offset_).substr(0, 6);
    return fill && text[1] == '0' ? text.erase(1, 1) : text;
  }

  std::string NumberText(const DateToken& token) const {
    if (token.part == DatePart::kQuarter && civil_.month == 0) return "";
    const int64_t number = Number(token);
    const int width = token.fill && token.part != DatePart::kFraction ? 0 : token.width;
    // The sign of a negative day counts towards its width, unlike that of the other fields.
    const bool signed_width = token.part >= DatePart::kWeekOfYear || token.part == DatePart::kFraction;
    std::string text = fmt::format("{:0{}}", number,
                                   std::max(width + (number < 0 && width > 0 && !signed_width ? 1 : 0), 1));
    if (token.part == DatePart::kYearWithComma) text = fmt::format("{},{:03}", number / 1000, number % 1000);
    return token.ordinal == 0 ? text : text + OrdinalSuffix(text, token.ordinal == 'T');
  }

  int64_t ShownYear(int64_t year, int width) const {
    if (!is_interval_) year = datetime::YearOfEra(year);
    return width == 0 || width == 4 ? year : year % TenToThe(width);
  }

  int64_t Number(const DateToken& token) const {
    switch (token.part) {
      case DatePart::kHour12: return clock_.hour % 12 == 0 ? 12 : clock_.hour % 12;
      case DatePart::kHour24: return clock_.hour;
      case DatePart::kMinute: return clock_.minute;
      case DatePart::kSecond: return clock_.second;
      case DatePart::kFraction:
        return clock_.microsecond / TenToThe(datetime::kMaxSecondsPrecision - token.width);
      case DatePart::kSecondOfDay: return (clock_.hour * 60 + clock_.minute) * 60 + clock_.second;
      case DatePart::kYear:
      case DatePart::kYearWithComma: return ShownYear(civil_.year, token.width);
      case DatePart::kIsoYear: return ShownYear(datetime::IsoWeekOf(date_).year, token.width);
      case DatePart::kCentury:
        if (is_interval_) return civil_.year / 100;
        return civil_.year > 0 ? (civil_.year + 99) / 100 : civil_.year / 100 - 1;
      case DatePart::kQuarter: return (civil_.month - 1) / 3 + 1;
      case DatePart::kMonth: return civil_.month;
      case DatePart::kWeekOfYear: return (day_of_year_ - 1) / 7 + 1;
      case DatePart::kWeekOfMonth: return (int64_t{civil_.day} - 1) / 7 + 1;
      case DatePart::kIsoWeek: return datetime::IsoWeekOf(date_).week;
      case DatePart::kDayOfYear: return day_of_year_;
      case DatePart::kIsoDayOfYear:
        return (datetime::IsoWeekOf(date_).week - 1) * 7 + datetime::IsoDayOfWeek(date_);
      case DatePart::kDayOfMonth: return civil_.day;
      case DatePart::kDayOfWeek: return datetime::DayOfWeek(date_) + 1;
      case DatePart::kIsoDayOfWeek: return datetime::IsoDayOfWeek(date_);
      default: return date_ + datetime::kJulianDayOfEpoch;
    }
  }

  bool is_interval_ = false;
  datetime::CivilDate civil_;
  int64_t date_ = 0;
  int64_t day_of_year_ = 0;
  datetime::ClockTime clock_;
  int32_t offset_ = 0;
  std::string zone_name_;
};

Value DateToChar(const Call& call) {
  const Oid type = call.types[0].oid;
  if (call[1].text().empty() || (type != type::kInterval && !datetime::IsFiniteTimestamp(call[0].integer())))
    return {};
  const std::optional<TimeZone> zone =
      type == type::kTimestampTz ? std::optional(call.context.time_zone) : std::nullopt;
  const DateWriter writer =
      type == type::kInterval ? DateWriter(call[0].interval()) : DateWriter(call[0].integer(), zone);
  std::string text;
  for (const DateToken& token : ParseDateTemplate(call[1].text())) text += writer.Text(token);
  return Value::Text(text);
}

}  // namespace
}  // namespace formatting

void AddDateFormatting(FunctionRegistry& registry) {
  for (const Oid type : {type::kTimestamp, type::kTimestampTz, type::kInterval}) {
    registry.Add({"to_char", {type, type::kText}, type::kText, formatting::DateToChar, kStable});
  }
}

}  // namespace rigor
