#pragma once

#include <cstdint>

namespace rigor::storage {

// Names a page for as long as its tree uses it, wherever in the file it lies.
enum class PageId : uint32_t { kNone = 0 };

// A page-sized place in the data file.
enum class Slot : uint32_t { kNone = 0 };

// Counts checkpoint cuts. A checkpoint holds the changes of its own epoch and all before.
enum class Epoch : uint32_t { kNone = 0 };

// Where a block lies, and the epoch in which it was put there. Its checksum covers both.
struct Location {
  Slot slot = Slot::kNone;
  Epoch epoch = Epoch::kNone;
};

}  // namespace rigor::storage
