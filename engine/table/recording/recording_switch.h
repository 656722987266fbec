#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>

#include "common/file_system.h"
#include "common/logger.h"

namespace rigor::table {

class Recording;

// Which recording new transactions join, if any. Thread-safe.
class RecordingSwitch {
 public:
  ~RecordingSwitch() { Stop(); }

  bool on() const { return on_.load(std::memory_order_relaxed); }
  // Null if there is none, or it has stopped by itself.
  std::shared_ptr<Recording> current();

  // As StartRecording and StopRecording.
  void Start(FileSystem& files, const std::string& path, uint64_t limit_bytes, Logger& logger);
  void Stop();

 private:
  void Replace(std::shared_ptr<Recording> recording);

  std::atomic<bool> on_ = false;
  std::mutex change_latch_;  // Held through Start and Stop, which wait for the disk.
  std::mutex latch_;
  std::shared_ptr<Recording> recording_;
};

}  // namespace rigor::table
