#include "engine/lock/lock_table.h"

#include <absl/cleanup/cleanup.h>
#include <absl/hash/hash.h>

#include <algorithm>
#include <tuple>

#include "common/check.h"

namespace rigor::lock {
namespace {

// No two of these conflict, so they need no queue until someone wants another mode.
constexpr ModeSet kWeakTableModes =
    SetOf(Mode::kAccessShare, Mode::kRowShare, Mode::kRowExclusive, Mode::kIntentRead, Mode::kIntentWrite);

bool IsWeak(Mode mode) { return (SetOf(mode) & kWeakTableModes) != 0; }

// A stronger mode does not stand in for a weaker one, so that either can be given back alone.
bool Satisfies(const Claim& claim, const Request& request) {
  return claim.mode == request.mode && claim.for_session == request.for_session;
}

Claim ClaimFor(Locker& locker, const Request& request) {
  return {.locker = &locker,
          .mode = request.mode,
          .for_session = request.for_session,
          .tenure = request.tenure,
          .format = request.target.format,
          .statement = locker.statement()};
}

}  // namespace

Queue* LockTable::Partition::Find(const Probe& probe) {
  const auto found = queues.find(probe);
  return found == queues.end() ? nullptr : found->second.get();
}

Queue& LockTable::Partition::FindOrAdd(const Probe& probe) {
  if (Queue* queue = Find(probe)) return *queue;
  auto queue = std::make_unique<Queue>(probe.target);
  const QueueKey key{probe.hash, queue.get()};
  return *queues.emplace(key, std::move(queue)).first->second;
}

LockTable::Probe LockTable::ProbeFor(const Target& target) {
  return {absl::HashOf(target.kind, target.space, absl::string_view(target.key.data(), target.key.size())),
          target};
}

void LockTable::Register(Locker& locker) {
  const std::lock_guard guard(lockers_latch_);
  locker.serial_ = ++last_serial_;
  lockers_.emplace(locker.serial_, &locker);
}

void LockTable::Unregister(Locker& locker) {
  const std::lock_guard guard(lockers_latch_);
  lockers_.erase(locker.serial_);
}

Outcome LockTable::Acquire(Locker& locker, const Request& request) {
  if (request.target.kind == TargetKind::kTable) return AcquireTable(locker, request);
  const Outcome outcome = AcquireQueued(locker, request);
  if (outcome != Outcome::kRefused || !request.wait || request.mode == Mode::kTurn) return outcome;
  // The wait was dropped: it was behind a kPlace, whose write waits for this very transaction.
  Request passing = request;
  passing.in_front = true;
  return AcquireQueued(locker, passing);
}

Outcome LockTable::AcquireTable(Locker& locker, const Request& request) {
  const Oid table = request.target.object;
  if (locker.HoldsTable(table, SetOf(request.mode))) return Outcome::kAlreadyHeld;
  Locker::TableLock lock{table, std::string(request.target.object_name), ClaimFor(locker, request)};
  const bool weak = IsWeak(request.mode);
  if (weak) {
    const std::lock_guard guard(locker.tables_latch_);
    if (StrongCount(table) == 0) {
      locker.tables_.push_back(std::move(lock));
      return Outcome::kTaken;
    }
  } else {
    ++StrongCount(table);
  }
  absl::Cleanup uncount = [&] {
    if (!weak) --StrongCount(table);
  };
  if (!weak) QueueWeakLocks(request.target);
  if (AcquireQueued(locker, request) == Outcome::kRefused) return Outcome::kRefused;
  std::move(uncount).Cancel();
  lock.queued = true;
  const std::lock_guard guard(locker.tables_latch_);
  locker.tables_.push_back(std::move(lock));
  return Outcome::kTaken;
}

void LockTable::QueueWeakLocks(const Target& table) {
  const Probe probe = ProbeFor(table);
  Partition& partition = PartitionOf(probe);
  const std::lock_guard lockers_guard(lockers_latch_);
  for (const auto& [serial, locker] : lockers_) {
    const std::lock_guard tables_guard(locker->tables_latch_);
    for (Locker::TableLock& lock : locker->tables_) {
      if (lock.table != table.object || lock.queued) continue;
      // Nobody waits there yet: each strong request has been through this loop first.
      const std::lock_guard partition_guard(partition.latch);
      partition.FindOrAdd(probe).Grant(lock.claim);
      lock.queued = true;
    }
  }
}

Outcome LockTable::AcquireQueued(Locker& locker, const Request& request) {
  const Probe probe = ProbeFor(request.target);
  Partition& partition = PartitionOf(probe);
  Claim claim = ClaimFor(locker, request);

  std::unique_lock partition_guard(partition.latch);
  Queue& queue = partition.FindOrAdd(probe);
  ModeSet held = 0;
  bool satisfied = false;
  queue.ForEachHeldBy(locker, [&](const Claim& own) {
    held |= SetOf(own.mode);
    satisfied |= Satisfies(own, request) || own.mode == Mode::kExpiredTurn;
  });
  if (satisfied) return Outcome::kAlreadyHeld;
  const Queue::Place place = queue.PlaceFor(held, request.in_front);
  const bool blocked = !request.force && queue.Blocks(claim, place);
  if (blocked && !request.wait) return Outcome::kRefused;

  if (!blocked && !queue.has_waiters()) {
    queue.Grant(std::move(claim));
  } else {
    const std::lock_guard graph_guard(graph_.latch_);
    if (blocked) {
      queue.AddWaiter(std::move(claim), place);
      queue.aging_waiters += locker.goes_by_age() ? 1 : 0;
      locker.wait_ = {.queue = &queue, .mode = request.mode, .place = place, .tenure = request.tenure};
      graph_.Begin(locker);
    } else {
      queue.Grant(std::move(claim));
    }
    // Waiters that this request has passed now wait for it too, so they must compare their ages with its.
    if (queue.aging_waiters != 0 && (place < 0 || !blocked)) {
      queue.ForEachWaiter(kAllModes, INT64_MAX, [](const Claim& waiter) {
        WaitGraph::ApplyAgePolicy(*waiter.locker);
        return true;
      });
    }
  }
  partition_guard.unlock();

  if (blocked && !AwaitGrant(locker, queue, partition, probe, request)) return Outcome::kRefused;
  if (held == 0 && queue.kind != TargetKind::kTable) locker.queues_.push_back(&queue);
  return Outcome::kTaken;
}

bool LockTable::AwaitGrant(Locker& locker, Queue& queue, Partition& partition, const Probe& probe,
                           const Request& request) {
  absl::Cleanup withdraw = [&] {
    const std::lock_guard partition_guard(partition.latch);
    const std::lock_guard graph_guard(graph_.latch_);
    if (locker.state_ == Locker::WaitState::kOver) {
      // An interrupt has crossed with the grant.
      queue.Revoke(locker, [&](const Claim& claim) {
        return Satisfies(claim, request) || claim.mode == Mode::kExpiredTurn;
      });
    } else {
      queue.RemoveWaiter(request.mode, locker.wait_.place);
      queue.aging_waiters -= locker.goes_by_age() ? 1 : 0;
    }
    graph_.Leave(locker);
    GrantWaiters(queue);
    if (queue.empty()) partition.queues.erase(probe);
  };
  if (request.mode == Mode::kTurn) {
    ParkForTurn(locker, queue, partition);
  } else {
    graph_.Park(locker, request.may_give_way);
  }
  if (locker.state_ != Locker::WaitState::kOver) return false;
  std::move(withdraw).Cancel();
  const std::lock_guard guard(graph_.latch_);
  graph_.Leave(locker);
  return true;
}

void LockTable::GrantWaiters(Queue& queue) {
  queue.GrantWaiters([&](const Claim& claim) {
    if (claim.locker->state_ != Locker::WaitState::kWaiting) return false;
    queue.aging_waiters -= claim.locker->goes_by_age() ? 1 : 0;
    WaitGraph::End(*claim.locker, Locker::WaitState::kOver);
    return true;
  });
}

bool LockTable::RemoveClaims(Locker& locker, const Target& target, Queue::Visitor chosen) {
  const Probe probe = ProbeFor(target);
  Partition& partition = PartitionOf(probe);
  const std::lock_guard partition_guard(partition.latch);
  const auto found = partition.queues.find(probe);
  if (found == partition.queues.end()) return false;
  Queue& queue = *found->second;

  std::unique_lock graph_guard(graph_.latch_, std::defer_lock);
  if (queue.has_waiters()) graph_guard.lock();
  const bool holds_more = queue.Revoke(locker, chosen);
  if (graph_guard) GrantWaiters(queue);
  if (queue.empty()) partition.queues.erase(found);
  return holds_more;
}

bool LockTable::Release(Locker& locker, const Target& target, Mode mode, bool for_session) {
  const auto held = std::find_if(locker.queues_.rbegin(), locker.queues_.rend(),
                                 [&](const Queue* queue) { return queue->target() == target; });
  if (held == locker.queues_.rend()) return false;
  bool released = false;
  const auto chosen = [&](const Claim& claim) {
    const bool is_it = claim.mode == mode || (mode == Mode::kTurn && claim.mode == Mode::kExpiredTurn);
    released |= is_it && claim.for_session == for_session;
    return is_it && claim.for_session == for_session;
  };
  if (!RemoveClaims(locker, target, chosen)) locker.queues_.erase(held.base() - 1);
  return released;
}

bool LockTable::StepAside(Locker& locker, const Target& target, Mode mode) {
  AcquireQueued(locker, {.target = target, .mode = Mode::kPlace, .force = true});
  return Release(locker, target, mode);
}

void LockTable::ReleaseIf(Locker& locker, absl::FunctionRef<bool(const Queue&, const Claim&)> chosen) {
  std::erase_if(locker.queues_, [&](const Queue* queue) {
    return !RemoveClaims(locker, queue->target(), [&](const Claim& claim) { return chosen(*queue, claim); });
  });
}

void LockTable::EndTransaction(Locker& locker, bool keep_turns) {
  // The turns go last, so that whoever gets one finds the rows free.
  std::erase_if(locker.queues_, [&](const Queue* queue) {
    return queue->kind != TargetKind::kTurn &&
           !RemoveClaims(locker, queue->target(), [](const Claim& claim) { return !claim.for_session; });
  });
  if (!locker.tables_.empty()) {
    const std::lock_guard guard(locker.tables_latch_);
    for (const Locker::TableLock& lock : locker.tables_) {
      if (lock.queued)
        RemoveClaims(locker, TableTarget(lock.table, lock.name), [](const Claim&) { return true; });
      if (!IsWeak(lock.claim.mode)) --StrongCount(lock.table);
    }
    locker.tables_.clear();
  }
  std::erase_if(locker.queues_, [&](const Queue* queue) {
    return queue->kind == TargetKind::kTurn &&
           !RemoveClaims(locker, queue->target(),
                         [&](const Claim& claim) { return !keep_turns || claim.mode == Mode::kExpiredTurn; });
  });
  // AwaitSurvivor adds its edge and then reads this count, so one of the two sees the other.
  ++locker.ended_count_;
  graph_.Release(&locker, locker);
  if (locker.doomed_) {
    // Whoever wounded it holds the latch until the interrupt is raised.
    const std::lock_guard guard(graph_.latch_);
    locker.doomed_ = locker.lost_deadlock_ = false;
    locker.waiter_->Clear(Interrupt::kWounded);
  }
}

void LockTable::ForEachClaim(const Locker& locker, const Target& target,
                             absl::FunctionRef<void(const Claim&)> visit) {
  const Probe probe = ProbeFor(target);
  Partition& partition = PartitionOf(probe);
  const std::lock_guard guard(partition.latch);
  if (const Queue* queue = partition.Find(probe)) queue->ForEachHeldBy(locker, visit);
}

void LockTable::ForEachLock(Locker& locker, absl::FunctionRef<void(const Target&, const Claim&)> visit) {
  for (const Locker::TableLock& lock : locker.tables_) visit(TableTarget(lock.table, lock.name), lock.claim);
  for (const Queue* queue : locker.queues_) {
    std::vector<Claim> claims;
    ForEachClaim(locker, queue->target(), [&](const Claim& claim) { claims.push_back(claim); });
    for (const Claim& claim : claims) visit(queue->target(claim.format), claim);
  }
}

std::vector<LockReport> LockTable::ListLocks() {
  std::vector<LockReport> locks;
  const std::lock_guard lockers_guard(lockers_latch_);
  for (const auto& [serial, locker] : lockers_) {
    const std::lock_guard guard(locker->tables_latch_);
    for (const Locker::TableLock& lock : locker->tables_) {
      if (!lock.queued) locks.push_back(MakeReport(TableTarget(lock.table, lock.name), lock.claim, true));
    }
  }
  for (Partition& partition : partitions_) {
    const std::lock_guard guard(partition.latch);
    for (const auto& entry : partition.queues) {
      const Queue& queue = *entry.second;
      if (queue.kind == TargetKind::kTurn) continue;
      const auto list = [&](const Claim& claim, bool granted) {
        locks.push_back(queue.Report(claim, granted));
        return true;
      };
      queue.ForEachHolder(~SetOf(Mode::kPlace), [&](const Claim& claim) { return list(claim, true); });
      queue.ForEachWaiter(kAllModes, INT64_MAX, [&](const Claim& claim) { return list(claim, false); });
    }
  }
  return locks;
}

void LockTable::CheckInvariants() {
  for (Partition& partition : partitions_) {
    const std::lock_guard partition_guard(partition.latch);
    const std::lock_guard graph_guard(graph_.latch_);
    for (const auto& entry : partition.queues) {
      const Queue& queue = *entry.second;
      RIGOR_CHECK(!queue.empty());
      RIGOR_CHECK(queue.ForEachHolder(~SetOf(Mode::kPlace),
                                      [&](const Claim& claim) { return !queue.Blocks(claim, INT64_MIN); }));
      RIGOR_CHECK(queue.ForEachWaiter(kAllModes, INT64_MAX, [&](const Claim& claim) {
        return claim.locker->state_ != Locker::WaitState::kWaiting ||
               queue.Blocks(claim, claim.locker->wait_.place);
      }));
    }
  }
  const std::lock_guard guard(graph_.latch_);
  for (const auto& [serial, waiter] : graph_.waiters_) {
    if (waiter->options_.policy == DeadlockPolicy::kTimeout) continue;
    const std::vector<Locker*> cycle = graph_.FindCycle(*waiter);
    std::vector<WaitReport> waits;
    waits.reserve(cycle.size());
    for (size_t i = 0; i < cycle.size(); ++i)
      waits.push_back(WaitGraph::Report(*cycle[i], *cycle[(i + 1) % cycle.size()]));
    if (!waits.empty()) Panic("a cycle of waits went unnoticed:\n" + Explain(waits, nullptr));
  }
}

}  // namespace rigor::lock
