#include "storage/backup.h"

#include <memory>
#include <vector>

#include "common/error.h"
#include "common/logger.h"
#include "storage/data_file.h"
#include "storage/latch.h"
#include "storage/manifest.h"
#include "wal/log.h"

namespace rigor::storage {
namespace {

// A server holds these locks only briefly.
std::unique_ptr<FileLock> LockForBackup(FileSystem& files, const std::string& path) {
  for (Backoff backoff;; backoff.Pause()) {
    if (auto lock = files.TryLock(path, FileLock::Mode::kShared)) return lock;
  }
}

void CopyLog(FileSystem& files, const std::string& from, const std::string& to, Lsn redo_lsn,
             wal::Progress progress) {
  NullLogger logger;
  const wal::Log log(files, from, redo_lsn, {.read_only = true}, logger);
  log.CopyTo(to, progress);
}

}  // namespace

void RequireDataFolder(FileSystem& files, const std::string& folder) {
  if (Store::Exists(files, folder)) return;
  throw SqlError(sqlstate::kUndefinedFile, "\"{}\" is not a Rigor data folder: it has no file \"{}\"", folder,
                 kDataFileName);
}

std::unique_ptr<FileLock> KeepLog(FileSystem& files, const std::string& folder) {
  return LockForBackup(files, folder + "/" + std::string(wal::kFolderName));
}

Lsn ReadRedoLsn(FileSystem& files, const std::string& folder) {
  const std::unique_ptr<FileLock> keep_slots = LockForBackup(files, DataFile::PathIn(folder));
  return ReadCheckpoint(*DataFile::Open(files, folder, OpenMode::kRead, /*fsync=*/false))
      .manifest.state.redo_lsn;
}

void BackUp(FileSystem& files, const std::string& from, const std::string& to, wal::Progress progress) {
  RequireDataFolder(files, from);
  if (files.Exists(to) && !files.List(to).empty()) {
    throw SqlError(sqlstate::kDuplicateFile, "\"{}\" is not empty", to);
  }
  const std::unique_ptr<FileLock> keep_slots = LockForBackup(files, DataFile::PathIn(from));
  const std::unique_ptr<FileLock> keep_log = KeepLog(files, from);
  const std::unique_ptr<DataFile> source = DataFile::Open(files, from, OpenMode::kRead, /*fsync=*/false);
  const StoredCheckpoint checkpoint = ReadCheckpoint(*source);
  // A log without a data file is what marks the copy as unfinished.
  files.CreateFolder(to + "/" + std::string(wal::kFolderName));
  const std::vector<Location> blocks = checkpoint.ListBlocks();
  const uint64_t block_bytes = blocks.size() * source->page_bytes();
  uint64_t done_bytes = 0;
  CopyLog(files, from, to, checkpoint.manifest.state.redo_lsn,
          [&](uint64_t log_done_bytes, uint64_t log_bytes) {
            progress(done_bytes = log_done_bytes, log_bytes + block_bytes);
          });
  const uint64_t total_bytes = done_bytes + block_bytes;

  const std::unique_ptr<DataFile> copy =
      DataFile::CreateUnpublished(files, to, source->page_bytes(), /*fsync=*/true);
  if (!blocks.empty()) copy->GrowTo(Raw(blocks.back().slot));
  std::string block(source->page_bytes(), '\0');
  for (const Location location : blocks) {
    if (!source->ReadBlock(location, block)) {
      throw SqlError(sqlstate::kDataCorrupted, "slot {} of file \"{}\" is damaged", Raw(location.slot),
                     source->path())
          .Hint("Stop the server and run \"rigor check\" to see what is affected.");
    }
    copy->WriteBlock(location, block);
    progress(done_bytes += block.size(), total_bytes);
  }
  copy->SwitchRoot(source->manifest());
  copy->Publish();
  copy->Settle();
}

}  // namespace rigor::storage
