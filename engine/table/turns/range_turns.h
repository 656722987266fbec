#pragma once

#include <absl/container/btree_map.h>

#include <mutex>
#include <string>
#include <vector>

#include "engine/lock/locker.h"
#include "engine/lock/span.h"

namespace rigor::table {

// The turns on ranges of one table's keys. Each is a turn of its own in the lock table, under a name that no
// other has; this finds those that a newcomer must let go first. Thread-safe.
class RangeTurns {
 public:
  // A newcomer waits for no more than this many, the latest. As a rule those are waiting for the earlier
  // ones.
  static constexpr size_t kMaxAwaited = 4;
  // Nor does it look further back than this.
  static constexpr size_t kMaxExamined = 256;

  struct Turn {
    const lock::Locker* locker = nullptr;
    TreeId tree = TreeId::kNone;
    lock::Span keys;
    std::string name;
  };

  // Returns the names of others' turns that overlap it, and sets `number` for Remove.
  std::vector<std::string> Add(Turn turn, uint64_t& number);
  void Remove(uint64_t number);

 private:
  std::mutex latch_;
  absl::btree_map<uint64_t, Turn> turns_;
  uint64_t last_number_ = 0;
};

}  // namespace rigor::table
