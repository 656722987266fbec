#include "engine/table/locks/table_use.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>

#include "engine/table/row_codec.h"
#include "engine/table/txn_state.h"

namespace rigor::table {

using lock::Mode;
using lock::Outcome;

SqlError RowLockNotAvailable(std::string_view table) {
  return {sqlstate::kLockNotAvailable, "could not obtain lock on row in relation \"{}\"", table};
}

TableUse::TableUse(TxnState& txn, std::shared_ptr<TableState> state, Oid table, std::string name)
    : txn_(txn), state_(std::move(state)), table_(table), name_(std::move(name)) {
  ++state_->users;
}

TableUse::~TableUse() { --state_->users; }

TableUse::Place::Place(TableUse& use, const Index& index, std::string_view key, Mode mode)
    : txn_(use.txn_), index_(index), key_(key) {
  if (txn_.store.locks.StepAside(txn_.locker, index.LockTarget(key), mode)) --use.CountOf(mode);
}

TableUse::Place::~Place() { txn_.store.locks.Release(txn_.locker, index_.LockTarget(key_), Mode::kPlace); }

void TableUse::Keep(const Table& table) {
  if (layouts_.empty() || layouts_.back().get() != &table) {
    const auto kept = std::ranges::find(layouts_, &table, &TablePtr::get);
    if (kept == layouts_.end()) {
      layouts_.push_back(table.shared_from_this());
    } else {
      std::swap(*kept, layouts_.back());
    }
  }
}

bool TableUse::Prepare(Mode mode, WaitPolicy policy) {
  const Mode intent = IsWriteMode(mode) ? Mode::kIntentWrite : Mode::kIntentRead;
  // The intent to write conflicts with all that the intent to read does. Only a transaction that an older
  // release prepared can hold what they conflict with.
  if ((intents_ & lock::SetOf(intent, Mode::kIntentWrite)) == 0) {
    const lock::Request request{
        .target = lock::TableTarget(table_, name_), .mode = intent, .wait = policy == WaitPolicy::kWait};
    if (txn_.store.locks.Acquire(txn_.locker, request) == Outcome::kRefused) {
      if (policy == WaitPolicy::kNoWait) throw RowLockNotAvailable(name_);
      return false;
    }
    // A bulk load that was alone here may be storing a row without a lock. See TableState::users.
    if (intents_ == 0 && state_->implicit.HasOthers(false))
      state_->predicates.AwaitAnnouncedWrites(*txn_.waiter);
    intents_ |= lock::SetOf(intent);
  }
  EscalateIfDue();
  return true;
}

size_t& TableUse::CountOf(Mode mode) { return IsWriteMode(mode) ? write_count_ : read_count_; }

Outcome TableUse::TryLock(const Index& index, std::string_view key, Mode mode) {
  const lock::Target target = index.LockTarget(key);
  const Outcome outcome =
      txn_.store.locks.Acquire(txn_.locker, {.target = target, .mode = mode, .wait = false});
  if (outcome != Outcome::kTaken) return outcome;
  ++CountOf(mode);
  if (!state_->implicit.HasOthers(holds_implicit_)) return outcome;
  absl::Cleanup give_back = [&] { Unlock(index, key, mode); };
  if (state_->implicit.Blocks({txn_.locker, target, mode, FindBulkWriter(index, key, mode)})) {
    return Outcome::kRefused;
  }
  std::move(give_back).Cancel();
  return outcome;
}

bool TableUse::Lock(const Index& index, std::string_view key, Mode mode, bool may_give_way) {
  if (const Outcome outcome = TryLock(index, key, mode); outcome != Outcome::kRefused) {
    return outcome == Outcome::kTaken;
  }
  txn_.PauseScans();
  const bool of_row = index.is_primary();
  const lock::Request request{.target = index.LockTarget(key),
                              .mode = mode,
                              .in_front = of_row && HasPredicateOn(key),
                              .may_give_way = may_give_way};
  const absl::Cleanup learn = [&] {
    if (IsWriteMode(mode) && of_row) LearnFromDeadlock(nullptr, key);
  };
  const ObservedWait wait(txn_.observer.get(), name_, &index, key);
  while (true) {
    txn_.store.locks.Acquire(txn_.locker, request);
    ++CountOf(mode);
    if (!state_->implicit.HasOthers(holds_implicit_)) return true;
    // The lock is not kept during this wait, or the large transaction could not come back to its own row.
    absl::Cleanup give_back = [&] { Unlock(index, key, mode); };
    const ImplicitLocks::Request implicit{txn_.locker, request.target, mode,
                                          FindBulkWriter(index, key, mode)};
    if (!state_->implicit.Blocks(implicit)) {
      std::move(give_back).Cancel();
      return true;
    }
    std::move(give_back).Invoke();
    if (state_->implicit.BeginWait(implicit)) txn_.store.locks.graph().Await(txn_.locker, may_give_way);
  }
}

void TableUse::Unlock(const Index& index, std::string_view key, Mode mode) {
  if (txn_.store.locks.Release(txn_.locker, index.LockTarget(key), mode)) --CountOf(mode);
}

lock::PredicatePtr TableUse::AddPredicate(lock::PredicateTerms terms) {
  lock::PredicatePtr predicate = state_->predicates.Add(std::move(terms));
  ++predicate_count_;
  return predicate;
}

void TableUse::DropPredicates(std::span<const lock::PredicatePtr> predicates) {
  predicate_count_ -= predicates.size();
  state_->predicates.Remove(predicates, predicate_count_ == 0);
}

void TableUse::DropPredicatesOf(uint64_t statement) {
  const auto dropped = std::ranges::stable_partition(predicates_, [&](const lock::PredicatePtr& predicate) {
    return predicate->statement.number != statement;
  });
  DropPredicates(dropped);
  predicates_.erase(dropped.begin(), dropped.end());
}

void TableUse::AwaitPredicates(lock::PredicateSet::Check& check, const lock::Write& write) {
  txn_.PauseScans();
  if (check.BeginWait()) Await(write);
}

void TableUse::Await(const lock::Write& write) {
  const absl::Cleanup learn = [&] { LearnFromDeadlock(&write, write.row.key); };
  const ObservedWait wait(txn_.observer.get(), name_, key_format(), write.row.key);
  txn_.store.locks.graph().Await(txn_.locker);
}

// It runs during unwinding too, so it blocks on a page miss rather than park.
lock::PredicatePtr TableUse::FindOwnPredicate(std::string_view row_key) {
  std::string value;
  if (predicate_count_ == 0 || !state_->rows->Get(row_key, value)) return nullptr;
  const txn::Version version = txn::Version::Of(value);
  if (!version.live()) return nullptr;
  const Table& table = *layouts_.back();
  Row row(table.layout().columns.size());
  DecodeRow(table.layout(), version.payload, row);
  return state_->predicates.FindOwn(
      txn_.locker,
      {.row = table.parts().primary().LockTarget(row_key), .old_row = row, .spaces = table.parts().spaces});
}

void TableUse::LearnFromDeadlock(const lock::Write* write, std::string_view row_key) {
  if (!txn_.locker.TakeMetDeadlock() || !txn_.options.adaptive_update_locks) return;
  lock::StatementTagPtr reader;
  txn_.store.locks.ForEachClaim(txn_.locker, layouts_.back()->parts().primary().LockTarget(row_key),
                                [&](const lock::Claim& claim) {
                                  if (claim.mode == Mode::kRead) reader = claim.statement.tag;
                                });
  try {
    if (reader == nullptr) {
      const lock::PredicatePtr predicate =
          write != nullptr ? state_->predicates.FindOwn(txn_.locker, *write) : FindOwnPredicate(row_key);
      if (predicate != nullptr) reader = predicate->statement.tag;
    }
  } catch (const SqlError&) {
    return;  // The row cannot be read, which the statement will find for itself.
  }
  if (reader != nullptr && reader->shape != 0) state_->learned.Learn(reader->shape);
}

bool TableUse::ReadsForUpdate() {
  const lock::StatementTagPtr& statement = txn_.locker.statement().tag;
  if (statement == nullptr || !txn_.options.adaptive_update_locks ||
      !state_->learned.Contains(statement->shape)) {
    return false;
  }
  if (std::ranges::find(shapes_awaiting_write_, statement->shape) == shapes_awaiting_write_.end()) {
    shapes_awaiting_write_.push_back(statement->shape);
  }
  return true;
}

void TableUse::NoteWrite() {
  ++write_total_;
  txn_.locker.CountChangedRow();
  for (const uint64_t shape : shapes_awaiting_write_) state_->learned.NoteOutcome(shape, true);
  shapes_awaiting_write_.clear();
}

void TableUse::FreeRowLocks() {
  DropPredicates(predicates_);
  predicates_.clear();
  if (std::exchange(holds_implicit_, false)) state_->implicit.Remove(txn_.locker);
}

void TableUse::End(bool committed) {
  FreeRowLocks();
  if (!committed) return;
  for (const uint64_t shape : shapes_awaiting_write_) state_->learned.NoteOutcome(shape, false);
}

}  // namespace rigor::table
