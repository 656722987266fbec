// The waits that only schedule: for a turn, and for the survivor of a deadlock. Neither can fail by a
// deadlock or a lock timeout, and both end when the transaction that they are for stalls.
#include <absl/cleanup/cleanup.h>

#include "engine/lock/lock_table.h"

namespace rigor::lock {

void LockTable::ParkForTurn(Locker& locker, Queue& queue, Partition& partition) {
  const Deadline give_up = locker.wait_.tenure <= Tenure::kPresumed
                               ? locker.Now() + locker.options_.deadlock_timeout
                               : kNoDeadline;
  for (Deadline look_at = Deadline::min(); locker.state_ == Locker::WaitState::kWaiting;) {
    if (const Deadline now = locker.Now(); now < look_at) {
      locker.waiter_->ParkInterruptibly(look_at);
    } else if (now >= give_up) {
      return;
    } else {
      const std::lock_guard partition_guard(partition.latch);
      const std::lock_guard graph_guard(graph_.latch_);
      look_at = std::min(ExpireTurn(queue, locker), give_up);
    }
  }
  WaitGraph::ThrowIfLost(locker);
}

Deadline LockTable::ExpireTurn(Queue& queue, const Locker& waiter) {
  const WaitOptions& options = waiter.options_;
  const Deadline now = waiter.Now();
  const Deadline later = now + options.turn_patience;
  std::optional<Claim> holder;
  queue.ForEachHolder(SetOf(Mode::kTurn), [&](const Claim& claim) {
    holder = claim;
    return false;
  });
  if (!holder) return later;

  Deadline expiry = queue.turn_granted_at + options.deadlock_timeout;
  if (holder->tenure == Tenure::kBrief)
    expiry = std::min(expiry, queue.turn_granted_at + options.turn_patience);
  if (holder->tenure != Tenure::kConfirmed) {
    expiry = std::min(expiry, graph_.FindStall(*holder->locker, waiter).lively_until);
  }
  if (expiry > now) return std::min(expiry, later);

  // The claim stays, since its locker's list of queues points here and only that locker may change the list.
  queue.Revoke(*holder->locker, [](const Claim&) { return true; });
  holder->mode = Mode::kExpiredTurn;
  queue.Grant(std::move(*holder));
  GrantWaiters(queue);
  return later;
}

void LockTable::AwaitSurvivor(Locker& victim) {
  Locker* survivor = nullptr;
  {
    const std::lock_guard guard(lockers_latch_);
    const auto found = lockers_.find(victim.survivor_.locker);
    if (found == lockers_.end()) return;
    survivor = found->second;
    const Target target{.kind = TargetKind::kTurn, .object_name = "the replay of a deadlock"};
    const auto report = [&](Locker& locker, bool granted) {
      return MakeReport(target, {.locker = &locker, .mode = Mode::kTurn}, granted);
    };
    LockReport wanted = report(victim, false);
    wanted.statement = victim.statement();
    graph_.Enter(victim, survivor, std::move(wanted), {{survivor, report(*survivor, true)}});
    if (survivor->ended_count_ != victim.survivor_.ended_count) {
      const std::lock_guard graph_guard(graph_.latch_);
      graph_.Leave(victim);
      return;
    }
  }
  const absl::Cleanup leave = [&] {
    const std::lock_guard guard(graph_.latch_);
    graph_.Leave(victim);
  };
  while (true) {
    std::unique_lock guard(graph_.latch_);
    if (victim.state_ != Locker::WaitState::kWaiting) break;
    const Deadline until =
        std::min(graph_.FindStall(*survivor, victim).lively_until, victim.replay_deadline_);
    guard.unlock();
    if (until <= victim.Now()) break;
    victim.waiter_->ParkInterruptibly(until);
  }
  WaitGraph::ThrowIfLost(victim);
}

}  // namespace rigor::lock
