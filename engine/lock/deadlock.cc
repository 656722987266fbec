// Finding cycles in the waits-for graph, and choosing who gives in.
#include <algorithm>
#include <tuple>

#include "engine/lock/wait_graph.h"

namespace rigor::lock {
namespace {

// A lone statement is the cheapest victim only so often, or a stream of small transactions could starve it.
constexpr uint32_t kMaxPreferredRestarts = 4;

}  // namespace

void WaitGraph::ApplyAgePolicy(Locker& locker) {
  if (!locker.goes_by_age() || locker.waits_for_turn()) return;
  const bool wounds = locker.options_.policy == DeadlockPolicy::kWoundWait;
  std::vector<std::pair<Locker*, WaitReport>> losers;
  ForEachBlocker(locker, Ahead::kAll, [&](const Blocker& blocker) {
    Locker& other = *blocker.locker;
    const Claim* claim = blocker.claim;
    const bool ageless =
        claim != nullptr ? claim->for_session || claim->mode == Mode::kApply || claim->mode == Mode::kPlace
                         : blocker.edge->ticket != 0;
    if (!ageless && other.waiter_ != nullptr && !other.doomed_ && (locker.age() < other.age()) == wounds) {
      losers.emplace_back(wounds ? &other : &locker, Report(locker, blocker));
    }
    return true;
  });
  for (auto& [loser, reason] : losers) {
    if (loser->doomed_ || locker.doomed_) continue;
    loser->verdict_ = {std::move(reason)};
    loser->keeps_age_ = true;
    loser->doomed_ = true;
    if (loser->state_ == WaitState::kWaiting && !loser->uninterruptible()) End(*loser, WaitState::kTooYoung);
    if (wounds) {
      locker.met_deadlock_ = true;
      loser->waiter_->Raise(Interrupt::kWounded);
    }
  }
}

// Returns a shortest cycle, `start` first and each waiting for the next, or nothing.
std::vector<Locker*> WaitGraph::FindCycle(Locker& start) {
  const uint64_t mark = ++search_count_;
  const Locker::Wait& first = start.wait_;
  reached_ = {&start};
  Locker* last = nullptr;
  for (size_t next = 0; next < reached_.size() && last == nullptr; ++next) {
    Locker* from = reached_[next];
    // The search passes over most waiters in a queue, so it would miss `start` if that has gone in front.
    const Locker::Wait& wait = from->wait_;
    if (wait.queue != nullptr && wait.queue == first.queue && first.place < wait.place &&
        Conflict(wait.mode, first.mode)) {
      last = from;
    }
    ForEachBlocker(*from, Ahead::kForASearch, [&](const Blocker& blocker) {
      Locker* to = blocker.locker;
      if (to == &start) {
        last = from;
      } else if (to->search_mark_ != mark && to->state_ == WaitState::kWaiting) {
        to->search_mark_ = mark;
        to->search_parent_ = from;
        reached_.push_back(to);
        // Of n readers that all upgrade, the first waits for all the others, so that is the place to look.
        if (from == &start && to->wait_.queue == first.queue && first.queue != nullptr &&
            to->wait_.place < 0) {
          first.queue->ForEachHeldBy(start, [&](const Claim& held) {
            if ((Queue::HeldConflicts(to->wait_.mode, to->wait_.place) & SetOf(held.mode)) != 0) last = to;
          });
        }
      }
      return last == nullptr;
    });
  }
  std::vector<Locker*> cycle;
  for (; last != nullptr; last = last == &start ? nullptr : last->search_parent_) cycle.push_back(last);
  std::ranges::reverse(cycle);
  return cycle;
}

// Ends a wait of the cycle that no lock requires, if there is one: for a turn, behind a waiting write, or
// behind the place that such a write keeps in a queue.
bool WaitGraph::DropSoftEdge(const std::vector<Locker*>& cycle) {
  Locker* for_turn = nullptr;
  for (Locker* member : cycle) {
    if (!member->waits_for_turn()) continue;
    // A victim's wait for the survivor is dropped last, or the two would meet again.
    const auto firmness = [](const Locker* locker) {
      return std::pair(locker->wait_.queue == nullptr, locker->wait_.tenure);
    };
    if (for_turn == nullptr || firmness(member) < firmness(for_turn)) for_turn = member;
  }
  for (size_t i = 0; i < cycle.size(); ++i) {
    Locker& member = *cycle[i];
    const Locker::Wait& wait = member.wait_;
    const Locker* next = cycle[(i + 1) % cycle.size()];
    bool soft = false;
    for (const Edge& edge : wait.edges) {
      if (edge.ticket == 0 || edge.blocker != next) continue;
      member.passed_.insert(edge.ticket);
      soft = true;
    }
    if (wait.queue != nullptr && wait.place >= 0) {
      const bool has_place =
          !wait.queue->ForEachHolder(SetOf(Mode::kPlace), [](const Claim&) { return false; });
      bool holds_lock = false;
      wait.queue->ForEachHeldBy(*next, [&](const Claim& held) {
        holds_lock |= held.mode != Mode::kPlace && Conflict(wait.mode, held.mode);
      });
      soft = has_place && !holds_lock;
    }
    if (soft) {
      End(member, WaitState::kDropped);
      return true;
    }
  }
  if (for_turn != nullptr) End(*for_turn, WaitState::kDropped);
  return for_turn != nullptr;
}

// Whether `waiter` would be rid of `member` if that undid its running statement and freed the locks that it
// took.
bool WaitGraph::CanRestart(const Locker& member, const Locker& waiter) {
  if (member.restartable_ == Restartable::kNothing) return false;
  const bool lone = member.restartable_ == Restartable::kLoneStatement;
  if (lone && member.replays_ >= kMaxPreferredRestarts) return false;
  bool holds = false;
  bool frees_all = true;
  // The waiters ahead come last, so the first of them ends the visit.
  ForEachBlocker(waiter, Ahead::kNearest, [&](const Blocker& blocker) {
    if (blocker.locker != &member || !blocker.granted) return blocker.granted;
    holds = true;
    frees_all &= lone ? blocker.claim == nullptr || !blocker.claim->for_session
                      : blocker.HoldsRows(waiter) && blocker.statement().number == member.statement_.number;
    return true;
  });
  return frees_all && (holds || lone);
}

void WaitGraph::AbortVictim(std::vector<Locker*> cycle) {
  // Best is one that need only restart a statement. Worst is one that has been replayed already, and of those
  // the oldest, so that each gets through in the end. Otherwise it is the one with least to undo, and on a
  // tie the one that closed the cycle.
  using Cost = std::tuple<int, int64_t>;
  std::vector<Cost> costs;
  for (size_t i = 0; i < cycle.size(); ++i) {
    const Locker& member = *cycle[i];
    if (CanRestart(member, *cycle[(i + cycle.size() - 1) % cycle.size()])) {
      costs.emplace_back(0, member.changed_rows_.load());
    } else if (member.replays_ == 0) {
      costs.emplace_back(1, member.changed_rows_.load());
    } else {
      costs.emplace_back(2, -member.birth_.load().time_since_epoch().count());
    }
  }
  const auto cheapest = std::ranges::min_element(costs);
  std::ranges::rotate(cycle, cycle.begin() + (cheapest - costs.begin()));
  Locker& victim = *cycle.front();

  auto report = std::make_shared<DeadlockReport>(
      DeadlockReport{.time = std::chrono::system_clock::now(), .victim = victim.txn()});
  for (size_t i = 0; i < cycle.size(); ++i) {
    report->cycle.push_back(Report(*cycle[i], *cycle[(i + 1) % cycle.size()]));
    cycle[i]->deadlock_ = report;
    cycle[i]->met_deadlock_ = true;
  }
  if (deadlocks_.size() == kRecentDeadlocks) deadlocks_.pop_front();
  deadlocks_.push_back(report);
  ++totals_.deadlocks;

  victim.survivor_ = {cycle.back()->serial_, cycle.back()->ended_count_};
  if (std::get<0>(*cheapest) == 0 && victim.restartable_ == Restartable::kStatement) {
    return End(victim, WaitState::kRestart);
  }
  if (!victim.doomed_) victim.verdict_ = report->cycle;
  victim.lost_deadlock_ = true;
  End(victim, WaitState::kVictim);
}

void WaitGraph::Conclude(DeadlockReport& deadlock, DeadlockReport::Outcome outcome) {
  if (outcome == DeadlockReport::Outcome::kFailed) {
    logger_.Write(LogLevel::kWarning, fmt::format("deadlock detected, transaction {} is the victim: {}",
                                                  Raw(deadlock.victim), Explain(deadlock.cycle, nullptr)));
    return;
  }
  const std::lock_guard guard(latch_);
  deadlock.outcome = outcome;
  ++totals_.replays;
}

}  // namespace rigor::lock
