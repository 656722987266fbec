#include "engine/lock/wait_graph.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>

#include "common/check.h"

namespace rigor::lock {
namespace {

using Clock = std::chrono::steady_clock;

std::vector<Claim>::const_iterator FindWaiting(const Queue& queue, const Locker& locker) {
  // From the back, where a new waiter is.
  return std::find_if(queue.waiting.rbegin(), queue.waiting.rend(),
                      [&](const Claim& claim) { return claim.locker == &locker; })
             .base() -
         1;
}

std::string DeadlockHint(const std::vector<WaitReport>& cycle) {
  const bool read_then_write = std::ranges::all_of(cycle, [&](const WaitReport& wait) {
    return wait.waiter.kind == TargetKind::kKey && wait.waiter.key == cycle.front().waiter.key &&
           wait.blocker.mode == Mode::kRead;
  });
  return read_then_write
             ? "Retry the transaction. Reading the row with FOR UPDATE makes the second one wait instead."
             : "Retry the transaction. Taking these locks in one order everywhere makes one wait instead.";
}

}  // namespace

void WaitGraph::Enter(Locker& locker, const void* channel, LockReport wanted, std::vector<Edge> edges) {
  const std::lock_guard guard(latch_);
  locker.wait_channel_ = channel;
  locker.wanted_ = std::move(wanted);
  locker.edges_ = std::move(edges);
  Begin(locker);
  if (locker.edges_.empty()) locker.state_ = WaitState::kOver;
}

void WaitGraph::Release(const void* channel, const Locker& blocker) {
  const std::lock_guard guard(latch_);
  for (Locker* waiter : waiters_) {
    if (waiter->wait_channel_ == channel && waiter->state_ == WaitState::kWaiting &&
        std::ranges::any_of(waiter->edges_, [&](const Edge& edge) { return edge.blocker == &blocker; })) {
      End(*waiter, WaitState::kOver);
    }
  }
}

void WaitGraph::Await(Locker& locker) {
  const absl::Cleanup leave = [&] {
    const std::lock_guard guard(latch_);
    Leave(locker);
  };
  Park(locker);
}

void WaitGraph::Begin(Locker& locker) {
  RIGOR_CHECK(locker.state_ == WaitState::kNone);
  locker.state_ = WaitState::kWaiting;
  locker.since_ = std::chrono::system_clock::now();
  locker.met_deadlock_ = false;
  locker.wait_place_ = waiters_.size();
  waiters_.push_back(&locker);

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
  if (state != WaitState::kOver) {
    locker.doomed_ = true;
    locker.met_deadlock_ = true;
  }
  locker.state_ = state;
  locker.waiter_->Wake();
}

void WaitGraph::Leave(Locker& locker) {
  ++totals_.waits;
  totals_.wait_time += std::max(std::chrono::system_clock::now() - locker.since_, {});
  waiters_.back()->wait_place_ = locker.wait_place_;
  waiters_[locker.wait_place_] = waiters_.back();
  waiters_.pop_back();
  locker.state_ = WaitState::kNone;
  locker.wait_queue_ = nullptr;
  locker.wait_channel_ = nullptr;
  locker.applying_ = false;
  locker.edges_.clear();
}

void WaitGraph::ForEachBlocker(const Locker& locker, Reach reach,
                               absl::FunctionRef<void(const Blocker&)> visit) {
  if (locker.state_ != WaitState::kWaiting) return;
  for (const Edge& edge : locker.edges_) visit({.locker = edge.blocker, .edge = &edge});
  if (locker.wait_queue_ == nullptr) return;

  const Queue& queue = *locker.wait_queue_;
  auto place = FindWaiting(queue, locker);
  const Claim& wanted = *place;
  for (const Claim& holder : queue.granted) {
    if (Conflict(wanted, holder)) visit({.locker = holder.locker, .claim = &holder});
  }
  while (place != queue.waiting.begin()) {
    const Claim& ahead = *--place;
    if (!Conflict(wanted, ahead)) continue;
    // Whatever an ordinary waiter that is no stronger waits for, this one waits for directly.
    const bool adds_nothing = !ahead.upgrade && (ConflictsOf(ahead.mode) & ~ConflictsOf(wanted.mode)) == 0;
    if (reach == Reach::kEnoughForSearch && adds_nothing) continue;
    visit({.locker = ahead.locker, .claim = &ahead, .granted = false});
  }
}

WaitReport WaitGraph::Report(const Locker& locker, const Blocker& blocker) {
  if (blocker.edge != nullptr) return {locker.wanted_, blocker.edge->lock, locker.since_};
  const Queue& queue = *locker.wait_queue_;
  return {queue.Report(*FindWaiting(queue, locker), false), queue.Report(*blocker.claim, blocker.granted),
          locker.since_};
}

std::vector<WaitReport> WaitGraph::ReportAll(const Locker& locker) {
  std::vector<WaitReport> waits;
  ForEachBlocker(locker, Reach::kAll,
                 [&](const Blocker& blocker) { waits.push_back(Report(locker, blocker)); });
  return waits;
}

void WaitGraph::ApplyAgePolicy(Locker& locker) {
  const DeadlockPolicy policy = locker.options_.policy;
  if (policy != DeadlockPolicy::kWoundWait && policy != DeadlockPolicy::kWaitDie) return;
  ForEachBlocker(locker, Reach::kAll, [&](const Blocker& blocker) {
    Locker& other = *blocker.locker;
    const bool ageless =
        blocker.claim != nullptr && (blocker.claim->for_session || blocker.claim->mode == Mode::kApply);
    if (ageless || blocker.soft() || other.waiter_ == nullptr || other.doomed_ || locker.doomed_) return;
    const bool older = std::pair(locker.birth_ns_.load(), locker.backend_) <
                       std::pair(other.birth_ns_.load(), other.backend_);
    if (older != (policy == DeadlockPolicy::kWoundWait)) return;

    Locker& loser = older ? other : locker;
    loser.verdict_ = {Report(locker, blocker)};
    loser.keeps_age_ = true;
    loser.doomed_ = true;
    if (loser.state_ == WaitState::kWaiting && !loser.applying_) End(loser, WaitState::kTooYoung);
    if (older) {
      locker.met_deadlock_ = true;
      other.waiter_->Raise(Interrupt::kWounded);
    }
  });
}

// Returns a shortest cycle, `start` first and each waiting for the next, or nothing.
std::vector<Locker*> WaitGraph::FindCycle(Locker& start) {
  const uint64_t mark = ++search_count_;
  std::vector<Locker*> reached = {&start};
  Locker* last = nullptr;
  for (size_t next = 0; next < reached.size() && last == nullptr; ++next) {
    Locker* from = reached[next];
    ForEachBlocker(*from, Reach::kEnoughForSearch, [&](const Blocker& blocker) {
      Locker* to = blocker.locker;
      if (to == &start) {
        last = from;
      } else if (to->search_mark_ != mark && to->state_ == WaitState::kWaiting) {
        to->search_mark_ = mark;
        to->search_parent_ = from;
        reached.push_back(to);
      }
    });
  }
  std::vector<Locker*> cycle;
  for (; last != nullptr; last = last == &start ? nullptr : last->search_parent_) cycle.push_back(last);
  std::ranges::reverse(cycle);
  return cycle;
}

bool WaitGraph::DropSoftEdge(const std::vector<Locker*>& cycle) {
  for (size_t i = 0; i < cycle.size(); ++i) {
    Locker& waiter = *cycle[i];
    for (const Edge& edge : waiter.edges_) {
      if (edge.ticket == 0 || edge.blocker != cycle[(i + 1) % cycle.size()]) continue;
      waiter.passed_.push_back(edge.ticket);
      End(waiter, WaitState::kOver);
      return true;
    }
  }
  return false;
}

void WaitGraph::AbortVictim(std::vector<Locker*> cycle) {
  // The first of the cheapest, and so on a tie the one that closed the cycle.
  const auto cheapest =
      std::ranges::min_element(cycle, {}, [](const Locker* locker) { return locker->changed_rows_.load(); });
  std::ranges::rotate(cycle, cheapest);
  Locker& victim = *cycle.front();

  DeadlockReport report{.time = std::chrono::system_clock::now(), .victim = victim.txn()};
  for (size_t i = 0; i < cycle.size(); ++i) {
    cycle[i]->met_deadlock_ = true;
    ForEachBlocker(*cycle[i], Reach::kEnoughForSearch, [&](const Blocker& blocker) {
      if (blocker.locker == cycle[(i + 1) % cycle.size()] && report.cycle.size() == i) {
        report.cycle.push_back(Report(*cycle[i], blocker));
      }
    });
  }
  victim.verdict_ = report.cycle;
  if (deadlocks_.size() == kRecentDeadlocks) deadlocks_.pop_front();
  deadlocks_.push_back(std::move(report));
  ++totals_.deadlocks;
  End(victim, WaitState::kVictim);
}

void WaitGraph::Park(Locker& locker) {
  if (locker.applying_) {
    while (locker.state_ == WaitState::kWaiting) locker.waiter_->Park(kNoDeadline);
    return;
  }
  const WaitOptions& options = locker.options_;
  const bool times_out = options.policy == DeadlockPolicy::kTimeout && options.lock_timeout.count() == 0;
  const Deadline start = Clock::now();
  bool logged = false;
  while (locker.state_ == WaitState::kWaiting) {
    Deadline deadline = kNoDeadline;
    if (options.lock_timeout.count() != 0) deadline = start + options.lock_timeout;
    if (times_out || (options.log_waits && !logged))
      deadline = std::min(deadline, start + options.deadlock_timeout);
    locker.waiter_->ParkInterruptibly(deadline);
    if (deadline != kNoDeadline) CheckTimeouts(locker, Clock::now() - start, logged);
  }
  if (locker.state_ != WaitState::kOver) ThrowVerdict(locker);
  if (logged) {
    const auto waited = std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now() - start);
    logger_.Write(LogLevel::kInfo,
                  fmt::format("process {} acquired its lock after {} ms", locker.backend_, waited.count()));
  }
}

