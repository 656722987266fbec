#pragma once

#include <cstdint>

#include "engine/functions/function.h"
#include "engine/types/datetime/time_zone.h"

namespace rigor::datetime {

// Months and days move the calendar of `zone`, which for a timestamp without one is UTC.
int64_t AddInterval(int64_t timestamp, Interval interval, TimeZone zone);

// The zone in which the call's argument is read: the session's for a timestamptz, otherwise UTC.
inline TimeZone ZoneOfArgument(const Call& call, size_t index) {
  return call.types[index].oid == type::kTimestampTz ? call.context.time_zone : TimeZone();
}

// An abbreviation, a name or a POSIX offset. Throws 22023.
TimeZone ZoneNamed(std::string_view name);

}  // namespace rigor::datetime
