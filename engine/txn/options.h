#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>

namespace rigor::txn {

// The server-wide settings of the log, the buffer pool and the work in the background.
struct Options {
  size_t shared_buffers_bytes = size_t{128} << 20;
  bool fsync = true;
  uint64_t max_wal_bytes = uint64_t{1} << 30;
  std::chrono::seconds checkpoint_timeout{300};
  // A snapshot fails with 72000 if it holds back more log than this, or more memory than the second.
  uint64_t max_snapshot_log_bytes = uint64_t{8} << 30;
  size_t max_snapshot_memory_bytes() const { return std::max<size_t>(max_snapshot_log_bytes / 64, 64 << 10); }

  // Gives up what is damaged, instead of refusing to start: the log from its first bad record on, and the
  // changes to bad pages. For `rigor salvage`.
  bool salvage = false;

  // For tests. Without background threads, whoever waits for the log flushes it, whoever misses a page yields
  // and then reads it, and nothing is purged or checkpointed unless the test asks.
  bool background_threads = true;
  bool manual_flush = false;  // Then not even a waiter flushes: it parks until the test does.
  size_t page_bytes = 8192;   // These two are for a new folder.
  uint64_t segment_bytes = 16 << 20;
};

}  // namespace rigor::txn
