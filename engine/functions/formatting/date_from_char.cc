// to_date and to_timestamp.

#include <algorithm>
#include <charconv>
#include <map>

#include "engine/functions/builtin_functions.h"
#include "engine/functions/formatting/date_template.h"
#include "engine/types/ascii.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/datetime/conversion.h"
#include "engine/types/forms.h"

namespace rigor {
namespace formatting {
namespace {

// A year of fewer than four digits is the one nearest to this.
constexpr int64_t kPivotYear = 2020;

bool IsSeparator(char c) { return absl::ascii_ispunct(c) || ascii::IsSpace(c); }

bool IsNumeric(DatePart part) {
  return part != DatePart::kLiteral && part != DatePart::kMeridiem && part != DatePart::kEra &&
         part != DatePart::kMonthName && part != DatePart::kDayName && part != DatePart::kRomanMonth &&
         part != DatePart::kZoneHour;
}

int64_t CompleteYear(int64_t year) {
  if (year >= 1000 || year < 0) return year;
  const int64_t period = year < 100 ? 100 : 1000;
  const int64_t earliest = kPivotYear - period / 2;
  return earliest + datetime::FloorModulo(year - earliest, period);
}

class DateReader {
 public:
  DateReader(std::string_view text, std::string_view pattern) : text_(text), rest_(text) {
    const std::vector<DateToken> tokens = ParseDateTemplate(pattern);
    for (size_t i = 0; i < tokens.size() && !rest_.empty(); ++i) {
      if (tokens[i].part != DatePart::kLiteral || i == 0) SkipSpaces();
      if (tokens[i].part == DatePart::kLiteral) {
        SkipLiteral(tokens[i]);
      } else {
        ReadField(tokens[i], i + 1 < tokens.size() ? tokens[i + 1] : DateToken());
        if (tokens[i].ordinal != 0) rest_.remove_prefix(FirstCharacters(rest_, 2).size());
        surplus_ = 0;
        SkipSpaces();
      }
    }
  }

  int64_t Date() const {
    if (Has(DatePart::kJulianDay)) return Get(DatePart::kJulianDay) - datetime::kJulianDayOfEpoch;
    const int64_t year = Year();
    const bool iso = Has(DatePart::kIsoYear) || Has(DatePart::kIsoWeek) || Has(DatePart::kIsoDayOfWeek) ||
                     Has(DatePart::kIsoDayOfYear);
    if (iso && (Has(DatePart::kYear) || Has(DatePart::kMonth) || Has(DatePart::kDayOfMonth) ||
                Has(DatePart::kDayOfYear))) {
      throw Invalid("invalid combination of date conventions")
          .Hint("Do not mix Gregorian and ISO week date conventions in a formatting template.");
    }
    if (Get(DatePart::kIsoWeek) != 0) {
      return datetime::MondayOf({year, static_cast<int>(Get(DatePart::kIsoWeek))}) +
             std::max<int64_t>(Get(DatePart::kIsoDayOfWeek), 1) - 1;
    }
    if (Get(DatePart::kIsoDayOfYear) != 0)
      return datetime::MondayOf({year, 1}) + Get(DatePart::kIsoDayOfYear) - 1;
    const int64_t day_of_year =
        Get(DatePart::kWeekOfYear) != 0 ? Get(DatePart::kWeekOfYear) * 7 - 6 : Get(DatePart::kDayOfYear);
    if (day_of_year != 0 && !(Has(DatePart::kMonth) && Has(DatePart::kDayOfMonth))) {
      if (year == 0) throw Invalid("cannot calculate day of year without year information");
      return datetime::DateOf(year, 1,
                              Within(day_of_year, 1, datetime::DayOfYear(datetime::DateOf(year, 12, 31))));
    }
    const auto month = static_cast<int>(std::max<int64_t>(Within(Get(DatePart::kMonth), 0, 12), 1));
    const int64_t day =
        Get(DatePart::kWeekOfMonth) != 0 ? Get(DatePart::kWeekOfMonth) * 7 - 6 : Get(DatePart::kDayOfMonth);
    return datetime::DateOf(year, month,
                            std::max<int64_t>(Within(day, 0, datetime::DaysInMonth(year, month)), 1));
  }