void WaitGraph::CheckTimeouts(Locker& locker, Clock::duration waited, bool& logged) {
  const WaitOptions& options = locker.options_;
  const bool has_lock_timeout = options.lock_timeout.count() != 0;
  const bool timed_out = has_lock_timeout && waited >= options.lock_timeout;
  const bool long_wait = waited >= options.deadlock_timeout;
  const bool presumed_deadlock = long_wait && !has_lock_timeout && options.policy == DeadlockPolicy::kTimeout;
  const bool must_log = long_wait && options.log_waits && !logged;
  if (!timed_out && !presumed_deadlock && !must_log) return;

  std::vector<WaitReport> waits;
  {
    const std::lock_guard guard(latch_);
    if (locker.state_ != WaitState::kWaiting) return;
    waits = ReportAll(locker);
    if (presumed_deadlock) locker.doomed_ = locker.met_deadlock_ = true;
  }
  if (must_log) {
    logged = true;
    logger_.Write(LogLevel::kInfo, fmt::format("process {} still waiting after {} ms: {}", locker.backend_,
                                               options.deadlock_timeout.count(), Explain(waits, nullptr)));
  }
  if (timed_out) {
    throw SqlError(sqlstate::kLockNotAvailable, "canceling statement due to lock timeout")
        .Detail(Explain(waits, locker.viewer_));
  }
  if (presumed_deadlock) {
    throw SqlError(sqlstate::kDeadlockDetected, "deadlock presumed after a wait of {} ms",
                   options.deadlock_timeout.count())
        .Detail(Explain(waits, locker.viewer_))
        .Hint("Retry the transaction, or raise deadlock_timeout.");
  }
}

