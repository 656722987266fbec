#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace rigor::datetime {

inline constexpr int32_t kMaxOffsetHours = 167;

// A zone spelled out as in the TZ variable: "UTC+3", "<+03>-3" or "CET-1CEST,M3.5.0,M10.5.0/3". The text
// counts west of Greenwich, but offsets here are seconds east. Times are seconds from 1970.
class PosixZone {
 public:
  static std::optional<PosixZone> Parse(std::string_view text);

  bool has_daylight_saving() const { return !daylight_name_.empty(); }
  int32_t standard_offset() const { return standard_offset_; }

  // These require has_daylight_saving().
  bool IsDaylightSavingAt(int64_t utc) const;
  int32_t OffsetAt(int64_t utc) const {
    return IsDaylightSavingAt(utc) ? daylight_offset_ : standard_offset_;
  }
  // A local time that is skipped or repeated is read as the later instant.
  int32_t OffsetAtLocal(int64_t local) const;
  const std::string& AbbreviationAt(int64_t utc) const {
    return IsDaylightSavingAt(utc) ? daylight_name_ : standard_name_;
  }

 private:
  // When in each year the clocks change.
  struct Change {
    enum class Kind : uint8_t {
      kWeekday,     // Mm.w.d: weekday `day` (0 is Sunday) of `week` (5 is the last) in `month`.
      kCommonDay,   // Jn: `day` counts from 1, and leaves out 29 February.
      kElapsedDay,  // n: `day` counts from 0.
    };

    static std::optional<Change> Take(std::string_view& text);
    // By the clocks before it.
    int64_t LocalTimeIn(int64_t year) const;

    Kind kind = Kind::kWeekday;
    int32_t month = 0;
    int32_t week = 0;
    int32_t day = 0;
    int32_t seconds = 2 * 3600;
  };

  std::string standard_name_;
  std::string daylight_name_;
  int32_t standard_offset_ = 0;
  int32_t daylight_offset_ = 0;
  // Without rules of its own a zone has those of the United States, as in PostgreSQL.
  Change start_{Change::Kind::kWeekday, 3, 2, 0, 2 * 3600};
  Change end_{Change::Kind::kWeekday, 11, 1, 0, 2 * 3600};
};

}  // namespace rigor::datetime
