#include "engine/functions/formatting/date_template.h"

#include <algorithm>

#include "common/error.h"
#include "engine/types/ascii.h"
#include "engine/types/encoding.h"

namespace rigor::formatting {
namespace {

constexpr size_t kMaxDateTemplateBytes = size_t{1} << 20;

struct DateKeyword {
  std::string_view spelling;
  DatePart part;
  int width = 0;
};

// Each may also be written in lower case. One that begins another comes after it.
constexpr DateKeyword kDateKeywords[] = {
    {"A.D.", DatePart::kEra},
    {"A.M.", DatePart::kMeridiem},
    {"AD", DatePart::kEra},
    {"AM", DatePart::kMeridiem},
    {"B.C.", DatePart::kEra},
    {"BC", DatePart::kEra},
    {"CC", DatePart::kCentury, 2},
    {"DAY", DatePart::kDayName, 9},
    {"Day", DatePart::kDayName, 9},
    {"DDD", DatePart::kDayOfYear, 3},
    {"DD", DatePart::kDayOfMonth, 2},
    {"DY", DatePart::kDayName, 3},
    {"Dy", DatePart::kDayName, 3},
    {"D", DatePart::kDayOfWeek, 1},
    {"FF1", DatePart::kFraction, 1},
    {"FF2", DatePart::kFraction, 2},
    {"FF3", DatePart::kFraction, 3},
    {"FF4", DatePart::kFraction, 4},
    {"FF5", DatePart::kFraction, 5},
    {"FF6", DatePart::kFraction, 6},
    {"HH24", DatePart::kHour24, 2},
    {"HH12", DatePart::kHour12, 2},
    {"HH", DatePart::kHour12, 2},
    {"IDDD", DatePart::kIsoDayOfYear, 3},
    {"ID", DatePart::kIsoDayOfWeek, 1},
    {"IW", DatePart::kIsoWeek, 2},
    {"IYYY", DatePart::kIsoYear, 4},
    {"IYY", DatePart::kIsoYear, 3},
    {"IY", DatePart::kIsoYear, 2},
    {"I", DatePart::kIsoYear, 1},
    {"J", DatePart::kJulianDay},
    {"MI", DatePart::kMinute, 2},
    {"MM", DatePart::kMonth, 2},
    {"MONTH", DatePart::kMonthName, 9},
    {"Month", DatePart::kMonthName, 9},
    {"MON", DatePart::kMonthName, 3},
    {"Mon", DatePart::kMonthName, 3},
    {"MS", DatePart::kFraction, 3},
    {"OF", DatePart::kZoneOffset},
    {"P.M.", DatePart::kMeridiem},
    {"PM", DatePart::kMeridiem},
    {"Q", DatePart::kQuarter, 1},
    {"RM", DatePart::kRomanMonth, 4},
    {"SSSSS", DatePart::kSecondOfDay},
    {"SSSS", DatePart::kSecondOfDay},
    {"SS", DatePart::kSecond, 2},
    {"TZH", DatePart::kZoneHour, 2},
    {"TZM", DatePart::kZoneMinute, 2},
    {"TZ", DatePart::kZoneName},
    {"US", DatePart::kFraction, 6},
    {"WW", DatePart::kWeekOfYear, 2},
    {"W", DatePart::kWeekOfMonth, 1},
    {"Y,YYY", DatePart::kYearWithComma},
    {"YYYY", DatePart::kYear, 4},
    {"YYY", DatePart::kYear, 3},
    {"YY", DatePart::kYear, 2},
    {"Y", DatePart::kYear, 1},
};

// Removes and returns `spelling`, as given or in lower case.
std::string_view TakeSpelling(std::string_view& pattern, std::string_view spelling) {
  const std::string_view front = pattern.substr(0, spelling.size());
  if (front != spelling && !std::ranges::equal(front, spelling, {}, {}, absl::ascii_tolower)) return "";
  pattern.remove_prefix(front.size());
  return front;
}

DateToken TakeLiteral(std::string_view& pattern, bool quoted) {
  const DateToken token{.text = FirstCharacters(pattern, 1), .quoted = quoted};
  pattern.remove_prefix(token.text.size());
  return token;
}

bool TakeKeyword(std::string_view& pattern, DateToken& token) {
  for (const DateKeyword& keyword : kDateKeywords) {
    token.text = TakeSpelling(pattern, keyword.spelling);
    if (token.text.empty()) continue;
    token.part = keyword.part;
    token.width = keyword.width;
    if (const std::string_view suffix = TakeSpelling(pattern, "TH"); !suffix.empty())
      token.ordinal = suffix[0];
    return true;
  }
  return false;
}

}  // namespace

std::vector<DateToken> ParseDateTemplate(std::string_view pattern) {
  if (pattern.size() > kMaxDateTemplateBytes) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "a format may have at most {} bytes",
                   kMaxDateTemplateBytes);
  }
  std::vector<DateToken> tokens;
  while (!pattern.empty()) {
    DateToken token;
    token.fill = !TakeSpelling(pattern, "FM").empty();
    const bool translated = !token.fill && !TakeSpelling(pattern, "TM").empty();
    if (!TakeSpelling(pattern, "FX").empty() || pattern.empty()) continue;
    if (TakeKeyword(pattern, token)) {
      token.fill = token.fill ||
                   (translated && (token.part == DatePart::kMonthName || token.part == DatePart::kDayName));
      tokens.push_back(token);
    } else if (ascii::Take(pattern, '"')) {
      while (!pattern.empty() && !ascii::Take(pattern, '"')) {
        if (pattern.size() > 1) ascii::Take(pattern, '\\');
        tokens.push_back(TakeLiteral(pattern, true));
      }
    } else {
      if (pattern.starts_with("\\\"")) pattern.remove_prefix(1);
      tokens.push_back(TakeLiteral(pattern, false));
    }
  }
  return tokens;
}

std::string OrdinalSuffix(std::string_view digits, bool upper_case) {
  static constexpr std::array<std::string_view, 4> kSuffixes = {"th", "st", "nd", "rd"};
  const bool teen = digits.size() > 1 && digits[digits.size() - 2] == '1';
  const auto last = static_cast<size_t>(digits.back() - '0');
  const std::string_view suffix = kSuffixes[teen || last >= kSuffixes.size() ? 0 : last];
  return upper_case ? ascii::Upper(suffix) : std::string(suffix);
}

std::string RomanNumeral(int64_t number) {
  static constexpr std::pair<int, std::string_view> kNumerals[] = {
      {1000, "M"}, {900, "CM"}, {500, "D"}, {400, "CD"}, {100, "C"}, {90, "XC"}, {50, "L"},
      {40, "XL"},  {10, "X"},   {9, "IX"},  {5, "V"},    {4, "IV"},  {1, "I"}};
  std::string text;
  for (const auto& [value, letters] : kNumerals) {
    for (; number >= value; number -= value) text += letters;
  }
  return text;
}

}  // namespace rigor::formatting
