#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/table/recording/scan_recorder.h"
#include "engine/table/scan/protocol.h"
#include "engine/table/scan/row_judge.h"

namespace rigor::table {

// What a Cursor does. It reads a range a stretch at a time, each under latches that it frees before it waits
// or returns. A stretch ends at the first row that needs a wait, so only a row that is asked for is waited
// for.
class Scanner {
 public:
  Scanner(const Statement& statement, const Table& table, const ScanOptions& options);
  Scanner(const Scanner&) = delete;
  Scanner& operator=(const Scanner&) = delete;
  ~Scanner();

  void Seek(const KeyRange& range, RowConditionPtr condition);
  void SeekRow(std::string_view key, RowConditionPtr condition);
  bool Next(std::span<Value> row);
  std::string_view row_key() const { return index_.RowKeyOf(current_key()); }
  void Reject();
  void Stop();

  // Narrows the predicate to what Next has given, and forgets the rest, which it will read again.
  void GiveBackReadAhead();

  // For a write of the current row that must wait. Frees its lock, if Next took it anew; may be called under
  // the table's latch.
  void GiveBackRow();
  // Takes the lock again. If the row has changed meanwhile, returns false, and Next will look at it again.
  bool RetakeRow();

 private:
  // A lock that this scanner took anew, and so may give back.
  struct FreshLock {
    bool held = false;
    lock::Mode mode = lock::Mode::kRead;
    std::string key;
  };
  // Why a stretch ended.
  enum class Halt : uint8_t { kEnd, kFull, kBlocked, kBehindWrite };

  void Start(bool whole_key, RowConditionPtr condition);
  std::string_view current_key() const { return whole_key_ ? range_.low : Key(given_ - 1); }
  std::string_view Key(size_t match) const;
  size_t width() const { return width_; }
  bool takes_row_locks() const { return protocol_.row_mode && !use_->Covers(*protocol_.row_mode); }
  bool takes_predicate() const { return protocol_.locks_predicate && !use_->Covers(lock::Mode::kRead); }

  // scanner.cc: reading.
  void Fill(std::span<Value> first_row);
  Halt ReadStretch(std::span<Value> first_row);
  Halt ReadAndCover(std::span<Value> first_row);
  Halt VisitEntries(const lock::Span& span, std::span<Value> first_row);
  Halt VisitStandInEntries(std::span<Value> first_row);
  // These return kEnd if the stretch may go on.
  Halt ExamineRow(std::string_view key, std::string_view value, std::span<Value> first_row);
  Halt ExamineIndexEntry(std::string_view key, std::optional<std::string_view> value,
                         std::span<Value> first_row);
  std::span<Value> RowForNextMatch(std::span<Value> first_row);
  Halt Consider(Verdict verdict, std::string_view key, std::string_view row_key);
  // These set where `span` begins in the scan's direction.
  void StartAt(lock::Span& span, std::string_view key) const;
  void StartAfter(lock::Span& span, std::string_view key) const;
  void Rewind(bool to_current_row);

  // scanner_locks.cc: locking.
  bool PrepareLocks();
  void LockKey();
  void WeakenKeyLock();
  bool TryLockMatch(std::string_view row_key);
  void WaitForRow();
  void AddPredicate();
  // Sets the predicate to the part of the range that comes before `rest`.
  void CoverUpTo(const lock::Span& rest);
  bool PassPredicates();
  bool RetakeLock();
  void Release(FreshLock& lock);
  txn::Header ReadCurrent(Row* row) const;

  const Statement& statement_;
  TxnState& txn_;
  const Table& table_;
  const Index& index_;
  TableState& state_;
  const ScanOptions options_;
  const size_t width_;
  const Sight sight_;
  RowJudge judge_;
  std::unique_ptr<ScanRecorder> recorder_;  // Null unless history is being recorded.
  TableUse* use_ = nullptr;                 // Null if nothing is locked.
  bool keeps_keys_ = true;                  // Those of the matches.
  bool learned_ = false;
  bool index_too_new_ = false;
  bool registered_ = false;  // In the transaction's predicate_scanners.

  Protocol protocol_;
  lock::Span range_;
  size_t prefix_bytes_ = 0;
  bool whole_key_ = false;  // Then range_.low is the key.
  lock::Span unread_;
  bool exhausted_ = true;                 // Nothing is unread.
  bool finished_ = true;                  // Next has said so, or the range was stopped.
  lock::Predicate* predicate_ = nullptr;  // Valid while takes_predicate().
  std::vector<std::string> stand_in_keys_;

  // The matches of the last stretch. The first was decoded straight into the caller's row.
  size_t max_matches_ = 0;
  size_t match_count_ = 0;
  size_t given_ = 0;
  size_t stretch_bytes_ = 0;
  bool locks_matches_ = false;
  bool last_match_failed_ = false;
  std::string keys_;
  absl::InlinedVector<uint32_t, 4> key_ends_;
  std::vector<Value> values_;
  size_t room_for_matches_ = 0;  // In values_.

  std::string halt_key_;    // Of the entry at which the last stretch ended.
  bool uncertain_ = false;  // It was blocked by a change, not merely by a lock.
  FreshLock waited_;        // On a row that is yet to be looked at again.
  FreshLock current_;
  Lsn locked_at_ = Lsn::kNone;             // The transaction's last record when current_ was taken.
  std::optional<txn::Header> given_back_;  // The version of the current row, while its lock is given back.
};

}  // namespace rigor::table
