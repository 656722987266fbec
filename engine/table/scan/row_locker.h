#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "engine/table/scan/visibility_check.h"

namespace rigor::table {

// The row locks of one scan. It knows which of them it took anew, since only those may be given back.
class RowLocker {
 public:
  RowLocker(TxnState& txn, const Table& table, WaitPolicy policy);
  ~RowLocker();

  TableUse& use() { return use_ != nullptr ? *use_ : *(use_ = &txn_.Use(table_)); }

  // Makes it the current lock, in place of one that is kept.
  bool TryLock(std::string_view row_key, lock::Mode mode);
  // Waits for the lock, and holds it until TryLock asks for it or EndWait is called. Throws 55P03 with
  // kNoWait.
  void Wait(std::string_view row_key, lock::Mode mode, bool may_give_way = false);
  // Gives back what the waits so far have left.
  void EndWait() {
    if (waited_.held || blocked_ != nullptr) ReleaseWaited();
  }

  // These are about the current lock.
  void Keep() { current_.held = false; }
  void Release() { Release(current_); }
  // Trades it for a weaker one.
  void Weaken(lock::Mode mode);
  // Holds it as if Wait had just taken it.
  void Postpone();
  // Whether it is new, and the transaction has written nothing since.
  bool may_give_back() const { return current_.held && locked_at_ == txn_.writer.last(); }
  lock::Mode mode() const { return current_.mode; }

  // Another's predicate counts as an S lock on the row, so call this once a write lock is current.
  // `candidate` is the newest version. If this returns false the lock is not current any more: it has been
  // given up with kSkip, or else postponed after a wait.
  bool PassPredicates(const Candidate& candidate) {
    return !current_.held || table_.parts().state->predicates.HasOnly(use_->predicate_count()) ||
           AskPredicates(candidate);
  }

  // As Scanner::GiveBackRow and RetakeRow. After a false return the lock is postponed.
  bool GiveBack();
  bool is_given_back() const { return place_.has_value(); }
  bool Retake();

 private:
  struct FreshLock {
    bool held = false;
    lock::Mode mode = lock::Mode::kRead;
    std::string key;
  };
  struct BlockedLock;

  void Release(FreshLock& lock);
  void ReleaseWaited();
  bool AskPredicates(const Candidate& candidate);
  txn::Header ReadHeader() const;

  TxnState& txn_;
  const Table& table_;
  const WaitPolicy policy_;
  TableUse* use_ = nullptr;

  FreshLock current_;
  Lsn locked_at_ = Lsn::kNone;  // The transaction's last record when current_ was taken.
  FreshLock waited_;            // On a row that is yet to be looked at again.
  // A write lock that has waited for predicates. While this lasts, new scans queue behind it.
  std::unique_ptr<BlockedLock> blocked_;
  std::optional<TableUse::Place> place_;  // While the current lock is given back.
  txn::Header given_back_;                // The row's version then.
};

}  // namespace rigor::table
