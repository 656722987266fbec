#include "engine/table/scan/locking_scan.h"

#include <algorithm>

#include "engine/table/write/unique_keys.h"

namespace rigor::table {
namespace {

using lock::Mode;

// After this many waits with no row to show for them, a scan keeps what it has covered, so that it gets
// ahead.
constexpr uint32_t kMaxRereads = 4;

}  // namespace

LockingScan::LockingScan(const StatementView& statement, const Table& table, const ScanOptions& options)
    : Scanner(statement, table, options, ReadMode::kCommitted),
      rows_(txn_, table, options.wait),
      use_(rows_.use()) {
  if (options.lock != RowLock::kNone || options.wait != WaitPolicy::kWait || statement.is_constraint())
    txn_.HoldOn();
  reads_for_update_ = options.lock == RowLock::kNone &&
                      statement.level() >= IsolationLevel::kRepeatableRead && use_.ReadsForUpdate();
}

bool LockingScan::may_give_way() const {
  return txn_.may_give_way && statement_.level() >= IsolationLevel::kRepeatableRead;
}

void LockingScan::BeginRange(const KeyRange* range) {
  if (!whole_key_) ungiven_ = range_;
  gave_from_batch_ = gave_any_ = false;
  waits_since_row_ = 0;
  last_ticket_ = UINT64_MAX;
  if (range == nullptr) return;
  txn_.turns.BeginSearch(
      search_, {statement_, table_, index_, options_, *range, range_, whole_key_, visibility_.condition()});
  if (protocol_.locks_predicate && protocol_.row_mode.value_or(Mode::kRead) >= Mode::kUpdate)
    LockAbsentValue(*range);
}

// If T1 and T2 both find a unique value absent and then insert it, their predicates deadlock. With U on the
// value T2 waits here instead, as it would for a primary key. A value that is present is left to its row's
// lock.
void LockingScan::LockAbsentValue(const KeyRange& range) {
  const IndexLayout& layout = index_.layout();
  if (layout.uniqueness != Uniqueness::kImmediate || layout.parts.empty() ||
      range.equal.size() != layout.parts.size() || std::ranges::any_of(range.equal, &Value::is_null)) {
    return;
  }
  const std::string_view value = std::string_view(range_.low).substr(0, prefix_bytes_);
  use_.Prepare(Mode::kUpdate, options_.wait);
  if (FindOccupant(txn_, index_, value)) return;
  if (options_.wait == WaitPolicy::kNoWait) {
    if (use_.TryLock(index_, value, Mode::kUpdate) == lock::Outcome::kRefused)
      throw RowLockNotAvailable(use_.name());
  } else if (use_.Lock(index_, value, Mode::kUpdate) && FindOccupant(txn_, index_, value)) {
    use_.Unlock(index_, value, Mode::kUpdate);
  }
}

bool LockingScan::Next(std::span<Value> row) {
  if (finished_) return false;
  rows_.Keep();
  lock_deferred_ = false;
  const bool found = Validated([&] {
    while (!Find(row)) {
      if (gave_any_ || !SearchAgainInTurn()) return false;
    }
    return true;
  });
  rows_.EndWait();
  if (!found) {
    CloseRange();
    return Finish();
  }
  if (!std::exchange(gave_any_, true)) search_.NoteFound();
  waits_since_row_ = 0;
  return Give(current_, verdict_);
}

bool LockingScan::Find(std::span<Value> row) {
  while (true) {
    std::string_view key;
    Candidate candidate;
    if (has_entry()) {
      if (!TakeEntry(view_, key, candidate) || Examine(key, candidate, row) != Step::kGive) continue;
      current_ = key;
      return gave_from_batch_ = true;
    }
    if (exhausted_ || !use_.Prepare(protocol_.row_mode.value_or(Mode::kRead), options_.wait)) return false;
    if (!whole_key_) {
      Fill();
      continue;
    }
    const Step step = ReadKey(row);
    exhausted_ = step != Step::kAgain;
    current_ = range_.low;
    if (step == Step::kGive) return true;
  }
}

// Returns whether the search, which has found nothing, has given back its locks and waited for its turn.
bool LockingScan::SearchAgainInTurn() {
  if (txn_.turns.TryTurnOnAbsence(search_)) return false;
  rows_.Release();
  rows_.EndWait();
  Rewind();
  if (!whole_key_) ungiven_ = range_;
  Pause();
  txn_.turns.AwaitTurn(search_);
  return true;
}

LockingScan::Step LockingScan::ReadKey(std::span<Value> row) {
  const std::string_view key = range_.low;
  const Mode mode = protocol_.row_mode.value_or(Mode::kKeyShare);
  if (mode != Mode::kKeyShare && rows_.TryLock(key, mode)) return ReadLockedKey(row);
  if (protocol_.locks_key) {
    // If a predicate of its own has the row, whoever holds the lock is waiting for this transaction. But an
    // open scan also covers rows that it has yet to look at, which may be uncommitted, so those must go
    // first.
    txn_.PauseScans();
    if (options_.lock == RowLock::kNone && use_.HasPredicateOn(key)) return ReadLockedKey(row);
    return Wait(key, key, mode);
  }
  TakeView();
  Candidate candidate{key};
  return ReadRow(candidate) ? Examine(key, candidate, row) : Step::kMiss;
}

LockingScan::Step LockingScan::ReadLockedKey(std::span<Value> row) {
  Candidate candidate{range_.low};
  writes_accounted_for_ = use_.write_total();
  const bool present = ReadRow(candidate);
  verdict_ = present ? visibility_.CheckNewest(candidate, row) : Verdict::kMiss;
  if (verdict_ != Verdict::kMiss) return Accept(candidate);
  if (!protocol_.locks_key) {
    rows_.Release();
  } else if (IsWriteMode(*protocol_.row_mode)) {
    // X is for rows that match. For a missing key take U: plain readers can still see that it is absent, but
    // if T1 and T2 both run SELECT ... FOR UPDATE and then INSERT, T2 waits here instead of deadlocking at
    // the INSERT.
    rows_.Weaken(present && !candidate.header().deleted ? Mode::kRead : Mode::kUpdate);
  }
  return Step::kMiss;
}

void LockingScan::Fill() {
  NoteGivenRows();
  if (predicate_ == nullptr && (protocol_.locks_predicate || protocol_.guards_moves)) {
    using Kind = lock::Predicate::Kind;
    predicate_ = use_.AddPredicate({.owner = &txn_.locker,
                                    .kind = protocol_.locks_predicate ? Kind::kRead : Kind::kMoveGuard,
                                    .space = {table_.shared_from_this(), &index_},
                                    .prefix_bytes = prefix_bytes_,
                                    .condition = visibility_.condition(),
                                    .statement = txn_.locker.statement()});
  }
  std::optional<lock::PredicateSet::WriteAhead> ahead;
  if (protocol_.locks_predicate && options_.wait == WaitPolicy::kWait) {
    ahead = state_.predicates.FindWaitingWrite(*predicate_, unread_, options_.backward, last_ticket_);
  }
  lock::Span before_write;
  if (ahead) {
    before_write = unread_;
    (options_.backward ? before_write.low : before_write.high) =
        options_.backward ? ahead->key + '\0' : ahead->key;
    if (before_write.empty()) return WaitBehind(*ahead);
  }

  const lock::Span& keys = ahead ? before_write : unread_;
  if (predicate_ != nullptr) {
    covered_ = {options_.backward ? keys.low : range_.low, options_.backward ? range_.high : keys.high};
    state_.predicates.Cover(*predicate_, covered_);
    txn_.waiter->MayBePreempted();
    state_.predicates.AwaitAnnouncedWrites(*txn_.waiter);
  }
  TakeView();
  const bool ended = CopyBatch(keys);
  if (ended && ahead) StartAt(unread_, ahead->key);
  exhausted_ = ended && !ahead;
  if (!ended) CoverUpTo(unread_);
}

void LockingScan::WaitBehind(const lock::PredicateSet::WriteAhead& ahead) {
  last_ticket_ = std::min(last_ticket_, txn_.store.locks.graph().last_ticket());
  if (++waits_since_row_ > kMaxRereads) StartAt(ungiven_, ahead.key);
  rows_.EndWait();
  txn_.PauseScans();
  if (!state_.predicates.BeginWaitBehind(*predicate_, ahead)) return;
  const ObservedWait wait(txn_.observer.get(), table_.layout().name, nullptr, "");
  txn_.store.locks.graph().Await(txn_.locker, may_give_way());
}

LockingScan::Step LockingScan::Examine(std::string_view key, Candidate& candidate, std::span<Value> row) {
  // An increment that was pending at the copy may have been applied since. So look at the escrow first, and
  // then read the row again.
  const bool incremented = increments_pending_ && state_.escrow.HasOthers(candidate.row_key, txn_.locker);
  if (increments_pending_ && !ReadRow(candidate)) return Step::kMiss;

  const txn::Header header = candidate.header();
  const bool own = visibility_.IsOwn(header);
  if (!own && (incremented || !visibility_.Sees(header, view_))) {
    DoubtEntry(candidate, key);
    if (!visibility_.MayMatch(candidate, {.snapshot = view_, .incremented = incremented}, row))
      return Step::kMiss;
    return LockAndCheck(key, candidate, /*in_doubt=*/true, row);
  }
  if (own) DoubtEntry(candidate, key);
  verdict_ = own ? visibility_.CheckNewest(candidate, row) : visibility_.CheckAt(view_, candidate, row);
  if (verdict_ == Verdict::kMiss) return Step::kMiss;
  if (search_.wants_row_turns() && !txn_.turns.TryTurnOnRow(search_, candidate.row_key)) {
    rows_.EndWait();
    Pause();
    txn_.turns.AwaitTurn(search_);
    return Step::kAgain;
  }
  if (!protocol_.row_mode) return Step::kGive;
  lock_deferred_ = feeds_bulk_write_ && protocol_.locks_predicate && state_.users == 1;
  return lock_deferred_ ? Accept(candidate) : LockAndCheck(key, candidate, /*in_doubt=*/false, row);
}

// It waits in the mode that a match needs, so that two who will write the row queue instead of sharing it.
LockingScan::Step LockingScan::LockAndCheck(std::string_view key, Candidate& candidate, bool in_doubt,
                                            std::span<Value> row) {
  Mode mode = protocol_.row_mode.value_or(Mode::kRead);
  if (in_doubt && mode == Mode::kKeyShare) mode = Mode::kRead;
  use_.EscalateIfDue();
  if (!rows_.TryLock(candidate.row_key, mode)) return Wait(key, candidate.row_key, mode);

  // The predicate keeps a committed match from changing. Any other row may have changed since it was copied.
  if (in_doubt || !protocol_.locks_predicate) {
    const txn::Header judged = candidate.header();
    if (!ReadRow(candidate)) {
      verdict_ = Verdict::kMiss;
    } else if (in_doubt || candidate.header() != judged) {
      DoubtEntry(candidate, key);
      if (mode == Mode::kKeyShare) {
        rows_.Release();
        return LockAndCheck(key, candidate, /*in_doubt=*/true, row);
      }
      verdict_ = visibility_.CheckNewest(candidate, row);
    }
  }
  if (verdict_ == Verdict::kMiss || !protocol_.row_mode) {
    rows_.Release();
    return verdict_ == Verdict::kMiss ? Step::kMiss : Step::kGive;
  }
  rows_.Weaken(*protocol_.row_mode);
  return Accept(candidate);
}

LockingScan::Step LockingScan::Accept(const Candidate& candidate) {
  unwritten_bytes_ = visibility_.IsOwn(candidate.header()) ? 0 : candidate.stored.size();
  if (!IsWriteMode(*protocol_.row_mode) || rows_.PassPredicates(candidate)) return Step::kGive;
  return options_.wait == WaitPolicy::kSkip ? Step::kMiss : Step::kAgain;
}

LockingScan::Step LockingScan::Wait(std::string_view key, std::string_view row_key, Mode mode) {
  if (options_.wait == WaitPolicy::kSkip) return Step::kMiss;
  if (!whole_key_ && ++waits_since_row_ > kMaxRereads) {
    gave_from_batch_ = false;
    StartAt(ungiven_, key);
  }
  Pause();
  rows_.Wait(row_key, mode, may_give_way());
  return Step::kAgain;
}

void LockingScan::NoteGivenRows() {
  if (std::exchange(gave_from_batch_, false)) StartAfter(ungiven_, current_);
}

void LockingScan::CoverUpTo(const lock::Span& rest) {
  if (predicate_ == nullptr) return;
  covered_.low = options_.backward ? rest.high : range_.low;
  covered_.high = options_.backward ? range_.high : rest.low;
  state_.predicates.Cover(*predicate_, covered_);
}

void LockingScan::Pause() {
  ReleaseView();
  if (finished_ || whole_key_ || range_.empty()) return;
  NoteGivenRows();
  DropBatch();
  unread_ = ungiven_;
  exhausted_ = false;
  CoverUpTo(unread_);
}

void LockingScan::TakeView() {
  if (view_ != Lsn::kNone) txn_.pin.Validate();
  ReleaseView();
  view_ = txn_.pin.TakeLatest();
  writes_accounted_for_ = use_.write_total();
  increments_pending_ = !state_.escrow.empty();
}

void LockingScan::ReleaseView() {
  if (view_ != Lsn::kNone) txn_.pin.Release(std::exchange(view_, Lsn::kNone));
}

void LockingScan::LeaveRange() {
  Pause();
  rows_.EndWait();
  CloseRange();
}

void LockingScan::CloseRange() {
  ReleaseView();
  rows_.Keep();
  if (predicate_ == nullptr) return;
  if (protocol_.locks_predicate) {
    use_.KeepPredicate(std::exchange(predicate_, nullptr));
  } else {
    guards_.push_back(std::exchange(predicate_, nullptr));
  }
}

void LockingScan::EndSearch() {
  Stop();
  if (guards_.empty()) return;
  use_.DropPredicates(guards_);
  guards_.clear();
}

void LockingScan::Reject() {
  if (!rows_.may_give_back() || options_.lock == RowLock::kNone) return;
  const bool repeatable =
      statement_.level() >= IsolationLevel::kRepeatableRead && options_.wait != WaitPolicy::kSkip;
  if (repeatable && !protocol_.locks_predicate) {
    rows_.Weaken(Mode::kRead);
  } else {
    rows_.Release();
  }
  rows_.Keep();
}

void LockingScan::LockDeferredRow() {
  if (!std::exchange(lock_deferred_, false)) return;
  while (!rows_.TryLock(row_key(), *protocol_.row_mode)) rows_.Wait(row_key(), *protocol_.row_mode);
}

void LockingScan::ForgetRowLock() {
  rows_.Release();
  ++writes_accounted_for_;
  unwritten_bytes_ = 0;
  feeds_bulk_write_ = true;
}

// The predicate must let go of the row too, since it counts as an S lock. If the row turns out unchanged, the
// write lock guards it until the next batch is covered.
void LockingScan::GiveBackRow() {
  if (!rows_.GiveBack() || whole_key_) return;
  gave_from_batch_ = false;
  StartAt(ungiven_, current_);
  Pause();
}

bool LockingScan::RetakeRow() {
  const bool gave_back = rows_.is_given_back();
  if (rows_.Retake()) {
    if (gave_back && !whole_key_) {
      StartAfter(ungiven_, current_);
      Pause();
    }
    return true;
  }
  exhausted_ = false;
  if (observer_ != nullptr) observer_->Retract();
  return false;
}

}  // namespace rigor::table
