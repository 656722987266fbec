#include "server/log/line_queue.h"

#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <utility>
#include <vector>

namespace rigor::server {
namespace {

constexpr auto kDrainPatience = std::chrono::seconds(2);

}  // namespace

void WriteFully(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = write(descriptor, bytes.data(), bytes.size());
    if (count > 0) {
      bytes.remove_prefix(count);
    } else if (count < 0 && errno == EAGAIN) {
      pollfd writable{.fd = descriptor, .events = POLLOUT};
      poll(&writable, 1, -1);
    } else if (count == 0 || errno != EINTR) {
      return;
    }
  }
}

struct LineQueue::Shared {
  void WriteUntilClosed() {
    std::unique_lock guard(latch);
    while (true) {
      changed.wait(guard, [this] { return !lines.empty() || dropped > 0 || state != State::kOpen; });
      if (state == State::kAbandoned) return;
      if (dropped > 0) lines.push_back(describe_gap(std::exchange(dropped, 0)));
      if (lines.empty()) break;
      const std::vector<std::string> batch = std::exchange(lines, {});
      queued_bytes = 0;
      guard.unlock();
      // One by one, so that a panic's message falls between two.
      for (const std::string& line : batch) WriteFully(descriptor, line);
      guard.lock();
    }
    state = State::kDrained;
    changed.notify_all();
  }

  enum class State { kOpen, kClosing, kDrained, kAbandoned };

  int descriptor = -1;
  size_t capacity_bytes = 0;
  DescribeGap describe_gap;

  std::mutex latch;
  std::condition_variable changed;
  std::vector<std::string> lines;
  size_t queued_bytes = 0;
  uint64_t dropped = 0;  // All came after `lines`.
  State state = State::kOpen;
};

LineQueue::LineQueue(int descriptor, size_t capacity_bytes, DescribeGap describe_gap)
    : shared_(std::make_shared<Shared>()) {
  shared_->descriptor = descriptor;
  shared_->capacity_bytes = capacity_bytes;
  shared_->describe_gap = std::move(describe_gap);
  thread_ = std::thread([shared = shared_] {
    pthread_setname_np(pthread_self(), "server log");
    shared->WriteUntilClosed();
  });
}

LineQueue::~LineQueue() {
  using enum Shared::State;
  std::unique_lock guard(shared_->latch);
  shared_->state = kClosing;
  shared_->changed.notify_all();
  if (shared_->changed.wait_for(guard, kDrainPatience, [this] { return shared_->state == kDrained; })) {
    guard.unlock();
    thread_.join();
  } else {
    shared_->state = kAbandoned;
    thread_.detach();
  }
}

void LineQueue::Push(std::string line) {
  const std::lock_guard guard(shared_->latch);
  if (shared_->dropped > 0 || shared_->queued_bytes + line.size() > shared_->capacity_bytes) {
    ++shared_->dropped;
  } else {
    shared_->queued_bytes += line.size();
    shared_->lines.push_back(std::move(line));
  }
  shared_->changed.notify_all();
}

}  // namespace rigor::server
