#include "engine/lock/wait_graph.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>

#include "common/check.h"

namespace rigor::lock {

bool WaitGraph::Blocker::HoldsRows(const Locker& waiter) const {
  if (edge != nullptr) return edge->lock.granted && edge->lock.kind != TargetKind::kTurn;
  return granted && waiter.wait_.queue->kind == TargetKind::kKey;
}

void WaitGraph::Enter(Locker& locker, const void* channel, LockReport wanted, std::vector<Edge> edges) {
  const std::lock_guard guard(latch_);
  locker.wait_ = {
      .mode = wanted.mode, .channel = channel, .wanted = std::move(wanted), .edges = std::move(edges)};
  Begin(locker);
}

void WaitGraph::Release(const void* channel, Locker& blocker) {
  if (!blocker.has_dependents_) return;
  const std::lock_guard guard(latch_);
  for (auto entry = blocker.dependents_.begin(); entry != blocker.dependents_.end();) {
    Locker& waiter = *entry->second;
    if (waiter.wait_.channel != channel) {
      ++entry;
      continue;
    }
    entry = blocker.dependents_.erase(entry);
    std::erase_if(waiter.wait_.edges, [&](const Edge& edge) { return edge.blocker == &blocker; });
    if (waiter.wait_.edges.empty()) End(waiter, WaitState::kOver);
  }
  blocker.has_dependents_ = !blocker.dependents_.empty();
}

void WaitGraph::Wake(const void* channel, Locker& blocker) {
  if (!blocker.has_dependents_) return;
  const std::lock_guard guard(latch_);
  std::vector<Locker*> woken;
  for (const auto& [serial, waiter] : blocker.dependents_) {
    if (waiter->wait_.channel == channel) woken.push_back(waiter);
  }
  for (Locker* waiter : woken) End(*waiter, WaitState::kOver);
}

void WaitGraph::Await(Locker& locker, bool may_give_way) {
  const absl::Cleanup leave = [&] {
    const std::lock_guard guard(latch_);
    Leave(locker);
  };
  Park(locker, may_give_way);
}

void WaitGraph::Begin(Locker& locker) {
  RIGOR_CHECK(locker.state_ == WaitState::kNone);
  locker.state_ = WaitState::kWaiting;
  locker.met_deadlock_ = false;
  locker.wait_.serial = ++last_wait_;
  locker.wait_.since = std::chrono::system_clock::now();
  waiters_.emplace_hint(waiters_.end(), locker.wait_.serial, &locker);
  for (const Edge& edge : locker.wait_.edges) {
    edge.blocker->dependents_.emplace(locker.wait_.serial, &locker);
    edge.blocker->has_dependents_ = true;
  }

  ApplyAgePolicy(locker);
  // The age-based policies search too: sessions may differ in policy, and a session's lock has no age.
  while (locker.state_ == WaitState::kWaiting) {
    std::vector<Locker*> cycle = FindCycle(locker);
    if (cycle.empty()) break;
    if (DropSoftEdge(cycle)) continue;
    if (locker.options_.policy == DeadlockPolicy::kTimeout) break;
    AbortVictim(std::move(cycle));
  }
}

void WaitGraph::End(Locker& locker, WaitState state) {
  if (state == WaitState::kVictim || state == WaitState::kTooYoung) {
    locker.doomed_ = true;
    locker.met_deadlock_ = true;
  }
  RemoveEdges(locker);
  locker.state_ = state;
  locker.waiter_->Wake();
}

void WaitGraph::RemoveEdges(Locker& locker) {
  for (const Edge& edge : locker.wait_.edges) {
    edge.blocker->dependents_.erase(locker.wait_.serial);
    edge.blocker->has_dependents_ = !edge.blocker->dependents_.empty();
  }
  locker.wait_.edges.clear();
}

void WaitGraph::Leave(Locker& locker) {
  ++totals_.waits;
  totals_.wait_time += std::max(std::chrono::system_clock::now() - locker.wait_.since, {});
  waiters_.erase(locker.wait_.serial);
  RemoveEdges(locker);
  locker.state_ = WaitState::kNone;
  locker.wait_ = {};
}

void WaitGraph::ForEachBlocker(const Locker& locker, Ahead ahead, BlockerVisitor visit) {
  if (locker.state_ != WaitState::kWaiting) return;
  const Locker::Wait& wait = locker.wait_;
  for (const Edge& edge : wait.edges) {
    if (!visit({.locker = edge.blocker, .edge = &edge})) return;
  }
  if (wait.queue == nullptr) return;

  bool going =
      wait.queue->ForEachHolder(Queue::HeldConflicts(wait.mode, wait.place), [&](const Claim& holder) {
        return holder.locker == &locker || visit({.locker = holder.locker, .claim = &holder});
      });
  const auto visit_waiter = [&](const Claim& waiter) {
    going = going && visit({.locker = waiter.locker, .claim = &waiter, .granted = false});
    return going;
  };
  const ModeSet conflicts = ConflictsOf(wait.mode);
  if (ahead == Ahead::kAll) {
    wait.queue->ForEachWaiter(conflicts, wait.place, visit_waiter);
    return;
  }
  // The nearest waiter of a mode waits for all that the earlier ones of that mode do. And if that mode
  // conflicts with no more than this waiter's, this waiter waits for all of that directly.
  wait.queue->ForEachNearestWaiter(conflicts, wait.place, [&](const Claim& waiter) {
    if (ahead == Ahead::kNearest || (ConflictsOf(waiter.mode) & ~conflicts) != 0) visit_waiter(waiter);
    // A victim stays in the queue until its task runs, but waits for nobody, and so stands for no earlier
    // waiter.
    return going && waiter.locker->state_ != WaitState::kWaiting;
  });
}

WaitReport WaitGraph::Report(const Locker& locker, const Blocker& blocker) {
  const Locker::Wait& wait = locker.wait_;
  if (blocker.edge != nullptr) return {wait.wanted, blocker.edge->lock, wait.since};
  return {wait.queue->Report(wait.queue->waiter(wait.mode, wait.place), false),
          wait.queue->Report(*blocker.claim, blocker.granted), wait.since};
}

WaitReport WaitGraph::Report(const Locker& locker, const Locker& other) {
  std::optional<WaitReport> report;
  ForEachBlocker(locker, Ahead::kAll, [&](const Blocker& blocker) {
    if (blocker.locker == &other) report = Report(locker, blocker);
    return !report;
  });
  RIGOR_CHECK(report);
  return std::move(*report);
}

void WaitGraph::ReportWaits(const Locker& locker, std::vector<WaitReport>& waits) {
  const Locker::Wait& wait = locker.wait_;
  if (locker.state_ != WaitState::kWaiting) return;
  const bool first = wait.queue == nullptr ||
                     wait.queue->ForEachWaiter(kAllModes, wait.place, [](const Claim&) { return false; });
  size_t holders = 0;
  ForEachBlocker(locker, Ahead::kNearest, [&](const Blocker& blocker) {
    waits.push_back(Report(locker, blocker));
    return first || !blocker.granted || ++holders < kMaxListedHolders;
  });
}

WaitGraph::Stall WaitGraph::FindStall(Locker& start, const Locker& asker) {
  const auto patience = asker.options_.turn_patience;
  Stall stall{asker.Now() + patience};
  Deadline idle_since = kNoDeadline;
  start.search_mark_ = ++search_count_;
  start.search_parent_ = nullptr;
  reached_ = {&start};
  for (size_t next = 0; next < reached_.size(); ++next) {
    Locker* from = reached_[next];
    // A prepared transaction has no task, and counts as idle for ever.
    const Deadline since = from->waiter_ != nullptr ? from->waiter_->idle_since() : Deadline::min();
    if (since < idle_since) {
      idle_since = since;
      stall = {std::min(stall.lively_until, since + patience), from, from->search_parent_};
    }
    // A wait for a turn ends by itself if the holder stalls.
    if (from->state_ != WaitState::kWaiting || from->waits_for_turn()) continue;
    ForEachBlocker(*from, Ahead::kForASearch, [&](const Blocker& blocker) {
      if (std::exchange(blocker.locker->search_mark_, search_count_) != search_count_) {
        blocker.locker->search_parent_ = from;
        reached_.push_back(blocker.locker);
      }
      return true;
    });
  }
  return stall;
}

void WaitGraph::ForEachWaiter(absl::FunctionRef<void(const Locker&)> visit) {
  constexpr int kWaitersPerHold = 16;
  std::unique_lock guard(latch_);
  const uint64_t last = last_wait_;
  for (uint64_t serial = 0;; guard.unlock(), guard.lock()) {
    auto entry = waiters_.upper_bound(serial);
    for (int count = 0; count < kWaitersPerHold; ++count, ++entry) {
      if (entry == waiters_.end() || entry->first > last) return;
      serial = entry->first;
      if (entry->second->state_ == WaitState::kWaiting) visit(*entry->second);
    }
  }
}

std::vector<int32_t> WaitGraph::BlockingBackends(int32_t backend) {
  std::vector<int32_t> backends;
  ForEachWaiter([&](const Locker& waiter) {
    if (waiter.backend_ != backend || waiter.waits_for_turn()) return;
    ForEachBlocker(waiter, Ahead::kAll, [&](const Blocker& blocker) {
      backends.push_back(blocker.locker->backend_);
      return true;
    });
  });
  std::ranges::sort(backends);
  backends.erase(std::unique(backends.begin(), backends.end()), backends.end());
  return backends;
}

std::vector<WaitReport> WaitGraph::ListWaits() {
  std::vector<WaitReport> waits;
  ForEachWaiter([&](const Locker& waiter) { ReportWaits(waiter, waits); });
  return waits;
}

std::vector<LockReport> WaitGraph::ListUnqueued() {
  std::vector<LockReport> locks;
  ForEachWaiter([&](const Locker& waiter) {
    if (waiter.wait_.queue == nullptr && !waiter.waits_for_turn()) locks.push_back(waiter.wait_.wanted);
  });
  return locks;
}

std::vector<DeadlockReport> WaitGraph::RecentDeadlocks() {
  std::vector<DeadlockReport> reports;
  const std::lock_guard guard(latch_);
  reports.reserve(deadlocks_.size());
  for (const auto& deadlock : deadlocks_) reports.push_back(*deadlock);
  return reports;
}

WaitGraph::Totals WaitGraph::totals() {
  const std::lock_guard guard(latch_);
  totals_.waiting_now = waiters_.size();
  return totals_;
}

}  // namespace rigor::lock
