#include "engine/table/recording/recording_switch.h"

#include <utility>

#include "engine/table/recording/recording.h"

namespace rigor::table {

std::shared_ptr<Recording> RecordingSwitch::current() {
  const std::lock_guard guard(latch_);
  on_ = recording_ != nullptr && recording_->file().is_open();
  return on_ ? recording_ : nullptr;
}

void RecordingSwitch::Start(FileSystem& files, const std::string& path, uint64_t limit_bytes,
                            Logger& logger) {
  const std::lock_guard guard(change_latch_);
  Replace(std::make_shared<Recording>(files, path, limit_bytes, logger));
}

void RecordingSwitch::Stop() {
  const std::lock_guard guard(change_latch_);
  Replace(nullptr);
}

void RecordingSwitch::Replace(std::shared_ptr<Recording> recording) {
  {
    const std::lock_guard guard(latch_);
    std::swap(recording_, recording);
    on_ = recording_ != nullptr;
  }
  if (recording != nullptr) recording->file().Close();
}

}  // namespace rigor::table
