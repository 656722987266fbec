#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <thread>

namespace rigor::server {

// Writes all of `bytes`, waiting for as long as that takes, or gives up at an error.
void WriteFully(int descriptor, std::string_view bytes);

// Writes lines to a descriptor on a thread of its own, so that a reader which stalls holds up no caller.
class LineQueue {
 public:
  // Makes the line that takes the place of `count` dropped ones.
  using DescribeGap = std::function<std::string(uint64_t count)>;

  // As much again as `capacity_bytes` may be on its way out.
  LineQueue(int descriptor, size_t capacity_bytes, DescribeGap describe_gap);
  // Waits for the lines to go out, but no longer than two seconds.
  ~LineQueue();

  // Drops the line if the queue is full. Thread-safe.
  void Push(std::string line);

 private:
  struct Shared;

  std::shared_ptr<Shared> shared_;  // A thread that is stuck in a write outlives this object.
  std::thread thread_;
};

}  // namespace rigor::server