  int64_t Time() const {
    const int64_t seconds = Get(DatePart::kSecondOfDay);
    int64_t hour = Get(DatePart::kHour24, seconds / 3600);
    if (twelve_hour_clock_) {
      if (hour < 1 || hour > 12) {
        throw Invalid(fmt::format("hour \"{}\" is invalid for the 12-hour clock", hour))
            .Hint("Use the 24-hour clock, or give an hour between 1 and 12.");
      }
      hour = hour % 12 + 12 * Get(DatePart::kMeridiem);
    }
    return Within(hour, 0, 23) * datetime::kMicrosPerHour +
           Within(Get(DatePart::kMinute, seconds / 60 % 60), 0, 59) * datetime::kMicrosPerMinute +
           Within(Get(DatePart::kSecond, seconds % 60), 0, 59) * datetime::kMicrosPerSecond +
           datetime::RoundMicroseconds(Within(Get(DatePart::kFraction), 0, datetime::kMicrosPerSecond - 1),
                                       precision_);
  }

  std::optional<TimeZone> Zone() const {
    if (!Has(DatePart::kZoneHour) && !Has(DatePart::kZoneMinute)) return std::nullopt;
    const int64_t hours = Get(DatePart::kZoneHour);
    const int64_t minutes = Get(DatePart::kZoneMinute);
    if (hours < 0 || hours > 15 || minutes < 0 || minutes > 59) {
      throw SqlError(sqlstate::kInvalidTimeZoneDisplacementValue,
                     "time zone displacement out of range: \"{}\"", Excerpt(text_));
    }
    return TimeZone::Fixed(static_cast<int32_t>((hours * 60 + minutes) * (west_ ? -60 : 60)));
  }

 private:
  static SqlError Invalid(std::string message) {
    return {sqlstate::kInvalidDatetimeFormat, std::move(message)};
  }

  SqlError InvalidValue(const DateToken& token) const {
    return Invalid(fmt::format(R"(invalid value "{}" for "{}")",
                               FirstCharacters(rest_, std::max(token.width, 2)), token.text));
  }

  SqlError OutOfRange() const {
    return {sqlstate::kDatetimeFieldOverflow, "date/time field value out of range: \"{}\"", Excerpt(text_)};
  }

  int64_t Within(int64_t value, int64_t least, int64_t most) const {
    if (value < least || value > most) throw OutOfRange();
    return value;
  }

  bool Has(DatePart part) const { return values_.contains(part); }
  int64_t Get(DatePart part, int64_t otherwise = 0) const { return Has(part) ? values_.at(part) : otherwise; }

  void Set(DatePart part, int64_t value, const DateToken& token) {
    if (Get(part) != 0 && Get(part) != value) {
      throw Invalid(fmt::format("conflicting values for \"{}\" field in formatting string", token.text));
    }
    values_[part] = value;
  }

  int64_t Year() const {
    int64_t year = Get(DatePart::kYear, Get(DatePart::kIsoYear));
    if (const int64_t century = Get(DatePart::kCentury); century != 0 && (year == 0 || short_year_)) {
      year = (century - 1) * 100 + (year == 0 ? 1 : (year + 99) % 100 + 1);
    }
    if (Get(DatePart::kEra) != 0) year = -year;
    return year < 0 ? year + 1 : year;
  }

  void SkipSpaces() { surplus_ += std::ssize(ascii::TakeWhile(rest_, ascii::IsSpace)); }

  // A separator matches any one separator, or none. Another literal skips any character.
  void SkipLiteral(const DateToken& token) {
    if (!token.quoted && IsSeparator(token.text[0])) {
      if (!rest_.empty() && IsSeparator(rest_[0])) {
        rest_.remove_prefix(1);
      } else {
        --surplus_;
      }
    } else if (surplus_ > 0) {
      --surplus_;
    } else {
      rest_.remove_prefix(FirstCharacters(rest_, 1).size());
    }
  }

  // The position of the longest of `choices` that the text starts with.
  template <typename Choices>
  int64_t TakeChoice(const Choices& choices, const DateToken& token,
                     size_t letters = std::string_view::npos) {
    std::optional<size_t> best;
    size_t longest = 0;
    for (size_t i = 0; i < choices.size(); ++i) {
      const std::string_view choice = std::string_view(choices[i]).substr(0, letters);
      if (choice.size() <= longest || !ascii::StartsWithIgnoringCase(rest_, choice)) continue;
      best = i;
      longest = choice.size();
    }
    if (!best)
      throw InvalidValue(token).Detail(
          "The given value did not match any of the allowed values for this field.");
    rest_.remove_prefix(longest);
    return static_cast<int64_t>(*best);
  }

  // 1 for the second of two markers such as AM and PM.
  int64_t TakeMarker(const DateToken& token, std::array<std::string_view, 2> plain,
                     std::array<std::string_view, 2> dotted) {
    return TakeChoice(token.text.size() == 2 ? plain : dotted, token);
  }

