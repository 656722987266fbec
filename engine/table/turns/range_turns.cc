#include "engine/table/turns/range_turns.h"

namespace rigor::table {

std::vector<std::string> RangeTurns::Add(Turn turn, uint64_t& number) {
  std::vector<std::string> overlapping;
  const std::lock_guard guard(latch_);
  size_t examined = 0;
  for (auto entry = turns_.rbegin();
       entry != turns_.rend() && overlapping.size() < kMaxAwaited && examined < kMaxExamined;
       ++entry, ++examined) {
    const Turn& other = entry->second;
    if (other.locker != turn.locker && other.tree == turn.tree && other.keys.Overlaps(turn.keys)) {
      overlapping.push_back(other.name);
    }
  }
  number = ++last_number_;
  turns_.emplace(number, std::move(turn));
  return overlapping;
}

void RangeTurns::Remove(uint64_t number) {
  const std::lock_guard guard(latch_);
  turns_.erase(number);
}

}  // namespace rigor::table
