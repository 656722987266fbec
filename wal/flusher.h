#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "common/waiter.h"

namespace rigor::wal {

// Group commit: the queue of those who wait for the disk, and the thread that flushes for them. All who
// arrive during one flush share the next.
class Flusher {
 public:
  // Flushes, and then calls WakeDurable. `idle` says that nobody has asked for a while.
  using FlushFunction = std::function<void(bool idle)>;

  explicit Flusher(const std::atomic<uint64_t>& durable) : durable_(durable) {}
  Flusher(const Flusher&) = delete;
  Flusher& operator=(const Flusher&) = delete;
  ~Flusher() { StopThread(); }

  void StartThread(FlushFunction flush);
  void StopThread();

  // Parks until the byte at `position` is durable.
  void Wait(uint64_t position, Waiter& waiter);
  // Asks for a flush without waiting for it.
  void Request();
  void WakeDurable();

 private:
  struct Entry {
    uint64_t position;
    Waiter& waiter;
    bool queued = true;
  };

  void Run(const FlushFunction& flush);

  const std::atomic<uint64_t>& durable_;
  std::atomic<bool> requested_ = false;
  std::mutex latch_;
  std::condition_variable work_;
  std::vector<Entry*> queue_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace rigor::wal
