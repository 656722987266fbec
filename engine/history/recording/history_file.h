#pragma once

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>

#include "common/file_system.h"
#include "common/logger.h"
#include "engine/history/audit/record_format.h"

namespace rigor::history {

// Writes events to a recording's file from a thread of its own, so that no session waits for that disk. When
// it is full, falls behind or fails, it closes itself and logs why. Thread-safe.
class HistoryFile {
 public:
  static constexpr size_t kMaxUnwrittenBytes = size_t{256} << 20;

  // Throws as Recorder::Start.
  HistoryFile(FileSystem& files, std::string path, uint64_t limit_bytes, Logger& logger);
  ~HistoryFile() { Close(); }

  const std::string& path() const { return path_; }
  bool is_open() const { return open_.load(std::memory_order_relaxed); }

  // Does nothing once it is closed.
  void Append(std::string_view events);
  // Returns once all is written. Only one may call it at a time.
  void Close();

 private:
  using Reason = event::Stop::Reason;

  // Requires the latch.
  void Refuse(Reason reason);
  void WriteUntilClosed();

  const std::string path_;
  const uint64_t limit_bytes_;
  Logger& logger_;
  std::unique_ptr<File> file_;

  std::mutex latch_;
  std::condition_variable closed_;
  std::atomic<bool> open_ = true;
  Reason reason_ = Reason::kAsked;
  std::string unwritten_;
  uint64_t promised_bytes_ = 0;  // The file's size once `unwritten_` is in it.
  std::thread thread_;
};

}  // namespace rigor::history
