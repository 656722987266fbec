// Intervals in each IntervalStyle and on the wire.

#include <cstdlib>

#include "engine/types/datetime/calendar.h"
#include "engine/types/datetime/text_form.h"
#include "engine/types/forms.h"

namespace rigor {
namespace datetime {
namespace {

struct IntervalPart {
  int64_t count;
  std::string_view word;
  char letter;
};

// All but the seconds: three parts of the date, then two of the time.
std::array<IntervalPart, 5> PartsOf(Interval interval) {
  const ClockTime clock = ToClock(interval.microseconds);
  return {{{interval.months / kMonthsPerYear, "year", 'Y'},
           {interval.months % kMonthsPerYear, "mon", 'M'},
           {interval.days, "day", 'D'},
           {clock.hour, "hour", 'H'},
           {clock.minute, "min", 'M'}}};
}

// With no sign.
std::string ClockText(int64_t microseconds, int hour_width) {
  const ClockTime clock = ToClock(microseconds);
  std::string text = fmt::format("{:0{}}:{:02}:{:02}", std::abs(clock.hour), hour_width,
                                 std::abs(clock.minute), std::abs(clock.second));
  AppendFraction(text, clock.microsecond);
  return text;
}

std::string SecondsText(int64_t microseconds) {
  std::string text =
      fmt::format("{}{}", microseconds < 0 ? "-" : "", std::abs(microseconds) / kMicrosPerSecond);
  AppendFraction(text, static_cast<int>(microseconds % kMicrosPerSecond));
  return text;
}

// A positive part shows its sign after a negative one.
std::string PostgresStyle(Interval interval) {
  std::string text;
  std::string_view plus;
  const auto parts = PartsOf(interval);
  for (const IntervalPart& part : std::span(parts).first(3)) {
    if (part.count == 0) continue;
    text += fmt::format("{}{} {}{} ", part.count > 0 ? plus : "", part.count, part.word,
                        part.count == 1 ? "" : "s");
    plus = part.count < 0 ? "+" : "";
  }
  if (interval.microseconds == 0 && !text.empty()) return text.substr(0, text.size() - 1);
  return text.append(interval.microseconds < 0 ? "-" : plus) + ClockText(interval.microseconds, 2);
}

// The first part decides whether it is "ago", and the others are relative to that.
std::string VerboseStyle(Interval interval) {
  std::string text = "@";
  int sign = 0;
  for (const IntervalPart& part : PartsOf(interval)) {
    if (part.count == 0) continue;
    if (sign == 0) sign = part.count < 0 ? -1 : 1;
    text += fmt::format(" {} {}{}", sign * part.count, part.word, sign * part.count == 1 ? "" : "s");
  }
  if (const int64_t seconds = interval.microseconds % kMicrosPerMinute; seconds != 0) {
    if (sign == 0) sign = seconds < 0 ? -1 : 1;
    text += fmt::format(" {} sec{}", SecondsText(sign * seconds),
                        std::abs(seconds) == kMicrosPerSecond ? "" : "s");
  }
  if (sign == 0) return "@ 0";
  return sign < 0 ? text + " ago" : text;
}

// What the standard cannot say, mixed signs or months with days, has a sign on each of its three parts.
std::string SqlStandardStyle(Interval interval) {
  const bool negative = interval.months < 0 || interval.days < 0 || interval.microseconds < 0;
  const bool positive = interval.months > 0 || interval.days > 0 || interval.microseconds > 0;
  if (!negative && !positive) return "0";
  const int64_t months = std::abs(int64_t{interval.months});
  const int64_t days = std::abs(int64_t{interval.days});
  const std::string year_month = fmt::format("{}-{}", months / kMonthsPerYear, months % kMonthsPerYear);
  const std::string clock = ClockText(interval.microseconds, 1);
  if ((negative && positive) || (months != 0 && (days != 0 || interval.microseconds != 0))) {
    const auto sign = [](int64_t value) { return value < 0 ? '-' : '+'; };
    return fmt::format("{}{} {}{} {}{}", sign(interval.months), year_month, sign(interval.days), days,
                       sign(interval.microseconds), clock);
  }
  const std::string sign = negative ? "-" : "";
  if (months != 0) return sign + year_month;
  return days != 0 ? fmt::format("{}{} {}", sign, days, clock) : sign + clock;
}

std::string Iso8601Style(Interval interval) {
  std::string text = "P";
  for (const IntervalPart& part : PartsOf(interval)) {
    if (part.letter == 'H' && interval.microseconds != 0) text += 'T';
    if (part.count != 0) text += fmt::format("{}{}", part.count, part.letter);
  }
  if (const int64_t seconds = interval.microseconds % kMicrosPerMinute; seconds != 0)
    text += SecondsText(seconds) + 'S';
  return text == "P" ? "PT0S" : text;
}

}  // namespace

void AppendInterval(std::string& out, Interval interval, IntervalStyle style) {
  switch (style) {
    case IntervalStyle::kPostgres: out += PostgresStyle(interval); break;
    case IntervalStyle::kPostgresVerbose: out += VerboseStyle(interval); break;
    case IntervalStyle::kSqlStandard: out += SqlStandardStyle(interval); break;
    case IntervalStyle::kIso8601: out += Iso8601Style(interval); break;
  }
}

}  // namespace datetime

constinit const TypeForms kIntervalForms = {
    [](std::string_view text, Type type, const EvalContext& context) {
      return Value::Span(datetime::ParseInterval(text, type.typmod, context.interval_style));
    },
    [](std::string& out, const Value& value, Oid, const EvalContext& context) {
      datetime::AppendInterval(out, value.interval(), context.interval_style);
    },
    [](WireReader& reader, Oid, const EvalContext&) {
      const auto microseconds = reader.Integer<int64_t>();
      const auto days = reader.Integer<int32_t>();
      return Value::Span({reader.Integer<int32_t>(), days, microseconds});
    },
    [](std::string& out, const Value& value, Oid, const EvalContext&) {
      AppendBigEndian(out, value.interval().microseconds);
      AppendBigEndian(out, value.interval().days);
      AppendBigEndian(out, value.interval().months);
    },
};

}  // namespace rigor
