#include "engine/txn/checkpoint.h"

#include "common/error.h"

namespace rigor::txn {
namespace {

// What CheckpointContents::Decode reads.
std::string EncodeCheckpoint(DataFolder& folder, const TxnTable::Contents& registered) {
  std::string out;
  AppendVarint(out, kFormatVersion);
  AppendVarint(out, folder.next_txn().load());
  AppendVarint(out, folder.next_tree().load());
  AppendVarint(out, registered.unfinished.size());
  for (const TxnEntry& txn_entry : registered.unfinished) txn_entry.AppendTo(out);
  out.append(registered.to_purge);
  return out;
}

}  // namespace

CheckpointContents CheckpointContents::Decode(std::string_view bytes) {
  if (bytes.empty()) return {};
  ByteReader reader(bytes);
  const uint64_t version = reader.Varint();
  if (version == 0 || version > kFormatVersion) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState,
                   "the checkpoint has format version {}, but this server reads only up to {}", version,
                   kFormatVersion);
  }
  return {version, reader.Varint(), reader.Varint(), ReadTxnEntries(reader), ReadTxnEntries(reader)};
}

CheckpointResult TakeCheckpoint(DataFolder& folder) {
  const std::lock_guard guard(folder.checkpoint_latch());
  Lsn redo = Lsn::kNone;
  Lsn oldest_needed = Lsn::kNone;
  folder.store().Checkpoint(folder.log(), [&] {
    redo = folder.log().end_lsn();
    const TxnTable::Contents registered = folder.txn_table().Describe();
    oldest_needed = std::min(redo, registered.oldest_needed);
    return storage::CheckpointState{redo, EncodeCheckpoint(folder, registered)};
  });
  folder.checkpoint_time() = std::chrono::steady_clock::now();
  // Judged at the cut, since recovery from this checkpoint needs all that was needed then.
  folder.log().Recycle(oldest_needed);
  return {redo, oldest_needed};
}

void FullDiskCheckpointer::CheckpointIfNeeded() {
  if (failed_ || !folder_.store().NeedsCheckpointForRoom()) return;
  try {
    TakeCheckpoint(folder_);
  } catch (const SqlError& error) {
    failed_ = true;
    folder_.logger().Write(LogLevel::kError, fmt::format("checkpoint failed: {}", error.what()));
  }
}

}  // namespace rigor::txn