void WaitGraph::ThrowVerdict(Locker& locker) {
  // Nobody writes the verdict of a locker that is already doomed.
  const std::vector<WaitReport>& verdict = locker.verdict_;
  if (locker.state_ == WaitState::kTooYoung) {
    throw SqlError(sqlstate::kSerializationFailure, "transaction was aborted in favour of an older one")
        .Detail(Explain(verdict, locker.viewer_))
        .Hint("Retry the transaction on the same connection, where it keeps its age.");
  }
  logger_.Write(LogLevel::kWarning, fmt::format("deadlock detected, transaction {} is the victim: {}",
                                                Raw(locker.txn()), Explain(verdict, nullptr)));
  throw SqlError(sqlstate::kDeadlockDetected, "deadlock detected")
      .Detail(Explain(verdict, locker.viewer_))
      .Hint(DeadlockHint(verdict));
}

std::vector<int32_t> WaitGraph::BlockingBackends(int32_t backend) {
  std::vector<int32_t> backends;
  const std::lock_guard guard(latch_);
  for (const Locker* waiter : waiters_) {
    if (waiter->backend_ != backend) continue;
    ForEachBlocker(*waiter, Reach::kAll,
                   [&](const Blocker& blocker) { backends.push_back(blocker.locker->backend_); });
  }
  std::ranges::sort(backends);
  backends.erase(std::unique(backends.begin(), backends.end()), backends.end());
  return backends;
}

std::vector<WaitReport> WaitGraph::ListWaits() {
  std::vector<WaitReport> waits;
  const std::lock_guard guard(latch_);
  for (const Locker* waiter : waiters_) std::ranges::move(ReportAll(*waiter), std::back_inserter(waits));
  return waits;
}

std::vector<LockReport> WaitGraph::ListUnqueued() {
  std::vector<LockReport> locks;
  const std::lock_guard guard(latch_);
  for (const Locker* waiter : waiters_) {
    if (waiter->wait_queue_ == nullptr && waiter->state_ == WaitState::kWaiting)
      locks.push_back(waiter->wanted_);
  }
  return locks;
}

std::vector<DeadlockReport> WaitGraph::RecentDeadlocks() {
  const std::lock_guard guard(latch_);
  return {deadlocks_.begin(), deadlocks_.end()};
}

WaitGraph::Totals WaitGraph::totals() {
  const std::lock_guard guard(latch_);
  totals_.waiting_now = waiters_.size();
  return totals_;
}

}  // namespace rigor::lock
