#pragma once

#include <absl/container/flat_hash_map.h>

#include <array>
#include <atomic>
#include <chrono>
#include <memory>
#include <mutex>
#include <set>

#include "common/ids.h"
#include "engine/history/recording/history_file.h"
#include "engine/history/recording/recent_work.h"

namespace rigor::history {

// What the transactions of one recording share. Thread-safe.
class Recording {
 public:
  Recording(FileSystem& files, const std::string& path, uint64_t limit_bytes, Logger& logger)
      : file_(files, path, limit_bytes, logger) {}

  HistoryFile& file() { return file_; }
  event::Nanoseconds Now() const { return (std::chrono::steady_clock::now() - start_).count(); }

  // Returns the transaction's number.
  uint64_t Join();
  void Leave(uint64_t txn);
  // Transactions with lower numbers ended so long ago that their scans and writes may be forgotten: all those
  // that ran beside them have ended, and all that ran beside those.
  uint64_t horizon() const { return horizon_.load(std::memory_order_relaxed); }

  std::shared_ptr<RecentWork> WorkOn(TreeId table);

 private:
  void ForgetIdleTables();

  const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  HistoryFile file_;

  std::mutex latch_;
  uint64_t next_txn_ = 1;
  std::set<uint64_t> active_;
  // Newest first. Each was the next number at a time when all before the one after it had ended.
  std::array<uint64_t, 3> generations_{};
  std::atomic<uint64_t> horizon_ = 0;
  absl::flat_hash_map<TreeId, std::shared_ptr<RecentWork>> tables_;
};

}  // namespace rigor::history
