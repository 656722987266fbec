// Reads dates and times in the many spellings that PostgreSQL takes.

#include <algorithm>
#include <cmath>

#include "engine/types/ascii.h"
#include "engine/types/datetime/calendar.h"
#include "engine/types/datetime/conversion.h"
#include "engine/types/datetime/fields.h"
#include "engine/types/datetime/text_form.h"
#include "engine/types/forms.h"

namespace rigor::datetime {
namespace {

constexpr int64_t kMaxInputOffsetHours = 15;
constexpr int64_t kTwoDigitYearPivot = 70;

std::string_view NameInInputErrors(Oid type) {
  const TypeInfo& info = *FindBuiltinType(type);
  return type == type::kTimestampTz ? info.sql_name : info.name;
}

// Gives each field a meaning by its shape and by what has been seen before it.
class DateTimeReader {
 public:
  DateTimeReader(std::string_view text, Oid type, const EvalContext& context)
      : text_(text), type_(type), context_(context), errors_(NameInInputErrors(type), text) {}

  int64_t Read() {
    const Fields fields = SplitFields(text_, errors_);
    const bool leading_date = fields.size() >= 2 && (fields[1].kind == Field::Kind::kTime ||
                                                     fields.back().kind == Field::Kind::kDate);
    for (const Field& field : fields) {
      date_allowed_ = type_ != type::kTime || (leading_date && &field == fields.data());
      ReadField(field);
    }
    if (marker_ != Marker::kNone) throw errors_.BadFormat();
    const int64_t time = FinishTime();
    CheckMonthAndDay();
    if (special_) return type_ == type::kDate ? DateOfTimestamp(*special_) : *special_;
    if (type_ == type::kTime) {
      if (year_ || month_ || day_) FinishDate();
      if (!time_ || (!year_ && zone_ && !zone_->has_one_offset())) throw errors_.BadFormat();
      return time;
    }
    const int64_t date = FinishDate();
    return type_ == type::kDate ? InRange(date, kMinDate, kEndDate) : FinishTimestamp(date, time);
  }

 private:
  // A word that says what the next field is.
  enum class Marker : uint8_t { kNone, kTime, kJulianDay };

  template <typename T>
  void Set(std::optional<T>& slot, std::type_identity_t<T> value) {
    if (slot) throw errors_.BadFormat();
    slot = value;
  }

  bool has_date() const { return year_ && ((month_ && day_) || day_of_year_); }

  void SetDate(int64_t date) {
    const CivilDate civil = ToCivil(date);
    Set(year_, civil.year);
    Set(month_, civil.month);
    Set(day_, civil.day);
    year_is_final_ = true;
  }

  int64_t TakeSmallNumber(std::string_view& text) const {
    const int64_t number = TakeNumber(text, errors_);
    if (number > INT32_MAX) throw errors_.FieldOverflow();
    return number;
  }

  void ReadField(const Field& field) {
    const Marker marker = std::exchange(marker_, Marker::kNone);
    if (marker == Marker::kJulianDay) return ReadJulianDay(field.text);
    switch (field.kind) {
      case Field::Kind::kTime: return ReadClock(field.text);
      case Field::Kind::kSigned: return ReadOffset(field.text);
      case Field::Kind::kWord: return ReadWord(field.text);
      case Field::Kind::kDate:
        if (marker == Marker::kTime || !date_allowed_ || (month_ && day_) || day_of_year_)
          return ReadZoneOrTime(field.text);
        return ReadDate(field.text);
      case Field::Kind::kNumber:
        if (marker == Marker::kTime || type_ == type::kTime) return ReadJoinedTime(field.text);
        return ReadNumber(field.text);
    }
  }

  void ReadClock(std::string_view text) {
    const int64_t time = ParseClock(text, false, errors_);
    if (time > kMicrosPerDay && type_ != type::kTime) throw errors_.FieldOverflow();
    Set(time_, time);
  }

  void ReadJulianDay(std::string_view text) {
    if (!ascii::IsDigit(text[0])) throw errors_.BadFormat();
    SetDate(TakeSmallNumber(text) - kJulianDayOfEpoch);
    if (text.starts_with('-')) return ReadOffset(text);
    if (!text.empty()) Set(time_, static_cast<int64_t>(ParseFraction(text, errors_) * kMicrosPerDay));
  }

  void ReadOffset(std::string_view text) {
    const bool west = ascii::TakeSign(text);
    const bool joined = text.size() > 2 && std::ranges::all_of(text, ascii::IsDigit);
    int64_t hours = TakeNumber(text, errors_);
    int64_t minutes = ascii::Take(text, ':') ? TakeNumber(text, errors_) : 0;
    const int64_t seconds = ascii::Take(text, ':') ? TakeNumber(text, errors_) : 0;
    if (joined) minutes = std::exchange(hours, hours / 100) % 100;
    if (hours > kMaxInputOffsetHours || minutes > 59 || seconds > 59) throw errors_.OffsetOverflow();
    if (!text.empty()) throw errors_.BadFormat();
    const auto offset = static_cast<int32_t>((hours * 60 + minutes) * 60 + seconds);
    Set(zone_, TimeZone::Fixed(west ? -offset : offset));
  }

