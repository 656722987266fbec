#include "engine/history/recording/recorder.h"

#include <utility>

#include "engine/history/recording/recording.h"
#include "engine/history/recording/txn_recorder.h"

namespace rigor::history {

std::shared_ptr<Recording> Recorder::current() {
  const std::lock_guard guard(latch_);
  on_ = recording_ != nullptr && recording_->file().is_open();
  return on_ ? recording_ : nullptr;
}

std::unique_ptr<table::TxnObserver> Recorder::BeginTransaction(const lock::Locker& locker,
                                                               const IsolationLevel& level) {
  if (!on_.load(std::memory_order_relaxed)) return nullptr;
  std::shared_ptr<Recording> recording = current();
  return recording != nullptr ? std::make_unique<TxnRecorder>(std::move(recording), locker, level) : nullptr;
}

std::string Recorder::path() {
  const std::shared_ptr<Recording> recording = current();
  return recording != nullptr ? recording->file().path() : "";
}

void Recorder::Start(FileSystem& files, const std::string& path, uint64_t limit_bytes, Logger& logger) {
  const std::lock_guard guard(change_latch_);
  Replace(std::make_shared<Recording>(files, path, limit_bytes, logger));
}

void Recorder::Stop() {
  const std::lock_guard guard(change_latch_);
  Replace(nullptr);
}

void Recorder::Replace(std::shared_ptr<Recording> recording) {
  {
    const std::lock_guard guard(latch_);
    std::swap(recording_, recording);
    on_ = recording_ != nullptr;
  }
  if (recording != nullptr) recording->file().Close();
}

}  // namespace rigor::history
