#include "engine/txn/purge.h"

#include "common/error.h"

namespace rigor::txn {
namespace {

void EraseDeleted(DataFolder& folder, const Record& deletion, Lsn lsn) {
  const storage::TreeHandle tree = folder.store().FindTree(deletion.tree);
  if (tree == nullptr) return;
  Record record{.type = RecordType::kRedoOnly, .tree = deletion.tree, .key = deletion.key};
  folder.log().ReserveHeldBack(Record::kOverheadBytes + deletion.key.size());
  tree->Modify(
      deletion.key,
      [&](std::optional<std::string_view> value) {
        record.before = Version::Of(value).header;
        return record.before && record.before->record == lsn ? storage::Change::Erase()
                                                             : storage::Change::Keep();
      },
      [&](std::span<char> /*head*/) { folder.Append(record); }, storage::OnFullDisk::kProceed);
}

// Returns the record to look at next.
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
  }
  return previous;
}

}  // namespace

bool Purge(DataFolder& folder, size_t max_records) {
  Registry& registry = folder.registry();
  registry.Retire(folder.snapshots().FindHorizon(folder.options().max_snapshot_log_bytes));
  std::string bytes;
  while (const std::optional<Progress> job = registry.NextPurge()) {
    if (max_records == 0) return true;
    Lsn next = job->last;
    for (; next != Lsn::kNone && max_records > 0; --max_records) next = PurgeRecord(folder, next, bytes);
    registry.AdvancePurge(next);
  }
  return false;
}

}  // namespace rigor::txn
