#include "engine/txn/purge.h"

#include <new>
#include "common/error.h"
#include "engine/txn/checkpoint.h"

namespace rigor::txn {
namespace {

// No tree allows a longer key.
constexpr size_t kPurgeKeyBytes = 4096;

void EraseDeleted(DataFolder& folder, const Record& deletion, Lsn lsn) {
  const storage::TreeHandle tree = folder.store().FindTree(deletion.tree);
  if (tree == nullptr) return;
  Record record{.type = RecordType::kRedoOnly, .tree = deletion.tree, .key = deletion.key};

  tree->Modify(
      deletion.key,
      [&](std::optional<std::string_view> value) {
        record.before = Version::Of(value).header;
        return record.before && record.before->record == lsn ? storage::EntryChange::Erase()
                                                             : storage::EntryChange::Keep();
      },
      [&](std::span<char> /*head*/) { folder.Append(record); }, storage::OnFullDisk::kProceed);
}

// Returns the record to look at next, which is this one again if there was no memory for it.
Lsn PurgeRecord(DataFolder& folder, Lsn lsn, std::string& bytes) {
  Lsn previous = Lsn::kNone;
  try {
    folder.log().Read(lsn, bytes);
    const Record record = Record::Decode(bytes);
    previous = record.previous;
    if (record.type == RecordType::kScheduleDrop) {
      folder.FreeTree({.type = RecordType::kFreeTree, .tree = record.tree}, [] {});
    } else if (record.type == RecordType::kWrite && record.after && record.after->deleted) {
      EraseDeleted(folder, record, lsn);
    }
  } catch (const SqlError& error) {
    // What is left behind costs only space.
    folder.logger().Write(LogLevel::kError,
                          fmt::format("cannot purge the record at {}: {}", Raw(lsn), error.what()));
  } catch (const std::bad_alloc&) {
    return lsn;
  }
  return previous;
}

// Lets the transaction table forget what no snapshot needs, and takes away the snapshots that hold back too
// much.
void AdvanceHorizon(DataFolder& folder) {
  const Options& options = folder.options();
  Snapshots& snapshots = folder.snapshots();
  HeldSnapshots held = snapshots.ListHeld();
  if (Raw(held.durable) - Raw(held.horizon()) > options.max_snapshot_log_bytes) {
    snapshots.TakeAwayBefore(Lsn{Raw(held.durable) - options.max_snapshot_log_bytes},
                             Snapshots::Excess::kLog);
    held = snapshots.ListHeld();
  }
  folder.txn_table().Retire(held);
  while (!held.older.empty() && folder.txn_table().KeepsMoreThan(options.max_snapshot_memory_bytes())) {
    snapshots.TakeAwayBefore(Lsn{Raw(held.horizon()) + 1}, Snapshots::Excess::kMemory);
    held = snapshots.ListHeld();
    folder.txn_table().Retire(held);
  }
}

}  // namespace

bool Purge(DataFolder& folder, size_t max_records) {
  TxnTable& txn_table = folder.txn_table();
  AdvanceHorizon(folder);
  std::string bytes;
  FullDiskCheckpointer checkpointer(folder);
  while (const std::optional<TxnEntry> job = txn_table.NextPurge()) {
    if (max_records == 0) return true;
    Lsn next = job->last;
    // On a full disk, what the log holds back is for undo. The purge waits until there is room.
    const auto has_room = [&] { return folder.log().TryReserve(Record::kOverheadBytes + kPurgeKeyBytes); };
    for (; next != Lsn::kNone && max_records > 0 && has_room(); --max_records) {
      checkpointer.CheckpointIfNeeded();
      const Lsn after = PurgeRecord(folder, next, bytes);
      if (std::exchange(next, after) == after) break;
    }
    txn_table.AdvancePurge(next);
    if (next != Lsn::kNone) return max_records == 0;
  }
  return false;
}

void PurgeAll(DataFolder& folder) {
  folder.log().Flush();
  Purge(folder, SIZE_MAX);
}

}  // namespace rigor::txn
