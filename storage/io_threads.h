#pragma once

#include <absl/functional/function_ref.h>

#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#include "common/waiter.h"

namespace rigor::storage {

// Threads that wait for the disk so that a task's own thread need not. One is started only when a job finds
// all the others busy. Thread-safe.
class IoThreads {
 public:
  explicit IoThreads(size_t max_threads) : max_threads_(max_threads) {}
  IoThreads(const IoThreads&) = delete;
  IoThreads& operator=(const IoThreads&) = delete;
  // Requires that no Run is under way.
  ~IoThreads();

  bool enabled() const { return max_threads_ > 0; }

  // Parks, ignoring interrupts, until a thread has run `work`, and throws what `work` threw. If there can be
  // no thread, it yields and then runs `work` itself. Requires that no latch is held.
  void Run(absl::FunctionRef<void()> work, Waiter& waiter);

 private:
  struct Job {
    absl::FunctionRef<void()> work;
    Waiter& waiter;
    std::exception_ptr failure;
    bool done = false;
  };

  // Requires the latch. Returns whether there is any thread.
  bool StartThreadIfNeeded();
  void Serve();

  const size_t max_threads_;
  std::mutex latch_;
  std::condition_variable queued_;
  std::deque<Job*> queue_;  // At most one job for each task.
  std::vector<std::thread> threads_;
  size_t unfinished_jobs_ = 0;
  bool stopping_ = false;
};

}  // namespace rigor::storage
