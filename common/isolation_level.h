#pragma once

#include <cstdint>

namespace rigor {

// Weakest first. Recorded histories store these numbers.
enum class IsolationLevel : uint8_t {
  kReadUncommitted = 0,
  kReadCommitted = 1,
  kRepeatableRead = 2,
  kSerializable = 3,
};

}  // namespace rigor
