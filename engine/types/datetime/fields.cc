#include "engine/types/datetime/fields.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "engine/types/ascii.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/forms.h"

namespace rigor::datetime {
namespace {

constexpr size_t kMaxFields = 25;
constexpr size_t kMaxFieldBytes = 128;

bool StartsWithAny(std::string_view text, std::string_view characters) {
  return !text.empty() && characters.find(text[0]) != std::string_view::npos;
}

bool StartsWithDigit(std::string_view text) { return !text.empty() && ascii::IsDigit(text[0]); }

void SkipAny(std::string_view& text, bool (*test)(char), std::string_view others) {
  ascii::TakeWhile(text, [&](char c) { return test(c) || others.find(c) != std::string_view::npos; });
}

Field::Kind SkipFromDigit(std::string_view& rest) {
  ascii::TakeWhile(rest, ascii::IsDigit);
  if (rest.starts_with(':')) {
    SkipAny(rest, ascii::IsDigit, ":.");
    return Field::Kind::kTime;
  }
  if (!StartsWithAny(rest, "-/.")) return Field::Kind::kNumber;
  const std::string_view delimiter = rest.substr(0, 1);
  rest.remove_prefix(1);
  if (!StartsWithDigit(rest)) {
    SkipAny(rest, ascii::IsLetterOrDigit, delimiter);
    return Field::Kind::kDate;
  }
  ascii::TakeWhile(rest, ascii::IsDigit);
  if (!rest.starts_with(delimiter)) return delimiter == "." ? Field::Kind::kNumber : Field::Kind::kDate;
  SkipAny(rest, ascii::IsDigit, delimiter);
  return Field::Kind::kDate;
}

// A word that runs into digits is a zone's name, unless it is one that dates and intervals use.
Field::Kind SkipFromLetter(std::string_view& rest) {
  static constexpr std::string_view kMarkers[] = {"t", "j", "y", "m", "d", "h", "mm", "s", "am", "pm", "mon"};
  const std::string word = ascii::Lower(ascii::TakeWhile(rest, ascii::IsLetter));
  const bool joined = StartsWithAny(rest, "-/.") || (StartsWithAny(rest, "+0123456789") && !FindMonth(word) &&
                                                     std::ranges::count(kMarkers, word) == 0);
  if (!joined) return Field::Kind::kWord;
  SkipAny(rest, ascii::IsLetterOrDigit, "+-/_.:");
  return Field::Kind::kDate;
}

Field TakeSignedField(std::string_view& rest, const InputErrors& errors) {
  const std::string sign = ascii::TakeSign(rest) ? "-" : "+";
  ascii::TakeWhile(rest, ascii::IsSpace);
  const std::string_view start = rest;
  const bool numeric = StartsWithDigit(rest);
  SkipAny(rest, numeric ? ascii::IsDigit : ascii::IsLetter, numeric ? ":.-" : "");
  if (rest.size() == start.size()) throw errors.BadFormat();
  return {numeric ? Field::Kind::kSigned : Field::Kind::kWord,
          sign + ascii::Lower(start.substr(0, start.size() - rest.size()))};
}

Field TakeField(std::string_view& rest, const InputErrors& errors) {
  if (StartsWithAny(rest, "+-")) return TakeSignedField(rest, errors);
  const std::string_view start = rest;
  Field::Kind kind = Field::Kind::kNumber;
  if (ascii::Take(rest, '.')) {
    ascii::TakeWhile(rest, ascii::IsDigit);
  } else if (ascii::IsLetterOrDigit(rest[0])) {
    kind = StartsWithDigit(rest) ? SkipFromDigit(rest) : SkipFromLetter(rest);
  } else {
    throw errors.BadFormat();
  }
  return {kind, ascii::Lower(start.substr(0, start.size() - rest.size()))};
}

}  // namespace

SqlError InputErrors::BadFormat() const {
  return {sqlstate::kInvalidDatetimeFormat, "invalid input syntax for type {}: \"{}\"", type_name_,
          Excerpt(text_)};
}

SqlError InputErrors::FieldOverflow() const {
  const bool interval = type_name_ == "interval";
  return {interval ? sqlstate::kIntervalFieldOverflow : sqlstate::kDatetimeFieldOverflow,
          "{} field value out of range: \"{}\"", interval ? "interval" : "date/time", Excerpt(text_)};
}

SqlError InputErrors::OffsetOverflow() const {
  return {sqlstate::kInvalidTimeZoneDisplacementValue, "time zone displacement out of range: \"{}\"",
          Excerpt(text_)};
}

Fields SplitFields(std::string_view text, const InputErrors& errors) {
  Fields fields;
  while (true) {
    ascii::TakeWhile(text, [](char c) {
      return ascii::IsSpace(c) || (absl::ascii_ispunct(c) && c != '+' && c != '-' && c != '.');
    });
    if (text.empty()) return fields;
    fields.push_back(TakeField(text, errors));
    if (fields.size() > kMaxFields || fields.back().text.size() > kMaxFieldBytes) throw errors.BadFormat();
  }
}

int64_t TakeNumber(std::string_view& text, const InputErrors& errors) {
  const std::string_view digits = ascii::TakeWhile(text, ascii::IsDigit);
  int64_t number = 0;
  if (std::from_chars(digits.begin(), digits.end(), number).ec == std::errc::result_out_of_range) {
    throw errors.FieldOverflow();
  }
  return number;
}

double ParseFraction(std::string_view text, const InputErrors& errors) {
  if (text.empty()) return 0;
  if (text[0] != '.' || !std::ranges::all_of(text.substr(1), ascii::IsDigit)) throw errors.BadFormat();
  double fraction = 0;
  std::from_chars(text.begin(), text.end(), fraction);
  return fraction;
}

int64_t ParseClock(std::string_view text, bool prefer_minutes, const InputErrors& errors) {
  int64_t hours = TakeNumber(text, errors);
  if (!ascii::Take(text, ':')) throw errors.BadFormat();
  int64_t minutes = TakeNumber(text, errors);
  int64_t seconds = 0;
  if (ascii::Take(text, ':')) {
    seconds = TakeNumber(text, errors);
  } else if (prefer_minutes || !text.empty()) {
    seconds = std::exchange(minutes, std::exchange(hours, 0));
  }
  const Int128 total = Int128{hours} * kMicrosPerHour + Int128{minutes} * kMicrosPerMinute +
                       Int128{seconds} * kMicrosPerSecond +
                       std::llrint(ParseFraction(text, errors) * kMicrosPerSecond);
  if (minutes > 59 || seconds > 60 || total > INT64_MAX) throw errors.FieldOverflow();
  return static_cast<int64_t>(total);
}

std::optional<int> FindMonth(std::string_view word) {
  if (word == "sept") return 9;
  for (size_t i = 0; i < kMonthNames.size(); ++i) {
    const std::string_view name = kMonthNames[i];
    if (ascii::EqualsIgnoringCase(word, word.size() == 3 ? name.substr(0, 3) : name)) return i + 1;
  }
  return std::nullopt;
}

bool IsDayName(std::string_view word) {
  return word == "tues" || word == "weds" || word == "thur" || word == "thurs" ||
         std::ranges::any_of(kDayNames, [&](std::string_view name) {
           return ascii::EqualsIgnoringCase(word, word.size() == 3 ? name.substr(0, 3) : name);
         });
}

}  // namespace rigor::datetime
