#include "engine/txn/snapshots.h"

#include <algorithm>

#include "common/error.h"

namespace rigor::txn {
namespace {

constexpr Lsn kTakenAway{UINT64_MAX};

void RaiseTo(std::atomic<Lsn>& mark, Lsn lsn) {
  Lsn seen = mark.load();
  while (seen < lsn && !mark.compare_exchange_weak(seen, lsn)) {
  }
}

}  // namespace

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
  // Read twice: a FindHorizon that missed the pin began before the second reading.
  if (takers_++ == 0) oldest_ = snapshots_.Now();
  return snapshots_.Now();
}

void Snapshots::Pin::Release() {
  if (--takers_ == 0) oldest_.store(Lsn::kNone, std::memory_order_release);
}

void Snapshots::Pin::Validate() const {
  if (oldest_.load() != kTakenAway) return;
  throw SqlError(sqlstate::kSnapshotTooOld, "snapshot too old")
      .Detail("More than max_snapshot_log_size of log has been written since it was taken.")
      .Hint("Retry in a new transaction, or raise max_snapshot_log_size.");
}

void Snapshots::NoteCommit(Lsn commit, bool synchronous) {
  if (synchronous) {
    RaiseTo(newest_synchronous_, commit);
  } else {
    RaiseTo(past_asynchronous_, Lsn{Raw(commit) + 1});
  }
}

Lsn Snapshots::FindHorizon(uint64_t max_age_bytes) {
  const Lsn durable = log_.durable_lsn();
  Lsn horizon = durable;
  const std::lock_guard guard(latch_);
  for (Pin* pin : pins_) {
    Lsn oldest = pin->oldest_.load();
    const bool too_old =
        oldest != Lsn::kNone && oldest < durable && Raw(durable) - Raw(oldest) > max_age_bytes;
    if (too_old && pin->oldest_.compare_exchange_strong(oldest, kTakenAway)) continue;
    if (oldest != Lsn::kNone) horizon = std::min(horizon, oldest);
  }
  return horizon;
}

}  // namespace rigor::txn
