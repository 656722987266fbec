#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// The templates of to_char, to_date and to_timestamp for dates and times. Private to this folder.
namespace rigor::formatting {

enum class DatePart : uint8_t {
  kLiteral,
  // Those that an interval has.
  kHour12,
  kHour24,
  kMinute,
  kSecond,
  kFraction,
  kSecondOfDay,
  kMeridiem,
  kYear,
  kYearWithComma,
  kIsoYear,
  kCentury,
  kQuarter,
  kMonth,
  kRomanMonth,
  kWeekOfYear,
  kWeekOfMonth,
  kIsoWeek,
  kDayOfYear,
  kIsoDayOfYear,
  kDayOfMonth,
  kJulianDay,
  // Those that need a calendar.
  kEra,
  kMonthName,
  kDayName,
  kDayOfWeek,
  kIsoDayOfWeek,
  kZoneName,
  kZoneHour,
  kZoneMinute,
  kZoneOffset,
};

struct DateToken {
  DatePart part = DatePart::kLiteral;
  std::string_view text;  // The pattern as written, or one literal character.
  int width = 0;          // Digits, or letters that a name is cut or padded to.
  bool fill = false;      // FM or TM: no padding.
  bool quoted = false;    // A literal that was in double quotes.
  char ordinal = 0;       // 'T' or 't' for the suffixes TH and th.
};

// The tokens point into `pattern`.
std::vector<DateToken> ParseDateTemplate(std::string_view pattern);

// "st", "nd", "rd" or "th" for a number that ends with these digits.
std::string OrdinalSuffix(std::string_view digits, bool upper_case);
// From 1 to 3999.
std::string RomanNumeral(int64_t number);

}  // namespace rigor::formatting
