#pragma once

#include <absl/container/flat_hash_map.h>

#include <atomic>
#include <cstdint>
#include <mutex>

namespace rigor::table {

// The shapes of the statements whose reads of one table take U locks, because a write that followed such a
// read has deadlocked. Thread-safe.
class LearnedShapes {
 public:
  static constexpr size_t kMaxShapes = 1000;
  // A shape is forgotten after this many commits in a row in which no write followed it.
  static constexpr int kMaxMisses = 8;

  bool Contains(uint64_t shape) const;
  void Learn(uint64_t shape);
  void NoteOutcome(uint64_t shape, bool followed_by_write);

 private:
  mutable std::mutex latch_;
  absl::flat_hash_map<uint64_t, int> misses_;
  std::atomic<size_t> count_ = 0;
};

}  // namespace rigor::table