  // All the digits there are, unless another number follows at once: then exactly the field's width.
  int64_t TakeNumber(const DateToken& token, const DateToken& next) {
    const bool fixed = !token.fill && token.ordinal == 0 && token.width != 0 &&
                       (IsNumeric(next.part) || (!next.text.empty() && ascii::IsDigit(next.text[0])));
    if (fixed && std::ssize(rest_) < token.width)
      throw Invalid(fmt::format("source string too short for \"{}\" formatting field", token.text));
    std::string_view field = fixed ? rest_.substr(0, token.width) : rest_;
    ascii::Take(field, '+');
    int32_t number = 0;
    const auto [end, error] = std::from_chars(field.begin(), field.end(), number);
    if (error == std::errc::result_out_of_range) throw OutOfRange();
    if (error != std::errc() || (fixed && end != field.end()))
      throw InvalidValue(token).Detail("Value must be an integer.");
    rest_.remove_prefix(end - rest_.begin());
    return number;
  }

  void ReadNumber(const DateToken& token, const DateToken& next) {
    const size_t before = rest_.size();
    int64_t number = TakeNumber(token, next);
    const auto digits = static_cast<int>(before - rest_.size());
    DatePart part = token.part;
    if (part == DatePart::kHour12) {
      twelve_hour_clock_ = true;
      part = DatePart::kHour24;
    } else if (part == DatePart::kYearWithComma) {
      if (!ascii::Take(rest_, ',')) throw InvalidValue(token);
      number = number * 1000 + TakeNumber({.text = token.text, .width = 3}, token);
      part = DatePart::kYear;
    } else if (part == DatePart::kFraction) {
      const bool in_milliseconds = ascii::EqualsIgnoringCase(token.text, "MS");
      for (int i = in_milliseconds ? std::min(digits, 3) : digits; i < datetime::kMaxSecondsPrecision; ++i)
        number *= 10;
      if (ascii::IsDigit(token.text.back())) precision_ = token.width;
    } else if ((part == DatePart::kYear || part == DatePart::kIsoYear) && token.width < 4) {
      if (digits < 4) number = CompleteYear(number);
      short_year_ = token.width <= 2;
    }
    Set(part, number, token);
  }

  void ReadField(const DateToken& token, const DateToken& next) {
    switch (token.part) {
      case DatePart::kMeridiem:
        twelve_hour_clock_ = true;
        return Set(token.part, TakeMarker(token, {"am", "pm"}, {"a.m.", "p.m."}), token);
      case DatePart::kEra: return Set(token.part, TakeMarker(token, {"ad", "bc"}, {"a.d.", "b.c."}), token);
      case DatePart::kMonthName:
        return Set(DatePart::kMonth, TakeChoice(datetime::kMonthNames, token, token.width) + 1, token);
      case DatePart::kDayName:
        return Set(DatePart::kDayName, TakeChoice(datetime::kDayNames, token, token.width), token);
      case DatePart::kRomanMonth: {
        std::vector<std::string> numerals;
        for (int month = 1; month <= 12; ++month) numerals.push_back(RomanNumeral(month));
        return Set(DatePart::kMonth, TakeChoice(numerals, token) + 1, token);
      }
      case DatePart::kZoneName:
      case DatePart::kZoneOffset:
        throw SqlError(sqlstate::kFeatureNotSupported, "formatting field \"{}\" is only supported in to_char",
                       token.text);
      case DatePart::kZoneHour:
        // The minus may have been skipped as a separator.
        west_ = ascii::TakeSign(rest_) || text_.substr(0, text_.size() - rest_.size()).ends_with(" -");
        return ReadNumber(token, next);
      default: return ReadNumber(token, next);
    }
  }

  std::string_view text_;
  std::string_view rest_;
  std::map<DatePart, int64_t> values_;
  int64_t surplus_ = 0;  // Characters skipped since the last field, less the pattern's literals.
  int precision_ = datetime::kMaxSecondsPrecision;
  bool twelve_hour_clock_ = false;
  bool short_year_ = false;
  bool west_ = false;
};

Value DateFromChar(const Call& call) {
  const DateReader reader(call[0].text(), call[1].text());
  const int64_t time = reader.Time();
  const int64_t date = datetime::CheckedDate(reader.Date());
  const TimeZone zone = reader.Zone().value_or(call.context.time_zone);
  if (call.result.oid == type::kDate) return Value::Int(date);
  return Value::Int(datetime::ToInstant(datetime::TimestampOfDate(date) + time, zone));
}

}  // namespace
}  // namespace formatting

void AddDateParsing(FunctionRegistry& registry) {
  registry.Add({"to_date", {type::kText, type::kText}, type::kDate, formatting::DateFromChar, kStable});
  registry.Add(
      {"to_timestamp", {type::kText, type::kText}, type::kTimestampTz, formatting::DateFromChar, kStable});
}

}  // namespace rigor
