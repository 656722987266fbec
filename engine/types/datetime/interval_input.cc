// Reads intervals: "1 year 2 mons 3 days 04:05:06 ago", "1-2 3 4:05:06" and ISO 8601's "P1Y2M3DT4H5M6S".

#include <algorithm>
#include <charconv>
#include <cmath>

#include "engine/types/ascii.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/datetime/fields.h"
#include "engine/types/datetime/interval.h"
#include "engine/types/datetime/text_form.h"
#include "engine/types/numeric/integer.h"

namespace rigor::datetime {
namespace {

// A number of some unit. Both parts have its sign.
struct Amount {
  int64_t whole = 0;
  double fraction = 0;
};

class IntervalReader {
 public:
  explicit IntervalReader(std::string_view text) : text_(text), errors_("interval", text) {}

  Interval Read(FieldRange range, IntervalStyle style) {
    if (text_.size() > 1 && text_[0] == 'P') {
      ReadIso8601(text_.substr(1));
    } else {
      ReadFields(SplitFields(text_, errors_), range, style);
    }
    CheckFields();
    return CheckedInterval(years_ * kMonthsPerYear + months_, days_, microseconds_);
  }

 private:
  static constexpr uint32_t Bit(Unit unit) { return 1U << Raw(unit); }
  static constexpr uint32_t kSecondBits = (2U << Raw(Unit::kSecond)) - 1;  // With its fractions.
  static constexpr uint32_t kClockBits = (2U << Raw(Unit::kHour)) - 1;

  // A field that overflows on its own is 22015. Years and months that overflow only together are 22008.
  void CheckFields() const {
    if (!FitsInteger(years_, type::kInt4) || !FitsInteger(months_, type::kInt4) ||
        !FitsInteger(days_, type::kInt4) || !FitsInteger(microseconds_, type::kInt8)) {
      throw errors_.FieldOverflow();
    }
  }

  // No unit may be given twice.
  void Claim(uint32_t bits) {
    if ((claimed_ & bits) != 0) throw errors_.BadFormat();
    claimed_ |= bits;
  }

  void AddFractionOfTime(double fraction, int64_t unit_microseconds) {
    const double scaled = fraction * static_cast<double>(unit_microseconds);
    const double rest = scaled - std::trunc(scaled);
    microseconds_ +=
        static_cast<int64_t>(scaled) + static_cast<int>(rest > 0.5) - static_cast<int>(rest < -0.5);
  }

  void AddFractionOfDays(double fraction, int64_t unit_days) {
    const double scaled = fraction * static_cast<double>(unit_days);
    days_ += static_cast<int64_t>(scaled);
    AddFractionOfTime(scaled - std::trunc(scaled), kMicrosPerDay);
  }

  void AddAmount(Amount amount, Unit unit) {
    const Interval length = LengthOf(unit);
    const int64_t years = length.months / kMonthsPerYear;
    const bool fits =
        unit >= Unit::kDay
            ? FitsInteger(Int128{amount.whole} * std::max<int64_t>({years, length.days, 1}), type::kInt4)
            : FitsInteger(Int128{amount.whole} * length.microseconds, type::kInt8);
    if (!fits) throw errors_.FieldOverflow();
    years_ += Int128{amount.whole} * years;
    months_ += Int128{amount.whole} * (length.months % kMonthsPerYear);
    days_ += Int128{amount.whole} * length.days;
    microseconds_ += Int128{amount.whole} * length.microseconds;
    if (years != 0) {
      months_ += std::llrint(amount.fraction * length.months);
    } else if (unit >= Unit::kDay) {
      AddFractionOfDays(amount.fraction, unit == Unit::kMonth ? kDaysPerMonth : length.days);
    } else {
      AddFractionOfTime(amount.fraction, length.microseconds);
    }
    CheckFields();
  }

  // Goes from right to left, so that a unit is met before its number.
  void ReadFields(const Fields& fields, FieldRange range, IntervalStyle style) {
    const auto is_signed = [](const Field& field) { return field.text[0] == '-' || field.text[0] == '+'; };
    // In the SQL standard a leading minus covers all the fields.
    const bool all_negative = style == IntervalStyle::kSqlStandard && !fields.empty() &&
                              fields[0].text[0] == '-' && std::ranges::count_if(fields, is_signed) == 1;
    Unit unit = range.last;
    bool ago = false;
    for (size_t i = fields.size(); i-- > 0;) {
      std::string_view text = fields[i].text;
      if (fields[i].kind == Field::Kind::kWord) {
        ago = ago || text == "ago";
        if (text != "ago") unit = UnitOfWord(text);
        continue;
      }
      const bool is_clock = text.find(':') != std::string_view::npos;
      if (!is_clock && i + 1 < fields.size() && fields[i + 1].text == "ago") throw errors_.BadFormat();
      const int sign = ascii::TakeSign(text) || all_negative ? -1 : 1;
      if (is_clock) {
        Claim(kClockBits);
        microseconds_ += sign * ReadClock(text, range, is_signed(fields[i]));
        unit = Unit::kDay;
      } else {
        unit = ReadAmount(text, sign, unit);
      }
    }
    if (claimed_ == 0) throw errors_.BadFormat();
    if (!ago) return;
    for (Int128* field : {&years_, &months_, &days_, &microseconds_}) *field = -*field;
  }

