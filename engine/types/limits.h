#pragma once

#include <cstddef>

#include "common/error.h"
#include "engine/types/value.h"

namespace rigor {

// Of rows and arrays within each other.
inline constexpr int kMaxValueDepth = 100;
// Of an array or a row with all that it holds.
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

}  // namespace rigor
