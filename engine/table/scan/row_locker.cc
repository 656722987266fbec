#include "engine/table/scan/row_locker.h"

namespace rigor::table {

using lock::Mode;
using lock::Outcome;

struct RowLocker::BlockedLock {
  BlockedLock(TxnState& txn, const Table& table, const TableUse& use, const Candidate& candidate, Mode mode)
      : key(candidate.row_key),
        version(candidate.header()),
        row(table.layout().columns.size()),
        write{.row = table.parts().primary().LockTarget(key),
              .mode = mode,
              .old_row = row,
              .spaces = table.parts().spaces},
        predicate_count(use.predicate_count()),
        check(use.state().predicates, txn.locker, write, predicate_count) {
    DecodeRow(table.layout(), txn::Version::Of(candidate.stored).payload, row);
    use.state().large_values.Read(row, table.parts().indexed_columns, txn.AsReader());
  }

  const std::string key;
  const txn::Header version;
  Row row;
  const lock::Write write;
  const size_t predicate_count;
  lock::PredicateSet::Check check;
};

RowLocker::RowLocker(TxnState& txn, const Table& table, WaitPolicy policy)
    : txn_(txn), table_(table), policy_(policy) {}

RowLocker::~RowLocker() = default;

bool RowLocker::TryLock(std::string_view row_key, Mode mode) {
  if (waited_.held && waited_.mode == mode && waited_.key == row_key) {
    waited_.held = false;
    current_.held = true;
  } else {
    const Outcome outcome = use().TryLock(table_.parts().primary(), row_key, mode);
    current_.held = outcome == Outcome::kTaken;
    if (outcome == Outcome::kRefused) return false;
  }
  current_.mode = mode;
  current_.key = row_key;
  locked_at_ = txn_.writer.last();
  txn_.waiter->MayBePreempted();
  return true;
}

void RowLocker::Wait(std::string_view row_key, Mode mode, bool may_give_way) {
  if (policy_ == WaitPolicy::kNoWait) throw RowLockNotAvailable(table_.layout().name);
  ReleaseWaited();
  waited_.mode = mode;
  waited_.key = row_key;
  waited_.held = use().Lock(table_.parts().primary(), waited_.key, mode, may_give_way);
}

void RowLocker::Release(FreshLock& lock) {
  if (std::exchange(lock.held, false)) use_->Unlock(table_.parts().primary(), lock.key, lock.mode);
}

void RowLocker::ReleaseWaited() {
  Release(waited_);
  blocked_.reset();
}

void RowLocker::Weaken(Mode mode) {
  if (!current_.held || mode == current_.mode) return;
  const Outcome outcome = use_->TryLock(table_.parts().primary(), current_.key, mode);
  if (outcome == Outcome::kRefused) return;
  Release(current_);
  current_.held = outcome == Outcome::kTaken;
  current_.mode = mode;
}

void RowLocker::Postpone() {
  Release(waited_);
  std::swap(waited_, current_);
}

bool RowLocker::AskPredicates(const Candidate& candidate) {
  if (blocked_ == nullptr || blocked_->key != candidate.row_key || blocked_->version != candidate.header() ||
      blocked_->predicate_count != use_->predicate_count()) {
    blocked_ = std::make_unique<BlockedLock>(txn_, table_, *use_, candidate, current_.mode);
  }
  if (blocked_->check.Pass()) {
    blocked_.reset();
    return true;
  }
  if (policy_ != WaitPolicy::kWait) {
    Release(current_);
    if (policy_ == WaitPolicy::kNoWait) throw RowLockNotAvailable(table_.layout().name);
    return false;
  }
  Release(waited_);
  current_.held = false;
  const Index& primary = table_.parts().primary();
  const TableUse::Place place(*use_, primary, current_.key, current_.mode);
  use_->AwaitPredicates(blocked_->check, blocked_->write);
  current_.held = use_->Lock(primary, current_.key, current_.mode);
  Postpone();
  return false;
}

// A missing row reads as deleted.
txn::Header RowLocker::ReadHeader() const {
  txn::Header header{.deleted = true};
  table_.parts().state->rows->Get(
      current_.key, [&](std::string_view stored) { header = txn::Header::Read(stored); }, *txn_.waiter);
  return header;
}

bool RowLocker::GiveBack() {
  if (!may_give_back()) return false;
  given_back_ = ReadHeader();
  current_.held = false;
  place_.emplace(*use_, table_.parts().primary(), current_.key, current_.mode);
  return true;
}

bool RowLocker::Retake() {
  if (!place_) return true;
  current_.held = use_->Lock(table_.parts().primary(), current_.key, current_.mode);
  place_.reset();
  if (ReadHeader() == given_back_) return true;
  Postpone();
  return false;
}

}  // namespace rigor::table
