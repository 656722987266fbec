#pragma once

#include "engine/history/schedule/schedule.h"
#include "engine/lock/options.h"

namespace rigor::history {

// When a scheduler asks for locks and gives them back. The lock table decides the rest.
struct LockingRules {
  enum class Take : uint8_t { kWhenNeeded, kAllAtOnce, kInOrder };
  // What is freed between the lock point and the end.
  enum class Free : uint8_t { kNothingEarly, kSharedEarly, kAllEarly };

  bool one_lock = false;
  bool only_exclusive = false;
  Take take = Take::kWhenNeeded;
  Free free = Free::kNothingEarly;
  lock::DeadlockPolicy policy = lock::DeadlockPolicy::kDetect;
  bool snapshots = false;  // For transactions that change nothing.
};

Schedule RunLocking(const History& requests, const LockingRules& rules, const ScheduleOptions& options);

}  // namespace rigor::history
