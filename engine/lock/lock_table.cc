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
bool IsSame(const Claim& one, const Claim& other) {
  return one.locker == other.locker && one.mode == other.mode && one.for_session == other.for_session;
}

Claim ClaimFor(Locker& locker, const Request& request) {
  return {.locker = &locker,
          .mode = request.mode,
          .for_session = request.for_session,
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
  return {absl::HashOf(target.kind, target.space, target.key), target};
}

void LockTable::Register(Locker& locker) {
  const std::lock_guard guard(lockers_latch_);
  locker.place_ = lockers_.size();
  lockers_.push_back(&locker);
}

void LockTable::Unregister(Locker& locker) {
  const std::lock_guard guard(lockers_latch_);
  lockers_.back()->place_ = locker.place_;
  lockers_[locker.place_] = lockers_.back();
  lockers_.pop_back();
}

Outcome LockTable::Acquire(Locker& locker, const Request& request) {
  return request.target.kind == TargetKind::kTable ? AcquireTable(locker, request)
                                                   : AcquireQueued(locker, request);
}

Outcome LockTable::AcquireTable(Locker& locker, const Request& request) {
  const Oid table = request.target.object;
  for (const Locker::TableLock& held : locker.tables_) {
    if (held.table == table && held.claim.mode == request.mode) return Outcome::kAlreadyHeld;
  }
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
  for (Locker* locker : lockers_) {
    const std::lock_guard tables_guard(locker->tables_latch_);
    for (Locker::TableLock& lock : locker->tables_) {
      if (lock.table != table.object || lock.queued) continue;
      // Nobody waits there yet: each strong request has been through this loop first.
      const std::lock_guard partition_guard(partition.latch);
      partition.FindOrAdd(probe).granted.push_back(lock.claim);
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
  bool is_new = queue.kind != TargetKind::kTable;
  for (const Claim& held : queue.granted) {
    if (IsSame(held, claim)) return Outcome::kAlreadyHeld;
    if (held.locker == &locker) is_new = false;
  }
  const size_t place = queue.PlaceFor(locker, request.in_front);
  const bool blocked = !request.force && queue.Blocks(claim, place);
  if (blocked && !request.wait) return Outcome::kRefused;

  if (!blocked && queue.waiting.empty()) {
    queue.granted.push_back(std::move(claim));
  } else {
    const std::lock_guard graph_guard(graph_.latch_);
    if (blocked) {
      claim.upgrade = place < queue.waiting.size() || request.in_front || queue.HeldBy(locker) != 0;
      queue.waiting.insert(queue.waiting.begin() + place, std::move(claim));
      locker.wait_queue_ = &queue;
      locker.applying_ = request.mode == Mode::kApply;
      graph_.Begin(locker);
    } else {
      queue.granted.push_back(std::move(claim));
    }
    ReviewWaiters(queue, blocked ? place + 1 : place);
  }
  partition_guard.unlock();

  if (blocked) AwaitTurn(locker, queue, partition, probe, request);
  if (is_new) locker.queues_.push_back(&queue);
  return Outcome::kTaken;
}

void LockTable::AwaitTurn(Locker& locker, Queue& queue, Partition& partition, const Probe& probe,
                          const Request& request) {
  absl::Cleanup withdraw = [&] {
    const std::lock_guard partition_guard(partition.latch);
    const std::lock_guard graph_guard(graph_.latch_);
    // An interrupt may have crossed with the grant.
    const auto is_this = [wanted = ClaimFor(locker, request)](const Claim& claim) {
      return IsSame(claim, wanted);
    };
    std::erase_if(queue.waiting, is_this);
    queue.granted.erase(std::remove_if(queue.granted.begin(), queue.granted.end(), is_this),
                        queue.granted.end());
    graph_.Leave(locker);
    GrantWaiters(queue);
    if (queue.granted.empty() && queue.waiting.empty()) partition.queues.erase(probe);
  };
  graph_.Park(locker);
  std::move(withdraw).Cancel();
  const std::lock_guard guard(graph_.latch_);
  graph_.Leave(locker);
}

void LockTable::GrantWaiters(Queue& queue) {
  ModeSet barred = 0;  // By those who stay ahead.
  size_t kept = 0;
  for (size_t i = 0; i < queue.waiting.size(); ++i) {
    Claim& claim = queue.waiting[i];
    if ((barred & SetOf(claim.mode)) == 0 && claim.locker->state_ == Locker::WaitState::kWaiting &&
        !queue.Blocks(claim, 0)) {
      WaitGraph::End(*claim.locker, Locker::WaitState::kOver);
      queue.granted.push_back(std::move(claim));
      continue;
    }
    barred |= ConflictsOf(claim.mode);
    if (kept != i) queue.waiting[kept] = std::move(claim);
    ++kept;
  }
  queue.waiting.resize(kept);
}

// Those who were passed have a new blocker, whose age they have not weighed.
void LockTable::ReviewWaiters(const Queue& queue, size_t from) {
  for (size_t i = from; i < queue.waiting.size(); ++i) WaitGraph::ApplyAgePolicy(*queue.waiting[i].locker);
}

bool LockTable::RemoveClaims(Locker& locker, const Target& target,
                             absl::FunctionRef<bool(const Claim&)> chosen) {
  const Probe probe = ProbeFor(target);
  Partition& partition = PartitionOf(probe);
  const std::lock_guard partition_guard(partition.latch);
  const auto found = partition.queues.find(probe);
  if (found == partition.queues.end()) return false;
  Queue& queue = *found->second;

  std::unique_lock graph_guard(graph_.latch_, std::defer_lock);
  if (!queue.waiting.empty()) graph_guard.lock();
  queue.granted.erase(
      std::remove_if(queue.granted.begin(), queue.granted.end(),
                     [&](const Claim& claim) { return claim.locker == &locker && chosen(claim); }),
      queue.granted.end());
  GrantWaiters(queue);
  if (!queue.granted.empty() || !queue.waiting.empty()) return queue.HeldBy(locker) != 0;
  partition.queues.erase(found);
  return false;
}

void LockTable::Release(Locker& locker, const Target& target, Mode mode, bool for_session) {
  const auto held = std::find_if(locker.queues_.rbegin(), locker.queues_.rend(),
                                 [&](const Queue* queue) { return queue->target() == target; });
  if (held == locker.queues_.rend()) return;
  const auto chosen = [&](const Claim& claim) {
    return claim.mode == mode && claim.for_session == for_session;
  };
  if (!RemoveClaims(locker, target, chosen)) locker.queues_.erase(held.base() - 1);
}

void LockTable::ReleaseKeys(Locker& locker, Oid table, ModeSet modes) {
  std::erase_if(locker.queues_, [&](const Queue* queue) {
    return queue->kind == TargetKind::kKey && queue->object == table &&
           !RemoveClaims(locker, queue->target(),
                         [&](const Claim& claim) { return (SetOf(claim.mode) & modes) != 0; });
  });
}

void LockTable::ReleaseSessionLocks(Locker& locker) {
  std::erase_if(locker.queues_, [&](const Queue* queue) {
    return !RemoveClaims(locker, queue->target(), [](const Claim& claim) { return claim.for_session; });
  });
}

void LockTable::EndTransaction(Locker& locker) {
  std::erase_if(locker.queues_, [&](const Queue* queue) {
    return !RemoveClaims(locker, queue->target(), [](const Claim& claim) { return !claim.for_session; });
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
  if (locker.doomed_) {
    // Whoever wounded it holds the latch until the interrupt is raised.
    const std::lock_guard guard(graph_.latch_);
    locker.doomed_ = false;
    locker.waiter_->Clear(Interrupt::kWounded);
  }
}

void LockTable::ForEachClaim(const Locker& locker, const Target& target,
                             absl::FunctionRef<void(const Claim&)> visit) {
  const Probe probe = ProbeFor(target);
  Partition& partition = PartitionOf(probe);
  const std::lock_guard guard(partition.latch);
  const Queue* queue = partition.Find(probe);
  if (queue == nullptr) return;
  for (const Claim& claim : queue->granted) {
    if (claim.locker == &locker) visit(claim);
  }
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
  for (Locker* locker : lockers_) {
    const std::lock_guard guard(locker->tables_latch_);
    for (const Locker::TableLock& lock : locker->tables_) {
      if (!lock.queued) locks.push_back(MakeReport(TableTarget(lock.table, lock.name), lock.claim, true));
    }
  }
  for (Partition& partition : partitions_) {
    const std::lock_guard guard(partition.latch);
    for (const auto& [key, queue] : partition.queues) {
      for (const Claim& claim : queue->granted) locks.push_back(queue->Report(claim, true));
      for (const Claim& claim : queue->waiting) locks.push_back(queue->Report(claim, false));
    }
  }
  return locks;
}

void LockTable::CheckInvariants() {
  for (Partition& partition : partitions_) {
    const std::lock_guard partition_guard(partition.latch);
    const std::lock_guard graph_guard(graph_.latch_);
    for (const auto& [key, queue] : partition.queues) {
      RIGOR_CHECK(!queue->granted.empty() || !queue->waiting.empty());
      for (const Claim& claim : queue->granted) RIGOR_CHECK(!queue->Blocks(claim, 0));
      for (size_t place = 0; place < queue->waiting.size(); ++place) {
        const Claim& claim = queue->waiting[place];
        RIGOR_CHECK(claim.locker->state_ != Locker::WaitState::kWaiting || queue->Blocks(claim, place));
      }
    }
  }
  const std::lock_guard guard(graph_.latch_);
  for (Locker* waiter : graph_.waiters_) {
    RIGOR_CHECK(waiter->options_.policy == DeadlockPolicy::kTimeout || graph_.FindCycle(*waiter).empty());
  }
}

}  // namespace rigor::lock