  // "Europe/Berlin", or "040506-08".
  void ReadZoneOrTime(std::string_view text) {
    if (ascii::IsDigit(text[0])) {
      const size_t sign = text.find('-');
      if (time_ || sign == std::string_view::npos) throw errors_.BadFormat();
      ReadOffset(text.substr(sign));
      return ReadJoinedTime(text.substr(0, sign));
    }
    const std::optional<TimeZone> zone = TimeZone::Find(text);
    if (!zone) throw SqlError(sqlstate::kInvalidParameterValue, "time zone \"{}\" not recognized", text);
    Set(zone_, *zone);
  }

  void ReadDate(std::string_view text) {
    absl::InlinedVector<std::string_view, 3> numbers;
    while (!text.empty()) {
      ascii::TakeWhile(text, [](char c) { return !ascii::IsLetterOrDigit(c); });
      if (text.empty()) throw errors_.BadFormat();
      if (ascii::IsDigit(text[0])) {
        numbers.push_back(ascii::TakeWhile(text, ascii::IsDigit));
      } else {
        const std::optional<int> month = FindMonth(ascii::TakeWhile(text, ascii::IsLetter));
        if (!month) throw errors_.BadFormat();
        Set(month_, *month);
        month_is_named_ = true;
      }
      if (!text.empty()) text.remove_prefix(1);
    }
    for (const std::string_view number : numbers) ReadDatePart(number);
    if (!has_date() || time_) throw errors_.BadFormat();
  }

  void ReadNumber(std::string_view text) {
    const bool no_date = !year_ && !month_ && !day_;
    if (text.find('.') != std::string_view::npos) return no_date ? ReadDate(text) : ReadJoinedTime(text);
    if (has_date()) return ReadJoinedTime(text);
    if (text.size() < 6 || (!no_date && time_)) return ReadDatePart(text);
    const size_t year_digits = text.size() - 4;
    const int64_t joined = TakeNumber(text, errors_);
    SetYear(joined / 10000, year_digits);
    Set(month_, joined / 100 % 100);
    Set(day_, joined % 100);
  }

  // hhmm or hhmmss, with a fraction of a second.
  void ReadJoinedTime(std::string_view text) {
    const size_t length = text.size();
    int64_t joined = TakeNumber(text, errors_);
    const size_t digits = length - text.size();
    if (digits != 4 && digits != 6) throw errors_.BadFormat();
    if (digits == 4) joined *= 100;
    if (joined / 100 % 100 > 59 || joined % 100 > 60) throw errors_.FieldOverflow();
    Set(time_, joined / 10000 * kMicrosPerHour + joined / 100 % 100 * kMicrosPerMinute +
                   joined % 100 * kMicrosPerSecond +
                   std::llrint(ParseFraction(text, errors_) * kMicrosPerSecond));
  }

  void SetYear(int64_t year, size_t digits) {
    if (year > INT32_MAX) throw errors_.FieldOverflow();
    Set(year_, year);
    year_is_short_ = digits <= 2;
  }

  void ReadDatePart(std::string_view text) {
    if (has_date()) throw errors_.BadFormat();
    const size_t digits = text.size();
    const int64_t number = TakeSmallNumber(text);
    const DateStyle::Order order = context_.date_style.order;
    const bool looks_like_year = digits >= 3 || order == DateStyle::Order::kYmd;
    if (!month_) {
      if (year_ && !day_ && digits == 3 && number >= 1 && number <= 366) return Set(day_of_year_, number);
      if (year_ || day_) return Set(month_, number);
      if (looks_like_year) return SetYear(number, digits);
      return Set(order == DateStyle::Order::kDmy ? day_ : month_, number);
    }
    if (day_ || (!year_ && month_is_named_ && looks_like_year)) return SetYear(number, digits);
    if (!year_ || !month_is_named_ || digits < 3 || !year_is_short_) return Set(day_, number);
    day_ = std::exchange(year_, std::nullopt);
    SetYear(number, digits);
  }

  void ReadMonthName(int month) {
    // In "8 Jan" the number was taken for a month.
    if (month_ && !month_is_named_ && !day_ && *month_ >= 1 && *month_ <= 31)
      day_ = std::exchange(month_, std::nullopt);
    Set(month_, month);
    month_is_named_ = true;
  }

