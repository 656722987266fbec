#include "engine/types/datetime/conversion.h"

#include "common/error.h"
#include "engine/types/datetime/calendar.h"

namespace rigor::datetime {

int64_t TimestampOfDate(int64_t date) {
  if (!IsFiniteDate(date)) return date < 0 ? kTimestampMinusInfinity : kTimestampInfinity;
  if (date >= kEndTimestamp / kMicrosPerDay) {
    throw SqlError(sqlstate::kDatetimeFieldOverflow, "date out of range for timestamp");
  }
  return date * kMicrosPerDay;
}

int64_t ToInstant(int64_t local, TimeZone zone) {
  if (!IsFiniteTimestamp(local)) return local;
  return CheckedTimestamp(Int128{local} - zone.OffsetAtLocal(local) * kMicrosPerSecond);
}

int64_t ToLocal(int64_t instant, TimeZone zone) {
  return IsFiniteTimestamp(instant) ? instant + zone.OffsetAtInstant(instant) * kMicrosPerSecond : instant;
}

Value Convert(const Value& value, Oid from, Oid to, const EvalContext& context) {
  if (from == type::kTime) return Value::Span({.microseconds = value.integer()});
  if (from == type::kInterval) return Value::Int(TimeOfTimestamp(value.interval().microseconds));
  int64_t local = value.integer();
  if (from == type::kDate) local = TimestampOfDate(local);
  if (from == type::kTimestampTz) local = ToLocal(local, context.time_zone);
  switch (Raw(to)) {
    case Raw(type::kDate): return Value::Int(DateOfTimestamp(local));
    case Raw(type::kTime): return IsFiniteTimestamp(local) ? Value::Int(TimeOfTimestamp(local)) : Value();
    case Raw(type::kTimestampTz): return Value::Int(ToInstant(local, context.time_zone));
    default: return Value::Int(IsFiniteTimestamp(local) ? CheckedTimestamp(local) : local);
  }
}

}  // namespace rigor::datetime
