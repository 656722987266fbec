#pragma once

#include "engine/table/scan/row_locker.h"
#include "engine/table/scan/snapshot_scan.h"

namespace rigor::table {

// READ COMMITTED's scan. It finds rows in the statement's snapshot, so it neither misses nor repeats one, but
// it waits for an uncommitted change that may match. If that commits, the statement starts again on a newer
// snapshot.
//
// A scan that locks its rows must give their newest versions. If one is newer than the snapshot, it goes on
// as PostgreSQL does, testing that version again, and the statement is run again at its end with all rows
// locked.
class ReadCommittedScan final : public SnapshotScan {
 public:
  ReadCommittedScan(const StatementView& statement, const Table& table, const ScanOptions& options)
      : SnapshotScan(statement, table, options, ReadMode::kStatementSnapshot),
        rows_(txn_, table, options.wait) {}

  bool Next(std::span<Value> row) override;
  void Reject() override;

  void GiveBackRow() override { rows_.GiveBack(); }
  bool RetakeRow() override;
  size_t UnwrittenRowBytes() const override { return rows_.may_give_back() ? unwritten_bytes_ : 0; }
  void ForgetRowLock() override { rows_.Release(); }

 private:
  void LeaveRange() override;

  bool Find(std::span<Value> row);
  Verdict Read(std::string_view key, Candidate& candidate, std::span<Value> row);
  Verdict Lock(std::string_view key, Candidate& candidate, std::span<Value> row);
  Verdict CheckChanged(Candidate& candidate, bool matched, std::span<Value> row);
  // Whether another's uncommitted change to the row could make it match, or could undo a match.
  bool IsInDoubt(std::string_view key, const Candidate& candidate, std::span<Value> row);
  bool IsNewerThanSnapshot(const Candidate& candidate);
  bool RefreshInPlace();

  RowLocker rows_;
  size_t unwritten_bytes_ = 0;
};

}  // namespace rigor::table
