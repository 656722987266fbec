#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rigor {

// A zone of the time zone database, or a fixed offset. Trivially copyable; UTC by default. Times are
// microseconds from 2000-01-01, and offsets are seconds east of Greenwich.
class TimeZone {
 public:
  TimeZone() = default;
  static TimeZone Fixed(int32_t offset_seconds);

  // A name from the database in any letter case, or a POSIX zone such as "UTC+3", which lies west, or
  // "CET-1CEST,M3.5.0,M10.5.0/3". Throws 54000 if too many of the last kind have been used.
  static std::optional<TimeZone> Find(std::string_view name);
  // "PST", "CEST" and so on, in any letter case.
  static std::optional<TimeZone> FindAbbreviation(std::string_view abbreviation);
  // The names in the database, sorted.
  static std::vector<std::string> Names();

  // Whether its clocks have never changed.
  bool has_one_offset() const;
  int32_t OffsetAtInstant(int64_t utc) const;
  // A local time that a change of the clocks skips or repeats is read as the later instant.
  int32_t OffsetAtLocal(int64_t local) const;
  std::string AbbreviationAt(int64_t utc) const;
  bool IsDaylightSavingAt(int64_t utc) const;

 private:
  struct Rules;

  const Rules* rules_ = nullptr;  // Never freed.
  int32_t offset_seconds_ = 0;    // Without rules.
};

struct TimeZoneSetting {
  TimeZone zone;
  std::string name;  // What SHOW gives.
};

// Reads a value of the TimeZone setting: what Find takes, hours east, or INTERVAL '...'. Throws 22023.
TimeZoneSetting ParseTimeZoneSetting(std::string_view text);

}  // namespace rigor
