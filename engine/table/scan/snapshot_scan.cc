#include "engine/table/scan/snapshot_scan.h"

#include "engine/table/scan/stand_in_index.h"

namespace rigor::table {

SnapshotScan::SnapshotScan(const Statement& statement, const Table& table, const ScanOptions& options,
                           Sight sight)
    : Scanner(statement, table, options, sight),
      index_too_new_(sight != Sight::kNewest && IsIndexNewerThan(statement.snapshot())) {}

bool SnapshotScan::Next(std::span<Value> row) {
  const bool found = Validated([&] { return Find(row); });
  statement_.NoteRead();
  return found;
}

// Flattened, since this runs for every row and the calls would cost as much as the work.
[[gnu::flatten]] inline bool SnapshotScan::Find(std::span<Value> row) {
  const Lsn snapshot = statement_.snapshot();
  const bool dirty = protocol_.sight == Sight::kNewest;
  std::string_view key;
  Candidate candidate;
  while (NextCandidate(snapshot, key, candidate)) {
    const Verdict verdict =
        dirty ? judge_.JudgeNewest(candidate, row) : judge_.JudgeAt(snapshot, candidate, row);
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
    if (index_too_new_) {
      if (NextStandIn(key, candidate)) return true;
      continue;
    }
    exhausted_ = CopyBatch(unread_);
    while (has_entry()) {
      if (TakeEntry(snapshot, key, candidate)) return true;
    }
  }
  return false;
}

bool SnapshotScan::NextStandIn(std::string_view& key, Candidate& candidate) {
  pacer_.Tick();
  if (stand_in_keys_.empty())
    stand_in_keys_ = ComputeIndexKeys(statement_, table_, index_, unread_, options_.backward);
  exhausted_ = stand_in_keys_.empty();
  if (exhausted_) return false;
  stand_in_key_ = std::move(stand_in_keys_.back());
  stand_in_keys_.pop_back();
  key = stand_in_key_;
  StartAfter(unread_, key);
  candidate = {.row_key = index_.RowKeyOf(key), .entry = key};
  return ReadRow(candidate);
}

}  // namespace rigor::table