  // PostgreSQL takes a signed clock that is out of range for a malformed number.
  int64_t ReadClock(std::string_view text, FieldRange range, bool is_signed) const {
    try {
      return ParseClock(text, range.first == Unit::kMinute && range.last == Unit::kSecond, errors_);
    } catch (const SqlError&) {
      if (is_signed) throw errors_.BadFormat();
      throw;
    }
  }

  Unit UnitOfWord(std::string_view word) const {
    const std::optional<Unit> unit = FindUnit(word);
    if (!unit || unit == Unit::kQuarter) throw errors_.BadFormat();
    return *unit;
  }

  // The digits are read with their sign, since the lowest number has no positive counterpart.
  int64_t TakeWhole(std::string_view& text, int sign) const {
    const std::string number = (sign < 0 ? "-" : "") + std::string(ascii::TakeWhile(text, ascii::IsDigit));
    int64_t whole = 0;
    if (std::from_chars(number.data(), number.data() + number.size(), whole).ec ==
        std::errc::result_out_of_range) {
      throw errors_.FieldOverflow();
    }
    return whole;
  }

  // Returns the unit of a bare number to its left.
  Unit ReadAmount(std::string_view text, int sign, Unit unit) {
    Amount amount{TakeWhole(text, sign)};
    if (ascii::Take(text, '-')) {
      const bool negative = ascii::Take(text, '-');
      const int64_t months = TakeNumber(text, errors_);
      if ((negative && months > 0) || months >= kMonthsPerYear || !FitsInteger(amount.whole, type::kInt4))
        throw errors_.FieldOverflow();
      if (!text.empty()) throw errors_.BadFormat();
      amount.whole = amount.whole * kMonthsPerYear + sign * months;
      unit = Unit::kMonth;
    }
    amount.fraction = ParseFraction(text, errors_);
    Claim(unit == Unit::kSecond && amount.fraction != 0 ? kSecondBits : Bit(unit));
    AddAmount({amount.whole, sign * amount.fraction}, unit);
    return unit == Unit::kHour ? Unit::kDay : unit;
  }

  Amount TakeIsoAmount(std::string_view& text) const {
    double number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    if (error != std::errc() || ascii::IsLetter(text[0])) throw errors_.BadFormat();
    if (std::isnan(number) || std::abs(number) > 1e15) throw errors_.FieldOverflow();
    text.remove_prefix(end - text.begin());
    return {static_cast<int64_t>(number), number - std::trunc(number)};
  }

  // The date or the time: numbers that `letters` mark, or the first three `units` joined by `separator`.
  void ReadIsoPart(std::string_view text, std::string_view letters, std::array<Unit, 4> units,
                   char separator) {
    const bool positional = text.find_first_of(letters) == std::string_view::npos;
    for (size_t position = 0; !text.empty(); ++position) {
      const Amount amount = TakeIsoAmount(text);
      if (positional) {
        if (position > 2 || (!text.empty() && !ascii::Take(text, separator))) throw errors_.BadFormat();
        AddAmount(amount, units[position]);
      } else {
        if (text.empty() || letters.find(text[0]) == std::string_view::npos) throw errors_.BadFormat();
        AddAmount(amount, units[letters.find(text[0])]);
        text.remove_prefix(1);
      }
    }
  }

  // Gives "yyyymmdd" and "hhmmss" their separators.
  static std::string Separated(std::string_view text, size_t digits, char separator) {
    std::string result(text);
    if (text.size() != digits || !std::ranges::all_of(text, ascii::IsDigit)) return result;
    return result.insert(digits - 2, 1, separator).insert(digits - 4, 1, separator);
  }

  void ReadIso8601(std::string_view text) {
    const std::string_view date = ascii::TakeWhile(text, [](char c) { return c != 'T'; });
    ReadIsoPart(Separated(date, 8, '-'), "YMDW", {Unit::kYear, Unit::kMonth, Unit::kDay, Unit::kWeek}, '-');
    ascii::Take(text, 'T');
    ReadIsoPart(Separated(text, 6, ':'), "HMS", {Unit::kHour, Unit::kMinute, Unit::kSecond}, ':');
  }

  std::string_view text_;
  InputErrors errors_;
  Int128 years_ = 0;
  Int128 months_ = 0;
  Int128 days_ = 0;
  Int128 microseconds_ = 0;
  uint32_t claimed_ = 0;
};

}  // namespace

Interval ParseInterval(std::string_view text, int32_t typmod, IntervalStyle style) {
  return IntervalReader(text).Read(FieldsOfTypmod(typmod), style);
}

}  // namespace rigor::datetime
