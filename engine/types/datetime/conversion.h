#pragma once

#include <cstdint>

#include "engine/types/eval_context.h"
#include "engine/types/value.h"

// Between dates, local times and instants. Each keeps the infinities, and throws 22008 past the range.
namespace rigor::datetime {

int64_t TimestampOfDate(int64_t date);
int64_t ToInstant(int64_t local, TimeZone zone);
// May be up to a day outside the range of timestamps. Never throws.
int64_t ToLocal(int64_t instant, TimeZone zone);

// The casts among date, time, timestamp, timestamptz and interval.
Value Convert(const Value& value, Oid from, Oid to, const EvalContext& context);

}  // namespace rigor::datetime
