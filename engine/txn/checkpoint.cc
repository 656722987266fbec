#include "engine/txn/checkpoint.h"

#include "common/error.h"

namespace rigor::txn {
namespace {

// Also the version of the log's records and of entries' headers.
constexpr uint64_t kFormatVersion = 1;

void AppendProgresses(std::string& out, const std::vector<Progress>& list) {
  AppendVarint(out, list.size());
  for (const Progress& progress : list) {
    AppendVarint(out, Raw(progress.id));
    AppendVarint(out, Raw(progress.first));
    AppendVarint(out, Raw(progress.last));
    AppendVarint(out, Raw(progress.prepare));
    AppendVarint(out, progress.has_garbage ? 1 : 0);
  }
}

std::vector<Progress> ReadProgresses(ByteReader& reader) {
  std::vector<Progress> list;
  for (uint64_t count = reader.Varint(); count > 0; --count) {
    list.push_back({TxnId{reader.Varint()}, Lsn{reader.Varint()}, Lsn{reader.Varint()}, Lsn{reader.Varint()},
                    reader.Varint() != 0});
  }
  return list;
}

}  // namespace

std::string CheckpointContents::Encode() const {
  std::string out;
  AppendVarint(out, kFormatVersion);
  AppendVarint(out, next_txn);
  AppendVarint(out, next_tree);
  AppendProgresses(out, unfinished);
  AppendProgresses(out, to_purge);
  return out;
}

CheckpointContents CheckpointContents::Decode(std::string_view bytes) {
  if (bytes.empty()) return {};
  ByteReader reader(bytes);
  if (const uint64_t version = reader.Varint(); version != kFormatVersion) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                   "the checkpoint has format version {}, but this server reads only {}", version,
                   kFormatVersion);
  }
  return {reader.Varint(), reader.Varint(), ReadProgresses(reader), ReadProgresses(reader)};
}

CheckpointResult TakeCheckpoint(DataFolder& folder) {
  const std::lock_guard guard(folder.checkpoint_latch());
  Lsn redo = Lsn::kNone;
  Lsn oldest_needed = Lsn::kNone;
  folder.store().Checkpoint(folder.log(), [&] {
    redo = folder.log().end_lsn();
    Registry::Contents registered = folder.registry().Describe();
    oldest_needed = std::min(redo, registered.oldest_needed);
    const CheckpointContents contents{folder.next_txn(), folder.next_tree(), std::move(registered.unfinished),
                                      std::move(registered.to_purge)};
    return storage::CheckpointState{redo, contents.Encode()};
  });
  folder.checkpoint_time() = std::chrono::steady_clock::now();
  // Judged at the cut, since recovery from this checkpoint needs all that was needed then.
  folder.log().Recycle(oldest_needed);
  return {redo, oldest_needed};
}

void RoomMaker::CheckpointIfNeeded() {
  if (failed_ || !folder_.store().NeedsCheckpointForRoom()) return;
  try {
    TakeCheckpoint(folder_);
  } catch (const SqlError& error) {
    failed_ = true;
    folder_.logger().Write(LogLevel::kError, fmt::format("checkpoint failed: {}", error.what()));
  }
}

}  // namespace rigor::txn
