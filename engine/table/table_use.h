#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "engine/table/parts.h"
#include "engine/table/table.h"

namespace rigor::table {

// One transaction's locks on the rows of one table: intention locks, key locks, predicates, and escalation.
class TableUse {
 public:
  // With this many locks on one table, a transaction waits for escalation instead of merely trying.
  static constexpr size_t kMaxLocksPerTable = 200'000;

  TableUse(TxnState& txn, std::shared_ptr<TableState> state, Oid table, std::string name);

  TableState& state() const { return *state_; }
  Oid table() const { return table_; }
  const std::string& name() const { return name_; }
  const std::vector<std::unique_ptr<lock::Predicate>>& predicates() const { return predicates_; }

  // Null for a prepared transaction.
  const lock::KeyFormat* key_format() const {
    return layouts_.empty() ? nullptr : &layouts_.back()->parts().primary();
  }

  // Keeps `table` alive for the locks that refer to its indexes.
  void Keep(const Table& table);

  // Call before each step that takes locks in `mode` or predicates, with no latch held. Takes the intention
  // lock, and escalates if that is due. Returns false only with kSkip.
  bool Prepare(lock::Mode mode, WaitPolicy policy = WaitPolicy::kWait);
  // Whether a lock on the whole table stands for `mode` on every key.
  bool Covers(lock::Mode mode) const;

  // May be called under any latch.
  lock::Outcome TryLock(const Index& index, std::string_view key, lock::Mode mode);
  // Returns whether it was taken anew. Throws as LockTable::Acquire.
  bool Lock(const Index& index, std::string_view key, lock::Mode mode);
  void Unlock(const Index& index, std::string_view key, lock::Mode mode);
  // Whether one of its own predicates locks the row. Requires that no latch is held.
  bool HasPredicateOn(std::string_view row_key) { return FindOwnPredicate(row_key) != nullptr; }

  // Parks for a write's turn, after Turn::Wait.
  void AwaitTurn(std::string_view row_key);

  // Requires the table's latch, held exclusively. The predicate lasts until Covers(kRead) or the end.
  lock::Predicate& AddPredicate(lock::Predicate predicate);

  // Whether the current statement has learned to read this table with U locks.
  bool ReadsForUpdate();
  void NoteWrite();

  // Frees the predicates. The lock table frees the rest.
  void End(bool committed);

 private:
  bool LockWhole(lock::Mode mode, bool wait);
  void Escalate(lock::Mode mode, size_t& count, size_t& next_try);
  void DropPredicates();
  const lock::Predicate* FindOwnPredicate(std::string_view row_key);
  void LearnFromDeadlock(std::string_view row_key);
  size_t& CountOf(lock::Mode mode);

  TxnState& txn_;
  const std::shared_ptr<TableState> state_;
  const Oid table_;
  const std::string name_;
  absl::InlinedVector<TablePtr, 1> layouts_;  // The one in use is last.

  lock::ModeSet whole_modes_ = 0;
  size_t read_count_ = 0;
  size_t write_count_ = 0;
  size_t next_read_try_ = 0;
  size_t next_write_try_ = 0;
  std::vector<std::unique_ptr<lock::Predicate>> predicates_;
  std::vector<uint64_t> shapes_awaiting_write_;
};

// Whether `mode` is for changing a row.
inline bool IsWriteMode(lock::Mode mode) {
  return mode == lock::Mode::kIncrement || mode == lock::Mode::kWrite || mode == lock::Mode::kKeyWrite;
}

// 55P03.
SqlError RowLockNotAvailable(std::string_view table);

}  // namespace rigor::table
