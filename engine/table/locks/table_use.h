#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/bytes.h"
#include "engine/table/parts.h"
#include "engine/table/table.h"

namespace rigor::table {

// One transaction's locks on the rows of one table: intention locks, key locks, predicates, and escalation.
// No call may be made under a latch.
class TableUse {
 public:
  // A key's place in its queue, kept by a write that has given the lock back to wait for a predicate.
  class Place {
   public:
    Place(TableUse& use, const Index& index, std::string_view key, lock::Mode mode);
    Place(const Place&) = delete;
    Place& operator=(const Place&) = delete;
    ~Place();

   private:
    TxnState& txn_;
    const Index& index_;
    const std::string key_;
  };

  TableUse(TxnState& txn, std::shared_ptr<TableState> state, Oid table, std::string name);
  TableUse(const TableUse&) = delete;
  TableUse& operator=(const TableUse&) = delete;
  // Requires that the transaction's locks have been freed.
  ~TableUse();

  TableState& state() const { return *state_; }
  Oid table() const { return table_; }
  const std::string& name() const { return name_; }

  // Null for a prepared transaction.
  const lock::KeyFormat* key_format() const {
    return layouts_.empty() ? nullptr : &layouts_.back()->parts().primary();
  }

  // Keeps `table` alive for the locks that refer to its indexes.
  void Keep(const Table& table);

  // Call before each step that takes locks in `mode` or predicates. Takes the intention lock, and escalates
  // if that is due. Returns false only with kSkip.
  bool Prepare(lock::Mode mode, WaitPolicy policy = WaitPolicy::kWait);
  void EscalateIfDue();

  lock::Outcome TryLock(const Index& index, std::string_view key, lock::Mode mode);
  // Returns whether it was taken anew. Throws as LockTable::Acquire.
  bool Lock(const Index& index, std::string_view key, lock::Mode mode, bool may_give_way = false);
  // Does nothing if escalation has taken the lock over.
  void Unlock(const Index& index, std::string_view key, lock::Mode mode);

  // The caller has the new predicate until it passes it to KeepPredicate or DropPredicates.
  lock::PredicatePtr AddPredicate(lock::PredicateTerms terms);
  void KeepPredicate(lock::PredicatePtr predicate) { predicates_.push_back(std::move(predicate)); }
  void DropPredicates(std::span<const lock::PredicatePtr> predicates);
  // Those that are kept.
  const std::vector<lock::PredicatePtr>& predicates() const { return predicates_; }
  size_t predicate_count() const { return predicate_count_; }
  // Whether one of its own predicates locks the row.
  bool HasPredicateOn(std::string_view row_key) { return FindOwnPredicate(row_key) != nullptr; }

  // After `check`, which is about `write`, has failed to pass: waits until that may have changed.
  void AwaitPredicates(lock::PredicateSet::Check& check, const lock::Write& write);
  // Parks in a wait that the caller has begun in the graph, on behalf of `write`.
  void Await(const lock::Write& write);

  // Whether the current statement has learned to read this table with U locks.
  bool ReadsForUpdate();
  void NoteWrite();
  uint64_t write_total() const { return write_total_; }

  // Whether the headers of what it writes stand for its locks, so that it may give those back.
  bool writes_in_bulk() const { return headers_count_; }
  // Call before each write of this table that is about to be undone by a rollback to a savepoint.
  void KeepLockOf(const txn::Record& write);

  // For a prepared transaction.
  void SaveImplicitLocks(std::string& out) const;
  void RestoreImplicitLocks(ByteReader& reader);
  void TakeExactKeysOf(const TableUse& original);

  // For a statement that is to run again: frees the predicates that it took.
  void DropPredicatesOf(uint64_t statement);
  // Frees all that the lock table does not know of.
  void FreeRowLocks();
  void End(bool committed);

 private:
  // table_use.cc
  lock::PredicatePtr FindOwnPredicate(std::string_view row_key);
  void LearnFromDeadlock(const lock::Write* write, std::string_view row_key);
  size_t& CountOf(lock::Mode mode);

  // escalation.cc
  void JoinImplicit();
  void CountHeaders();
  void FoldKeyLocks(lock::ModeSet modes);
  void MergePredicates();
  bool HeaderStandsFor(const Index& index, std::string_view key, lock::Mode mode);
  // Null if it is none of this table's.
  const Index* FindIndex(TreeId tree) const;
  // The large transaction, if any, whose change to this key conflicts with `mode`.
  TxnId FindBulkWriter(const Index& index, std::string_view key, lock::Mode mode);

  TxnState& txn_;
  const std::shared_ptr<TableState> state_;
  const Oid table_;
  const std::string name_;
  absl::InlinedVector<TablePtr, 1> layouts_;  // The one in use is last.

  lock::ModeSet intents_ = 0;
  // Of its locks in the lock table. A restarted statement's stay counted.
  size_t read_count_ = 0;
  size_t write_count_ = 0;
  uint64_t write_total_ = 0;
  bool holds_implicit_ = false;
  bool headers_count_ = false;

  std::vector<lock::PredicatePtr> predicates_;
  size_t predicate_count_ = 0;  // With those that open scans have.
  size_t merged_count_ = 0;     // The size of predicates_ after the last merge.
  std::vector<uint64_t> shapes_awaiting_write_;
};

// 55P03.
SqlError RowLockNotAvailable(std::string_view table);

}  // namespace rigor::table
