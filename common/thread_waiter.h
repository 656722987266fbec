#pragma once

#include <condition_variable>
#include <mutex>

#include "common/waiter.h"

namespace rigor {

// Waits by blocking the thread: for background work, command-line tools and tests.
class ThreadWaiter final : public Waiter {
 public:
  void Park(Deadline deadline) override;
  void Wake() override;
  void Yield() override {}

 private:
  std::mutex latch_;
  std::condition_variable changed_;
  bool woken_ = false;
};

}  // namespace rigor
