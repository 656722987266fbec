#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "engine/table/observer.h"
#include "engine/table/scan/protocol.h"
#include "engine/table/scan/visibility_check.h"

namespace rigor::table {

// What a Cursor does. This part walks a range: it copies a batch of entries out of a leaf, and hands them on
// one at a time with no latch held. A subclass decides what is locked and which version is read.
class Scanner {
 public:
  Scanner(const Scanner&) = delete;
  Scanner& operator=(const Scanner&) = delete;
  virtual ~Scanner();

  void Seek(const KeyRange& range, RowConditionPtr condition);
  void SeekRow(std::string_view key, RowConditionPtr condition);
  virtual bool Next(std::span<Value> row) = 0;
  std::string_view row_key() const { return index_.RowKeyOf(current_); }
  virtual void Reject() {}
  void Stop();
  virtual void EndSearch() { Stop(); }

  // Covers nothing past the last row that Next gave, and forgets what it has read ahead.
  virtual void Pause() {}
  // Stops, and returns a scan of the statement's snapshot that goes on from here.
  std::unique_ptr<Scanner> ContinueInSnapshot();

  // For a write of the current row that must wait. Trades its lock, if Next took it anew, for a place in
  // line.
  virtual void GiveBackRow() {}
  // Takes the lock again. If the row has changed meanwhile, returns false, and Next will look at it again.
  virtual bool RetakeRow() { return true; }
  // The stored size of the current row, if the transaction is sure not to have written it. Otherwise 0.
  virtual size_t UnwrittenRowBytes() const { return 0; }
  // A scan that feeds a bulk write leaves a row unlocked if its predicate guards the row and the transaction
  // is alone on the table. A write that finds itself no longer alone calls this.
  virtual void LockDeferredRow() {}
  // For a write of the current row whose header stands for the lock.
  virtual void ForgetRowLock() {}

 protected:
  Scanner(const StatementView& statement, const Table& table, const ScanOptions& options, ReadMode read_mode);

  // Called once the range and the protocol are set. `range` is null for SeekRow.
  virtual void BeginRange(const KeyRange* /*range*/) {}
  // Called if the range is stopped before its end.
  virtual void LeaveRange() {}

  // Returns what `find` does. But neither that nor its error counts if a snapshot has been taken away
  // meanwhile.
  template <typename Find>
  bool Validated(Find find) {
    bool found = false;
    try {
      found = find();
    } catch (const SqlError&) {
      txn_.pin.Validate();
      throw;
    }
    txn_.pin.Validate();
    return found;
  }

  // Starts the range again.
  void Rewind();
  // Ends the range, and returns false.
  bool Finish();
  // Makes `key` the current row. Returns true, or throws the condition's error.
  bool Give(std::string_view key, Verdict verdict) {
    current_ = key;
    if (verdict == Verdict::kFailed) visibility_.ThrowFailure();
    if (observer_ != nullptr) ReportRow(key);
    return true;
  }

  bool has_entry() const { return next_entry_ != entry_count_; }
  // Copies the next batch from within `keys`, which begins where unread_ does, and moves unread_ past it.
  // Returns whether no entry of `keys` is left.
  bool CopyBatch(const lock::Span& keys);
  void DropBatch() { next_entry_ = entry_count_; }

  // Moves to the batch's next entry and sets `key`. Returns false if that leads to no row. With a `snapshot`,
  // which was taken before the batch, an entry that it sees as deleted leads to none.
  bool TakeEntry(Lsn snapshot, std::string_view& key, Candidate& candidate) {
    pacer_.Tick();
    key = batch_.key(next_entry_);
    candidate = {key, batch_.value(next_entry_++)};
    return index_.is_primary() || FollowEntry(snapshot, candidate);
  }
  // Reads the candidate's row as it is now. Returns false if there is none.
  bool ReadRow(Candidate& candidate);
  // Makes the judge compare the row with `key`, which is its entry's.
  void DoubtEntry(Candidate& candidate, std::string_view key) const {
    if (!index_.is_primary()) candidate.entry = key;
  }

  // These set where `span` begins in the scan's direction.
  void StartAt(lock::Span& span, std::string_view key) const;
  void StartAfter(lock::Span& span, std::string_view key) const;

  // Throws 40001 if the table or the index was stored after `snapshot`, and so lacks the versions that it
  // sees.
  void RequireTreesOlderThan(Lsn snapshot) const;

  const StatementView& statement_;
  TxnState& txn_;
  const Table& table_;
  const Index& index_;
  TableState& state_;
  const ScanOptions options_;
  VisibilityCheck visibility_;
  std::unique_ptr<ScanObserver> observer_;  // May be null.
  Pacer pacer_;
  bool reads_for_update_ = false;  // It has learned to.

  Protocol protocol_;
  lock::Span range_;
  size_t prefix_bytes_ = 0;
  bool whole_key_ = false;    // Then range_.low is the key.
  lock::Span unread_;         // What lies past the batch.
  bool exhausted_ = true;     // Nothing is unread.
  bool finished_ = true;      // Next has said so, or the range was stopped.
  std::string_view current_;  // The key of the row that Next gave.

 private:
  void Start(bool whole_key, RowConditionPtr condition);
  void ReportRow(std::string_view key);
  bool FollowEntry(Lsn snapshot, Candidate& candidate);

  storage::EntryBatch batch_;
  size_t next_entry_ = 0;
  size_t entry_count_ = 0;
  size_t batch_limit_ = 0;
  std::string stored_row_;
};

}  // namespace rigor::table
