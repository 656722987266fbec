#include <shared_mutex>

#include "engine/table/row_codec.h"
#include "engine/table/scan/scanner.h"

namespace rigor::table {

using lock::Mode;
using lock::Outcome;

bool Scanner::PrepareLocks() {
  return use_->Prepare(protocol_.row_mode.value_or(Mode::kRead), options_.wait);
}

void Scanner::LockKey() {
  if (TryLockMatch(range_.low)) return;
  if (options_.lock == RowLock::kNone && use_->HasPredicateOn(range_.low)) return;
  halt_key_ = range_.low;
  uncertain_ = false;
  WaitForRow();
  TryLockMatch(range_.low);
}

// X is for rows that match. U on a missing key lets readers by, but not a second who means to insert it.
void Scanner::WeakenKeyLock() {
  if (match_count_ != 0 || !current_.held || !IsWriteMode(current_.mode)) return;
  use_->TryLock(index_, current_.key, ReadCurrent(nullptr).deleted ? Mode::kUpdate : Mode::kRead);
  Release(current_);
}

[[gnu::noinline]] bool Scanner::TryLockMatch(std::string_view row_key) {
  const Mode mode = *protocol_.row_mode;
  if (waited_.held && waited_.mode == mode && waited_.key == row_key) {
    waited_.held = false;
    current_.held = true;
  } else {
    const Outcome outcome = use_->TryLock(table_.parts().primary(), row_key, mode);
    if (outcome == Outcome::kRefused) return false;
    current_.held = outcome == Outcome::kTaken;
  }
  current_.mode = mode;
  current_.key = row_key;
  locked_at_ = txn_.writer.last();
  return true;
}

// Waits in the mode that a match needs, so that two who will write the row queue instead of sharing it.
void Scanner::WaitForRow() {
  if (options_.wait == WaitPolicy::kNoWait) throw RowLockNotAvailable(table_.layout().name);
  waited_.mode = protocol_.row_mode.value_or(Mode::kRead);
  if (uncertain_ && waited_.mode == Mode::kKeyShare) waited_.mode = Mode::kRead;
  waited_.key = index_.RowKeyOf(halt_key_);
  waited_.held = use_->Lock(table_.parts().primary(), waited_.key, waited_.mode);
}

void Scanner::Release(FreshLock& lock) {
  if (lock.held) use_->Unlock(table_.parts().primary(), lock.key, lock.mode);
  lock.held = false;
}

void Scanner::AddPredicate() {
  predicate_ = &use_->AddPredicate({.owner = &txn_.locker,
                                    .space = {table_.shared_from_this(), &index_},
                                    .prefix_bytes = prefix_bytes_,
                                    .stem = range_.Stem(prefix_bytes_),
                                    .covered = {range_.low, range_.low},
                                    .condition = judge_.condition(),
                                    .statement = txn_.locker.statement()});
  if (!registered_) txn_.predicate_scanners.push_back(this);
  registered_ = true;
}

void Scanner::CoverUpTo(const lock::Span& rest) {
  predicate_->covered.low = options_.backward ? rest.high : range_.low;
  predicate_->covered.high = options_.backward ? range_.high : rest.low;
}

void Scanner::GiveBackReadAhead() {
  if (finished_ || predicate_ == nullptr || given_ == 0 || !takes_predicate() || takes_row_locks()) return;
  Rewind(false);
  const std::lock_guard guard(state_.latch);
  CoverUpTo(unread_);
  state_.predicates.WakeWritesBlockedBy(txn_.locker);
}

void Scanner::Reject() {
  if (!current_.held || locked_at_ != txn_.writer.last() || options_.lock == RowLock::kNone) return;
  if (takes_predicate()) {
    const std::lock_guard guard(state_.latch);
    CoverUpTo(unread_);
  } else if (statement_.level() >= IsolationLevel::kRepeatableRead && options_.wait != WaitPolicy::kSkip) {
    if (current_.mode == Mode::kRead) return;
    use_->TryLock(table_.parts().primary(), current_.key, Mode::kRead);
  }
  Release(current_);
}

// A missing row reads as deleted.
txn::Header Scanner::ReadCurrent(Row* row) const {
  txn::Header header{.deleted = true};
  state_.rows->Get(current_.key, [&](std::string_view value) {
    const txn::Version version = txn::Version::Of(value);
    header = *version.header;
    if (row != nullptr) DecodeRow(table_.layout(), version.payload, *row);
  });
  return header;
}

// Another's predicate counts as an S lock on the row. Returns false if the row is not to be given after all.
[[gnu::noinline]] bool Scanner::PassPredicates() {
  if (!current_.held || state_.predicates.idle()) return true;
  Row row(width());
  ReadCurrent(&row);
  const std::string key = current_.key;
  const lock::Write write{
      .row = table_.parts().primary().LockTarget(key), .mode = current_.mode, .old_row = row};
  lock::PredicateSet::Turn turn(state_.predicates, txn_.locker, write);
  do {
    std::shared_lock guard(state_.latch);
    std::vector<lock::Edge> blockers = turn.FindBlockers();
    if (blockers.empty()) return true;
    if (options_.wait != WaitPolicy::kWait) {
      Release(current_);
      if (options_.wait == WaitPolicy::kNoWait) throw RowLockNotAvailable(table_.layout().name);
      return false;
    }
    GiveBackRow();
    turn.Wait(std::move(blockers));
    guard.unlock();
    use_->AwaitTurn(key);
  } while (RetakeLock());
  return false;
}

void Scanner::GiveBackRow() {
  given_back_.reset();
  if (!current_.held || locked_at_ != txn_.writer.last()) return;
  given_back_ = ReadCurrent(nullptr);
  Release(current_);
}

bool Scanner::RetakeRow() {
  if (RetakeLock()) return true;
  if (recorder_ != nullptr) recorder_->Retract();
  return false;
}

bool Scanner::RetakeLock() {
  if (!given_back_) return true;
  current_.held = use_->Lock(table_.parts().primary(), current_.key, current_.mode);
  if (ReadCurrent(nullptr) == *given_back_) return true;
  std::swap(waited_, current_);
  Rewind(true);
  return false;
}

}  // namespace rigor::table
