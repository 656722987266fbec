#include "wal/flusher.h"

#include <chrono>
#include <utility>

namespace rigor::wal {
namespace {

constexpr std::chrono::milliseconds kIdleFlushInterval{200};

}  // namespace

void Flusher::StartThread(FlushFunction flush) {
  thread_ = std::thread([this, flush = std::move(flush)] { Run(flush); });
}

void Flusher::StopThread() {
  if (!thread_.joinable()) return;
  {
    const std::lock_guard guard(latch_);
    stopping_ = true;
  }
  work_.notify_one();
  thread_.join();
}

void Flusher::Run(const FlushFunction& flush) {
  while (true) {
    std::unique_lock guard(latch_);
    const bool asked =
        work_.wait_for(guard, kIdleFlushInterval, [&] { return stopping_ || requested_ || !queue_.empty(); });
    if (stopping_) return;
    requested_ = false;
    guard.unlock();
    flush(!asked);
  }
}

void Flusher::Wait(uint64_t position, Waiter& waiter) {
  Entry entry{position, waiter};
  {
    const std::lock_guard guard(latch_);
    if (durable_ > position) return;
    queue_.push_back(&entry);
  }
  work_.notify_one();
  while (durable_ <= position) waiter.Park(kNoDeadline);
  const std::lock_guard guard(latch_);
  if (entry.queued) std::erase(queue_, &entry);
}

void Flusher::Request() {
  if (requested_) return;
  {
    const std::lock_guard guard(latch_);
    requested_ = true;
  }
  work_.notify_one();
}

void Flusher::WakeDurable() {
  const std::lock_guard guard(latch_);
  const uint64_t durable = durable_;
  for (Entry* entry : queue_) {
    entry->queued = entry->position >= durable;
    if (!entry->queued) entry->waiter.Wake();
  }
  std::erase_if(queue_, [](const Entry* entry) { return !entry->queued; });
}

}  // namespace rigor::wal
