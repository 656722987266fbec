#include "engine/table/locks/learned_shapes.h"

namespace rigor::table {

bool LearnedShapes::Contains(uint64_t shape) const {
  if (count_ == 0) return false;
  const std::lock_guard guard(latch_);
  return misses_.contains(shape);
}

void LearnedShapes::Learn(uint64_t shape) {
  const std::lock_guard guard(latch_);
  if (misses_.size() == kMaxShapes) misses_.clear();
  misses_[shape] = 0;
  count_ = misses_.size();
}

void LearnedShapes::NoteOutcome(uint64_t shape, bool followed_by_write) {
  const std::lock_guard guard(latch_);
  const auto found = misses_.find(shape);
  if (found == misses_.end()) return;
  found->second = followed_by_write ? 0 : found->second + 1;
  if (found->second < kMaxMisses) return;
  misses_.erase(found);
  count_ = misses_.size();
}

}  // namespace rigor::table
