#pragma once

#include <cstdint>

#include "engine/types/value.h"

namespace rigor {

// 22003, for int2, int4 or int8.
[[noreturn]] void ThrowIntegerOutOfRange(Oid type);
[[noreturn]] void ThrowDivisionByZero();

inline bool FitsInteger(Int128 value, Oid type) {
  if (type == type::kInt4) return value == static_cast<int32_t>(value);
  return type == type::kInt2 ? value == static_cast<int16_t>(value) : value == static_cast<int64_t>(value);
}

inline Value CheckedInteger(Int128 value, Oid type) {
  if (!FitsInteger(value, type)) ThrowIntegerOutOfRange(type);
  return Value::Int(static_cast<int64_t>(value));
}

}  // namespace rigor
