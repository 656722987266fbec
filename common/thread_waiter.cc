#include "common/thread_waiter.h"

namespace rigor {

void ThreadWaiter::Park(Deadline deadline) {
  std::unique_lock guard(latch_);
  if (deadline == kNoDeadline) {
    changed_.wait(guard, [&] { return woken_; });
  } else {
    changed_.wait_until(guard, deadline, [&] { return woken_; });
  }
  woken_ = false;
}

void ThreadWaiter::Wake() {
  const std::lock_guard guard(latch_);
  woken_ = true;
  changed_.notify_one();
}

}  // namespace rigor
