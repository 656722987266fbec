#include "engine/types/datetime/posix_zone.h"

#include <absl/time/civil_time.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "engine/types/ascii.h"

namespace rigor::datetime {
namespace {

constexpr size_t kMaxPosixZoneBytes = 255;

// Empty if there is none.
std::string TakeZoneLabel(std::string_view& text) {
  const size_t close = text.find('>');
  if (!text.starts_with('<') || close == std::string_view::npos)
    return ascii::Upper(ascii::TakeWhile(text, ascii::IsLetter));
  const std::string_view label = text.substr(1, close - 1);
  text.remove_prefix(close + 1);
  return ascii::Upper(label);
}

bool TakeZoneNumber(std::string_view& text, int32_t least, int32_t most, int32_t& number) {
  const std::string_view digits = ascii::TakeWhile(text, ascii::IsDigit);
  return std::from_chars(digits.begin(), digits.end(), number).ec == std::errc() && number >= least &&
         number <= most;
}

// [+-]hours[:minutes[:seconds]]
std::optional<int32_t> TakeZoneSeconds(std::string_view& text) {
  const bool negative = ascii::TakeSign(text);
  int32_t seconds = 0;
  for (const int32_t unit : {3600, 60, 1}) {
    int32_t count = 0;
    if (!TakeZoneNumber(text, 0, unit == 3600 ? kMaxOffsetHours : 59, count)) return std::nullopt;
    seconds += count * unit;
    if (unit == 1 || !ascii::Take(text, ':')) break;
  }
  return negative ? -seconds : seconds;
}

}  // namespace

std::optional<PosixZone::Change> PosixZone::Change::Take(std::string_view& text) {
  if (!ascii::Take(text, ',')) return std::nullopt;
  Change change;
  if (ascii::Take(text, 'M') || ascii::Take(text, 'm')) {
    if (!TakeZoneNumber(text, 1, 12, change.month) || !ascii::Take(text, '.') ||
        !TakeZoneNumber(text, 1, 5, change.week) || !ascii::Take(text, '.') ||
        !TakeZoneNumber(text, 0, 6, change.day)) {
      return std::nullopt;
    }
  } else {
    const bool common = ascii::Take(text, 'J') || ascii::Take(text, 'j');
    change.kind = common ? Kind::kCommonDay : Kind::kElapsedDay;
    if (!TakeZoneNumber(text, common ? 1 : 0, 365, change.day)) return std::nullopt;
  }
  if (!ascii::Take(text, '/')) return change;
  const std::optional<int32_t> time = TakeZoneSeconds(text);
  if (!time) return std::nullopt;
  change.seconds = *time;
  return change;
}

int64_t PosixZone::Change::LocalTimeIn(int64_t year) const {
  constexpr int32_t kCommonDayOfMarchFirst = 60;
  absl::CivilDay date(year);
  switch (kind) {
    case Kind::kElapsedDay: date += day; break;
    case Kind::kCommonDay:
      date = day < kCommonDayOfMarchFirst ? date + (day - 1)
                                          : absl::CivilDay(year, 3) + (day - kCommonDayOfMarchFirst);
      break;
    case Kind::kWeekday:
      const absl::CivilDay sunday = absl::PrevWeekday(absl::CivilDay(year, month), absl::Weekday::sunday);
      date = sunday + day;
      if (date.month() != month) date += 7;
      date += 7 * (week - 1);
      if (date.month() != month) date -= 7;
      break;
  }
  return absl::CivilSecond(date) - absl::CivilSecond(1970) + seconds;
}

std::optional<PosixZone> PosixZone::Parse(std::string_view text) {
  if (text.size() > kMaxPosixZoneBytes) return std::nullopt;
  PosixZone zone;
  zone.standard_name_ = TakeZoneLabel(text);
  std::optional<int32_t> west = TakeZoneSeconds(text);
  if (!west) return std::nullopt;
  zone.standard_offset_ = -*west;
  if (text.empty()) return zone;

  zone.daylight_name_ = TakeZoneLabel(text);
  west = text.empty() || text.starts_with(',') ? *west - 3600 : TakeZoneSeconds(text);
  if (zone.daylight_name_.empty() || !west) return std::nullopt;
  zone.daylight_offset_ = -*west;
  if (text.empty()) return zone;

  const std::optional<Change> start = Change::Take(text);
  const std::optional<Change> end = Change::Take(text);
  if (!start || !end || !text.empty()) return std::nullopt;
  zone.start_ = *start;
  zone.end_ = *end;
  return zone;
}

bool PosixZone::IsDaylightSavingAt(int64_t utc) const {
  // The latest change so far decides. Its offset and hour can move one into a neighbouring year. A start
  // wins over an end at the same instant, which is how daylight saving for the whole year is written.
  const int64_t this_year = (absl::CivilSecond(1970) + utc).year();
  std::pair<int64_t, bool> latest{INT64_MIN, false};
  for (int64_t year = this_year - 2; year <= this_year + 1; ++year) {
    for (const std::pair<int64_t, bool>& change :
         {std::pair{start_.LocalTimeIn(year) - standard_offset_, true},
          std::pair{end_.LocalTimeIn(year) - daylight_offset_, false}}) {
      if (change.first <= utc) latest = std::max(latest, change);
    }
  }
  return latest.second;
}

int32_t PosixZone::OffsetAtLocal(int64_t local) const {
  const auto [behind, ahead] = std::minmax(standard_offset_, daylight_offset_);
  return OffsetAt(local - behind) != behind && OffsetAt(local - ahead) == ahead ? ahead : behind;
}

}  // namespace rigor::datetime
