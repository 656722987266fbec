#include "engine/table/table_use.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>
#include <shared_mutex>

#include "engine/table/row_codec.h"
#include "engine/table/txn_state.h"

namespace rigor::table {

using lock::Mode;
using lock::Outcome;

SqlError RowLockNotAvailable(std::string_view table) {
  return {sqlstate::kLockNotAvailable, "could not obtain lock on row in relation \"{}\"", table};
}

TableUse::TableUse(TxnState& txn, std::shared_ptr<TableState> state, Oid table, std::string name)
    : txn_(txn), state_(std::move(state)), table_(table), name_(std::move(name)) {}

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
  if (Covers(mode)) return true;
  const Mode intent = IsWriteMode(mode) ? Mode::kIntentWrite : Mode::kIntentRead;
  // The intent to write conflicts with all that the intent to read does.
  if ((whole_modes_ & lock::SetOf(intent, Mode::kIntentWrite)) == 0 &&
      !LockWhole(intent, policy == WaitPolicy::kWait)) {
    if (policy == WaitPolicy::kNoWait) throw RowLockNotAvailable(name_);
    return false;
  }
  Escalate(Mode::kWriteAll, write_count_, next_write_try_);
  Escalate(Mode::kReadAll, read_count_, next_read_try_);
  return true;
}

bool TableUse::Covers(Mode mode) const {
  const lock::ModeSet enough =
      IsWriteMode(mode) ? lock::SetOf(Mode::kWriteAll) : lock::SetOf(Mode::kWriteAll, Mode::kReadAll);
  return (whole_modes_ & enough) != 0;
}

bool TableUse::LockWhole(Mode mode, bool wait) {
  const lock::Request request{.target = lock::TableTarget(table_, name_), .mode = mode, .wait = wait};
  if (txn_.store.locks.Acquire(txn_.locker, request) == Outcome::kRefused) return false;
  whole_modes_ |= lock::SetOf(mode);
  return true;
}

void TableUse::Escalate(Mode mode, size_t& count, size_t& next_try) {
  const size_t threshold = txn_.options.lock_escalation_threshold;
  const bool must = count >= std::max(kMaxLocksPerTable, threshold);
  if (!must && (count <= threshold || count < next_try)) return;
  if (!LockWhole(mode, must)) {
    next_try = count + threshold / 4;
    return;
  }
  lock::ModeSet replaced = lock::SetOf(Mode::kKeyShare, Mode::kRead, Mode::kUpdate);
  if (mode == Mode::kWriteAll) replaced |= lock::SetOf(Mode::kIncrement, Mode::kWrite, Mode::kKeyWrite);
  txn_.store.locks.ReleaseKeys(txn_.locker, table_, replaced);
  DropPredicates();
  read_count_ = count = 0;
}

size_t& TableUse::CountOf(Mode mode) { return IsWriteMode(mode) ? write_count_ : read_count_; }

Outcome TableUse::TryLock(const Index& index, std::string_view key, Mode mode) {
  if (Covers(mode)) return Outcome::kAlreadyHeld;
  const Outcome outcome =
      txn_.store.locks.Acquire(txn_.locker, {.target = index.LockTarget(key), .mode = mode, .wait = false});
  if (outcome == Outcome::kTaken) ++CountOf(mode);
  return outcome;
}

bool TableUse::Lock(const Index& index, std::string_view key, Mode mode) {
  if (const Outcome outcome = TryLock(index, key, mode); outcome != Outcome::kRefused) {
    return outcome == Outcome::kTaken;
  }
  const absl::Cleanup learn = [&] {
    if (IsWriteMode(mode) && index.is_primary()) LearnFromDeadlock(key);
  };
  const WaitRecorder wait(txn_.recorder.get(), name_, &index, key);
  txn_.store.locks.Acquire(
      txn_.locker,
      {.target = index.LockTarget(key), .mode = mode, .in_front = index.is_primary() && HasPredicateOn(key)});
  ++CountOf(mode);
  return true;
}

void TableUse::Unlock(const Index& index, std::string_view key, Mode mode) {
  if (Covers(mode)) return;
  txn_.store.locks.Release(txn_.locker, index.LockTarget(key), mode);
  --CountOf(mode);
}

void TableUse::AwaitTurn(std::string_view row_key) {
  const absl::Cleanup learn = [&] { LearnFromDeadlock(row_key); };
  const WaitRecorder wait(txn_.recorder.get(), name_, key_format(), row_key);
  txn_.store.locks.graph().Await(txn_.locker);
}

lock::Predicate& TableUse::AddPredicate(lock::Predicate predicate) {
  predicates_.push_back(std::make_unique<lock::Predicate>(std::move(predicate)));
  state_->predicates.Add(*predicates_.back());
  ++read_count_;
  return *predicates_.back();
}

void TableUse::DropPredicates() {
  if (predicates_.empty()) return;
  {
    const std::lock_guard guard(state_->latch);
    for (const auto& predicate : predicates_) state_->predicates.Remove(*predicate);
    state_->predicates.WakeWritesBlockedBy(txn_.locker);
  }
  predicates_.clear();
}

const lock::Predicate* TableUse::FindOwnPredicate(std::string_view row_key) {
  std::string value;
  if (predicates_.empty() || !state_->rows->Get(row_key, value)) return nullptr;
  const txn::Version version = txn::Version::Of(value);
  if (!version.live()) return nullptr;
  const TableLayout& layout = layouts_.back()->layout();
  Row row(layout.columns.size());
  DecodeRow(layout, version.payload, row);
  const std::shared_lock guard(state_->latch);
  return state_->predicates.FindOwn(txn_.locker, row, row_key);
}

void TableUse::LearnFromDeadlock(std::string_view row_key) {
  if (!txn_.locker.TakeMetDeadlock() || !txn_.options.adaptive_update_locks) return;
  lock::StatementTagPtr reader;
  txn_.store.locks.ForEachClaim(txn_.locker, layouts_.back()->parts().primary().LockTarget(row_key),
                                [&](const lock::Claim& claim) {
                                  if (claim.mode == Mode::kRead) reader = claim.statement;
                                });
  try {
    const lock::Predicate* predicate = reader == nullptr ? FindOwnPredicate(row_key) : nullptr;
    if (predicate != nullptr) reader = predicate->statement;
  } catch (const SqlError&) {
    return;  // The row cannot be read, which the statement will find for itself.
  }
  if (reader != nullptr && reader->shape != 0) state_->learned.Learn(reader->shape);
}

bool TableUse::ReadsForUpdate() {
  const lock::StatementTagPtr& statement = txn_.locker.statement();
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
  txn_.locker.CountChangedRow();
  for (const uint64_t shape : shapes_awaiting_write_) state_->learned.NoteOutcome(shape, true);
  shapes_awaiting_write_.clear();
}

void TableUse::End(bool committed) {
  DropPredicates();
  if (!committed) return;
  for (const uint64_t shape : shapes_awaiting_write_) state_->learned.NoteOutcome(shape, false);
}

}  // namespace rigor::table
