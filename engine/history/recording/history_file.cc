#include "engine/history/recording/history_file.h"

#include <chrono>
#include <filesystem>

#include "common/error.h"

namespace rigor::history {
namespace {

constexpr auto kWriteInterval = std::chrono::milliseconds(10);
constexpr size_t kStopBytes = kBlockHeaderBytes + 2;

bool IsReplaceable(FileSystem& files, const std::string& path) {
  std::error_code ignored;
  const std::filesystem::file_status status = std::filesystem::symlink_status(path, ignored);
  if (exists(status) && !is_regular_file(status)) return false;
  if (!files.Exists(path)) return true;
  // Of any version of the format.
  std::string start(kRecordingMagic.size() - 1, '\0');
  const size_t size = files.Open(path, OpenMode::kRead)->Read(0, start);
  return size == 0 || kRecordingMagic.starts_with(start);
}

// A restart after a crash must not wipe out the recording of that crash. The file is always a new one, so
// that it is private.
std::unique_ptr<File> CreateRecording(FileSystem& files, const std::string& path) {
  const std::string old_path = path + ".old";
  for (const std::string& name : {path, old_path}) {
    if (IsReplaceable(files, name)) continue;
    throw SqlError(sqlstate::kDuplicateFile, "\"{}\" exists and is not a recording", name)
        .Hint("Give record_history another name.");
  }
  if (files.Exists(path)) files.Rename(path, old_path);
  std::unique_ptr<File> file = files.Open(path, OpenMode::kCreate);
  file->Write(0, kRecordingMagic);
  return file;
}

}  // namespace

HistoryFile::HistoryFile(FileSystem& files, std::string path, uint64_t limit_bytes, Logger& logger)
    : path_(std::move(path)),
      limit_bytes_(limit_bytes),
      logger_(logger),
      file_(CreateRecording(files, path_)),
      promised_bytes_(kRecordingMagic.size()),
      thread_([this] { WriteUntilClosed(); }) {
  logger_.Write(LogLevel::kInfo, fmt::format("recording history to \"{}\"", path_));
}

void HistoryFile::Append(std::string_view events) {
  const std::lock_guard guard(latch_);
  if (!open_) return;
  const size_t bytes = events.size() + (unwritten_.empty() ? kBlockHeaderBytes : 0);
  if (promised_bytes_ + bytes + kStopBytes > limit_bytes_) return Refuse(Reason::kFull);
  if (unwritten_.size() > kMaxUnwrittenBytes) return Refuse(Reason::kSlowDisk);
  promised_bytes_ += bytes;
  unwritten_ += events;
}

void HistoryFile::Refuse(Reason reason) {
  if (!open_.exchange(false)) return;
  reason_ = reason;
  AppendEvent(unwritten_, event::Stop{reason});
  closed_.notify_one();
}

void HistoryFile::Close() {
  {
    const std::lock_guard guard(latch_);
    Refuse(Reason::kAsked);
  }
  if (thread_.joinable()) thread_.join();
}

// It never syncs: a failed sync stops the server, and no recording is worth that.
void HistoryFile::WriteUntilClosed() {
  uint64_t size = kRecordingMagic.size();
  std::string events;
  try {
    for (bool open = true; open; events.clear()) {
      {
        std::unique_lock guard(latch_);
        open = !closed_.wait_for(guard, kWriteInterval, [&] { return !open_; });
        std::swap(events, unwritten_);
      }
      if (events.empty()) continue;
      file_->Write(size, BlockHeader(events));
      file_->Write(size + kBlockHeaderBytes, events);
      size += kBlockHeaderBytes + events.size();
    }
    if (reason_ != Reason::kAsked) {
      logger_.Write(LogLevel::kWarning,
                    fmt::format("stopped recording history to \"{}\": {}", path_,
                                reason_ == Reason::kFull ? "it has reached record_history_limit"
                                                         : "the disk is too slow"));
    }
  } catch (const SqlError& error) {
    open_ = false;
    logger_.Write(LogLevel::kWarning, fmt::format("stopped recording history: {}", error.what()));
  }
  file_.reset();
}

}  // namespace rigor::history
