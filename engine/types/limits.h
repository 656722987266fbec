#pragma once

#include <cstddef>

#include "common/error.h"
#include "engine/types/value.h"

namespace rigor {

// How deeply rows and arrays may be nested.
inline constexpr int kMaxValueDepth = 100;
// The most memory that an array or a row may take, with all that it holds.
inline constexpr size_t kMaxCompositeBytes = size_t{1} << 30;

// Call these before building something whose size a client chose, or as it grows.

inline void CheckValueSize(size_t bytes) {
  if (bytes > kMaxValueBytes) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "value size exceeds the maximum allowed ({} bytes)",
                   kMaxValueBytes);
  }
}

inline void CheckArraySize(size_t elements) {
  if (elements > kMaxArrayElements) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "array size exceeds the maximum allowed ({})",
                   kMaxArrayElements);
  }
}

inline void CheckCompositeSize(size_t bytes) {
  if (bytes > kMaxCompositeBytes) {
    throw SqlError(sqlstate::kProgramLimitExceeded,
                   "array, row or list size exceeds the maximum allowed ({} bytes)", kMaxCompositeBytes);
  }
}

// Counts values as they are made. Ten bytes of input can stand for megabytes, as in 1e131071 or a char(n).
class ValueBudget {
 public:
  Value Charge(Value value) {
    CheckCompositeSize(bytes_ += value.HeapBytes());
    return value;
  }

 private:
  size_t bytes_ = 0;
};

}  // namespace rigor
