#pragma once

#include <optional>
#include <vector>

#include "engine/table/scan/row_locker.h"
#include "engine/table/scan/scanner.h"

namespace rigor::table {

// A scan that reads the newest committed version of each row, and locks what it reads. Only a row that is
// asked for is locked or waited for. See README.md for why it sees or stops every write.
class LockingScan final : public Scanner {
 public:
  LockingScan(const StatementView& statement, const Table& table, const ScanOptions& options);

  bool Next(std::span<Value> row) override;
  void Reject() override;
  void EndSearch() override;
  void Pause() override;

  void GiveBackRow() override;
  bool RetakeRow() override;
  size_t UnwrittenRowBytes() const override {
    return use_.write_total() == writes_accounted_for_ ? unwritten_bytes_ : 0;
  }
  void LockDeferredRow() override;
  void ForgetRowLock() override;

 private:
  // What came of looking at a row.
  enum class Step : uint8_t {
    kMiss,
    kGive,   // verdict_ says how.
    kAgain,  // It has waited, so all that lies past the last row given must be read again.
  };

  void BeginRange(const KeyRange* range) override;
  void LeaveRange() override;

  bool Find(std::span<Value> row);
  Step ReadKey(std::span<Value> row);
  Step ReadLockedKey(std::span<Value> row);
  void Fill();
  void WaitBehind(const lock::PredicateSet::WriteAhead& ahead);
  Step Examine(std::string_view key, Candidate& candidate, std::span<Value> row);
  Step LockAndCheck(std::string_view key, Candidate& candidate, bool in_doubt, std::span<Value> row);
  Step Accept(const Candidate& candidate);
  Step Wait(std::string_view key, std::string_view row_key, lock::Mode mode);
  void LockAbsentValue(const KeyRange& range);
  bool SearchAgainInTurn();

  // Sets the predicate to the part of the range that comes before `rest`.
  void CoverUpTo(const lock::Span& rest);
  void NoteGivenRows();
  void TakeView();
  void ReleaseView();
  void CloseRange();
  bool may_give_way() const;

  RowLocker rows_;
  TableUse& use_;
  TurnTaker::Search search_;

  // Taken before the batch was copied. A version that it does not see may be uncommitted.
  Lsn view_ = Lsn::kNone;
  bool increments_pending_ = false;  // In the table, when the batch was copied.
  Verdict verdict_ = Verdict::kMiss;
  bool feeds_bulk_write_ = false;
  bool lock_deferred_ = false;  // The current row's.
  size_t unwritten_bytes_ = 0;
  // The transaction's writes to the table before the batch was copied, and since then to rows that this gave.
  uint64_t writes_accounted_for_ = 0;

  lock::PredicatePtr predicate_;            // Of this range.
  std::vector<lock::PredicatePtr> guards_;  // Of this search's earlier ranges.
  lock::Span covered_;                      // Scratch space.
  lock::Span ungiven_;                      // What lies past the last row given, but for gave_from_batch_.
  bool gave_from_batch_ = false;
  bool gave_any_ = false;
  uint32_t waits_since_row_ = 0;
  uint64_t last_ticket_ = 0;  // It does not wait behind writes that began to wait after this.
};

}  // namespace rigor::table