  // "now", "today", "infinity" and the like.
  bool ReadSpecialWord(std::string_view word) {
    const int64_t now = ToLocal(context_.transaction_time, context_.time_zone);
    if (word == "now") {
      SetDate(DateOfTimestamp(now));
      Set(time_, TimeOfTimestamp(now));
      Set(zone_, TimeZone::Fixed(context_.time_zone.OffsetAtInstant(context_.transaction_time)));
    } else if (word == "allballs") {
      Set(time_, 0);
      Set(zone_, TimeZone());
    } else if (word == "today" || word == "tomorrow" || word == "yesterday") {
      SetDate(DateOfTimestamp(now) + static_cast<int>(word == "tomorrow") -
              static_cast<int>(word == "yesterday"));
    } else if (type_ != type::kTime && word == "epoch") {
      Set(special_, -kUnixSecondsOfEpoch * kMicrosPerSecond);
    } else if (type_ != type::kTime && (word == "infinity" || word == "-infinity")) {
      Set(special_, word[0] == '-' ? kTimestampMinusInfinity : kTimestampInfinity);
    } else {
      return false;
    }
    return true;
  }

  void ReadWord(std::string_view word) {
    if (word == "t") {
      if (type_ != type::kTime && !has_date()) throw errors_.BadFormat();
      marker_ = Marker::kTime;
    } else if (word == "j" || word == "jd" || word == "julian") {
      marker_ = Marker::kJulianDay;
    } else if (word == "am" || word == "pm") {
      Set(afternoon_, word == "pm");
    } else if (word == "ad" || word == "bc") {
      Set(before_christ_, word == "bc");
    } else if (const std::optional<TimeZone> abbreviated = TimeZone::FindAbbreviation(word)) {
      Set(zone_, *abbreviated);
    } else if (const std::optional<int> month = FindMonth(word)) {
      ReadMonthName(*month);
    } else if (word != "at" && word != "on" && !IsDayName(word) && !ReadSpecialWord(word)) {
      const std::optional<TimeZone> zone = TimeZone::Find(word);
      if (!zone) throw errors_.BadFormat();
      Set(zone_, *zone);
    }
  }

  int64_t FinishTime() const {
    const int64_t time = time_.value_or(0);
    const int64_t hour = time / kMicrosPerHour;
    if (time > kMicrosPerDay || (afternoon_ && hour > 12)) throw errors_.FieldOverflow();
    if (!afternoon_) return time;
    return time + ((*afternoon_ ? 12 : 0) - (hour == 12 ? 12 : 0)) * kMicrosPerHour;
  }

  int64_t FinishYear() const {
    if (year_is_final_) return *year_;
    const bool before_christ = before_christ_.value_or(false);
    if (year_is_short_ && !before_christ) return *year_ + (*year_ < kTwoDigitYearPivot ? 2000 : 1900);
    if (*year_ == 0) throw errors_.FieldOverflow();
    return before_christ ? 1 - *year_ : *year_;
  }

  void CheckMonthAndDay() const {
    if ((month_ && (*month_ < 1 || *month_ > 12)) || (day_ && (*day_ < 1 || *day_ > 31))) {
      throw errors_.FieldOverflow().Hint("Perhaps you need a different \"datestyle\" setting.");
    }
  }

  int64_t FinishDate() const {
    const int64_t year = year_ ? FinishYear() : 0;
    if (!has_date()) throw errors_.BadFormat();
    if (day_of_year_) return DateOf(year, 1, *day_of_year_);
    if (*day_ > 28 && *day_ > DaysInMonth(year, static_cast<int>(*month_))) throw errors_.FieldOverflow();
    return DateOf(year, *month_, *day_);
  }

  int64_t FinishTimestamp(int64_t date, int64_t time) const {
    Int128 timestamp = InRange(Int128{date} * kMicrosPerDay + time, kMinTimestamp - kMicrosPerDay,
                               kEndTimestamp + kMicrosPerDay);
    if (type_ == type::kTimestampTz) {
      timestamp -= zone_.value_or(context_.time_zone).OffsetAtLocal(static_cast<int64_t>(timestamp)) *
                   kMicrosPerSecond;
    }
    return InRange(timestamp, kMinTimestamp, kEndTimestamp);
  }

  int64_t InRange(Int128 value, int64_t min, int64_t end) const {
    if (value < min || value >= end) {
      throw SqlError(sqlstate::kDatetimeFieldOverflow, "{} out of range: \"{}\"",
                     type_ == type::kDate ? "date" : "timestamp", Excerpt(text_));
    }
    return static_cast<int64_t>(value);
  }

  std::string_view text_;
  Oid type_;
  const EvalContext& context_;
  InputErrors errors_;

  Marker marker_ = Marker::kNone;
  bool date_allowed_ = true;  // Whether the field in hand may be a date.
  std::optional<int64_t> year_;
  std::optional<int64_t> month_;
  std::optional<int64_t> day_;
  std::optional<int64_t> day_of_year_;
  std::optional<int64_t> time_;
  std::optional<TimeZone> zone_;
  std::optional<bool> afternoon_;
  std::optional<bool> before_christ_;
  std::optional<int64_t> special_;  // A timestamp that a word stands for.
  bool month_is_named_ = false;
  bool year_is_short_ = false;
  bool year_is_final_ = false;  // The year was computed, so no century or era is applied to it.
};

}  // namespace

int64_t ParseDateTime(std::string_view text, Oid type, const EvalContext& context) {
  return DateTimeReader(text, type, context).Read();
}

}  // namespace rigor::datetime
