#include "storage/io_threads.h"

#include <system_error>

namespace rigor::storage {

IoThreads::~IoThreads() {
  {
    const std::lock_guard guard(latch_);
    stopping_ = true;
  }
  queued_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

bool IoThreads::StartThreadIfNeeded() {
  if (unfinished_jobs_ < threads_.size() || threads_.size() == max_threads_) return !threads_.empty();
  try {
    threads_.emplace_back([this] { Serve(); });
    return true;
  } catch (const std::system_error&) {
    return !threads_.empty();
  }
}

void IoThreads::Run(absl::FunctionRef<void()> work, Waiter& waiter) {
  std::unique_lock guard(latch_);
  if (!StartThreadIfNeeded()) {
    guard.unlock();
    waiter.Yield();
    return work();
  }
  Job job{work, waiter};
  queue_.push_back(&job);
  ++unfinished_jobs_;
  queued_.notify_one();
  while (!job.done) {
    guard.unlock();
    waiter.Park(kNoDeadline);
    guard.lock();
  }
  if (job.failure) std::rethrow_exception(job.failure);
}

void IoThreads::Serve() {
  std::unique_lock guard(latch_);
  while (true) {
    queued_.wait(guard, [&] { return stopping_ || !queue_.empty(); });
    if (stopping_) return;
    Job& job = *queue_.front();
    queue_.pop_front();
    guard.unlock();
    try {
      job.work();
    } catch (...) {
      job.failure = std::current_exception();
    }
    guard.lock();
    --unfinished_jobs_;
    job.done = true;
    job.waiter.Wake();
  }
}

}  // namespace rigor::storage
