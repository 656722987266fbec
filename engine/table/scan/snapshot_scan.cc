#include "engine/table/scan/snapshot_scan.h"

namespace rigor::table {

SnapshotScan::SnapshotScan(const StatementView& statement, const Table& table, const ScanOptions& options,
                           ReadMode read_mode)
    : Scanner(statement, table, options, read_mode) {
  if (read_mode != ReadMode::kNewest) RequireTreesOlderThan(statement.snapshot());
}

bool SnapshotScan::Next(std::span<Value> row) {
  const bool found = Validated([&] { return Find(row); });
  statement_.NoteRead();
  return found;
}

// Flattened, since this runs for every row and the calls would cost as much as the work.
[[gnu::flatten]] inline bool SnapshotScan::Find(std::span<Value> row) {
  const Lsn snapshot = statement_.snapshot();
  const bool dirty = protocol_.read_mode == ReadMode::kNewest;
  std::string_view key;
  Candidate candidate;
  while (NextCandidate(snapshot, key, candidate)) {
    const Verdict verdict =
        dirty ? visibility_.CheckDirty(candidate, row) : visibility_.CheckAt(snapshot, candidate, row);
    if (verdict != Verdict::kMiss) return Give(key, verdict);
  }
  return Finish();
}

[[gnu::noinline]] bool SnapshotScan::Refill(Lsn snapshot, std::string_view& key, Candidate& candidate) {
  while (!exhausted_) {
    if (whole_key_) {
      exhausted_ = true;
      key = range_.low;
      candidate = {key};
      return ReadRow(candidate);
    }
    exhausted_ = CopyBatch(unread_);
    while (has_entry()) {
      if (TakeEntry(snapshot, key, candidate)) return true;
    }
  }
  return false;
}

}  // namespace rigor::table
