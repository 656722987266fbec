#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "engine/types/eval_context.h"
#include "engine/types/value.h"

// Dates, times and intervals as text.
namespace rigor::datetime {

// `type` is date, time, timestamp or timestamptz.
int64_t ParseDateTime(std::string_view text, Oid type, const EvalContext& context);
void AppendDateTime(std::string& out, int64_t value, Oid type, const EvalContext& context);

// The typmod says what a bare number counts; it is not applied.
Interval ParseInterval(std::string_view text, int32_t typmod, IntervalStyle style);
void AppendInterval(std::string& out, Interval interval, IntervalStyle style);

// "+02", "-03:30". `with_minutes` shows them even if they are zero.
std::string OffsetText(int32_t seconds_east, bool with_minutes = false);
// A number that is not negative, with zeros before it to fill `width`.
void AppendDigits(std::string& out, uint64_t number, size_t width);
// Nothing for 0, otherwise a point and the digits without trailing zeros.
void AppendFraction(std::string& out, int microseconds);

}  // namespace rigor::datetime
