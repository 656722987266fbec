#include "engine/txn/snapshots.h"

#include <algorithm>
#include <iterator>

#include "common/check.h"
#include "common/error.h"

namespace rigor::txn {
namespace {

void RaiseTo(std::atomic<Lsn>& mark, Lsn lsn) {
  Lsn seen = mark.load();
  while (seen < lsn && !mark.compare_exchange_weak(seen, lsn)) {
  }
}

}  // namespace

bool HeldSnapshots::AnyWithin(Lsn first, Lsn end) const {
  const auto next = std::ranges::upper_bound(older, first);
  return next != older.end() && *next <= end;
}

Snapshots::Pin::Pin(Snapshots& snapshots) : snapshots_(snapshots) {
  const std::lock_guard guard(snapshots_.latch_);
  place_ = snapshots_.pins_.size();
  snapshots_.pins_.push_back(this);
}

Snapshots::Pin::~Pin() {
  const std::lock_guard guard(snapshots_.latch_);
  snapshots_.pins_.back()->place_ = place_;
  snapshots_.pins_[place_] = snapshots_.pins_.back();
  snapshots_.pins_.pop_back();
}

Lsn Snapshots::Pin::Take() {
  const std::lock_guard guard(latch_);
  return held_.emplace_back(snapshots_.Now());
}

Lsn Snapshots::Pin::TakeLatest() {
  const std::lock_guard guard(latch_);
  return held_.emplace_back(snapshots_.log_.end_lsn());
}

void Snapshots::Pin::Release(Lsn snapshot) {
  const std::lock_guard guard(latch_);
  const auto found = std::find(held_.rbegin(), held_.rend(), snapshot);
  RIGOR_CHECK(found != held_.rend());
  held_.erase(std::next(found).base());
  if (snapshot < taken_away_before_ &&
      std::ranges::none_of(held_, [&](Lsn other) { return other < taken_away_before_; })) {
    excess_ = Excess::kNone;
  }
}

void Snapshots::Pin::Release() {
  RIGOR_CHECK(!held_.empty());
  Release(held_.back());
}

void Snapshots::Pin::ThrowTooOld(Excess excess) {
  throw SqlError(sqlstate::kSnapshotTooOld, "snapshot too old")
      .Detail(
          excess == Excess::kLog
              ? "More than max_snapshot_log_size of log has been written since it was taken."
              : "So many transactions have deleted rows or changed tables since it was taken that their list "
                "needs more memory than 1/64 of max_snapshot_log_size.")
      .Hint("Retry in a new transaction, or raise max_snapshot_log_size.");
}

void Snapshots::NoteCommit(Lsn commit, bool synchronous) {
  if (synchronous) {
    RaiseTo(newest_synchronous_, commit);
  } else {
    RaiseTo(past_asynchronous_, Lsn{Raw(commit) + 1});
  }
}

HeldSnapshots Snapshots::ListHeld() {
  HeldSnapshots held{.durable = log_.durable_lsn()};
  const std::lock_guard guard(latch_);
  for (Pin* pin : pins_) {
    const std::lock_guard pin_guard(pin->latch_);
    for (const Lsn snapshot : pin->held_) {
      if (snapshot >= pin->taken_away_before_ && snapshot < held.durable) held.older.push_back(snapshot);
    }
  }
  std::ranges::sort(held.older);
  return held;
}

void Snapshots::TakeAwayBefore(Lsn limit, Excess excess) {
  const std::lock_guard guard(latch_);
  for (Pin* pin : pins_) {
    const std::lock_guard pin_guard(pin->latch_);
    const auto is_lost_now = [&](Lsn snapshot) {
      return snapshot >= pin->taken_away_before_ && snapshot < limit;
    };
    if (std::ranges::none_of(pin->held_, is_lost_now)) continue;
    pin->taken_away_before_ = limit;
    pin->excess_ = excess;
  }
}

}  // namespace rigor::txn
