#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>

#include "common/file_system.h"
#include "common/logger.h"
#include "engine/table/observer.h"

namespace rigor::history {

class Recording;

// Records what transactions read and write, for `rigor audit`. See docs/histories.md. Thread-safe.
class Recorder final : public table::Observer {
 public:
  ~Recorder() override { Stop(); }

  // Records the transactions that begin from now on, in place of any recording before. An earlier recording
  // at `path` is renamed to end in ".old". Throws SqlError if `path` is anything else, or cannot be made.
  // `files` and `logger` must outlive the recording.
  void Start(FileSystem& files, const std::string& path, uint64_t limit_bytes, Logger& logger);
  // Blocks the thread until the file is complete. Transactions that are still open are left out.
  void Stop();
  // Empty if nothing is being recorded.
  std::string path();

  std::unique_ptr<table::TxnObserver> BeginTransaction(const lock::Locker& locker,
                                                       const IsolationLevel& level) override;

 private:
  // Null if there is none, or it has stopped by itself.
  std::shared_ptr<Recording> current();
  void Replace(std::shared_ptr<Recording> recording);

  std::atomic<bool> on_ = false;
  std::mutex change_latch_;  // Held through Start and Stop, which wait for the disk.
  std::mutex latch_;
  std::shared_ptr<Recording> recording_;
};

}  // namespace rigor::history
