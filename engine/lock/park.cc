// What a task does while it waits for a lock: it times out, logs, tells its client, and asks idle readers to
// go.
#include <fmt/chrono.h>

#include <algorithm>

#include "engine/lock/wait_graph.h"

namespace rigor::lock {
namespace {

// Most waits are over before the first review, and so cost no more than a timer.
constexpr std::chrono::milliseconds kFirstReview{50};
constexpr std::chrono::milliseconds kReviewInterval{1000};

Diagnostic IdleHolderNotice(const WaitReport& wait, std::optional<Deadline::duration> idle_for,
                            const Viewer* viewer) {
  const LockReport& holder = wait.blocker;
  Diagnostic notice{.message = fmt::format("waiting for prepared transaction {}", Raw(holder.txn)),
                    .detail = Explain({wait}, viewer),
                    .hint = "End it with COMMIT PREPARED or ROLLBACK PREPARED."};
  if (!idle_for) return notice;
  notice.message =
      fmt::format("waiting for transaction {} (process {}), which has been idle for {:.1f} s",
                  Raw(holder.txn), holder.backend, std::chrono::duration<double>(*idle_for).count());
  if (holder.statement.number != 0) {
    notice.detail += fmt::format("\nTransaction {} has held the lock since {:%F %T} UTC.", Raw(holder.txn),
                                 fmt::gmtime(std::chrono::system_clock::to_time_t(holder.statement.start)));
  }
  notice.hint = fmt::format("Commit it or roll it back, or end its session with pg_terminate_backend({}).",
                            holder.backend);
  return notice;
}

}  // namespace

// What one wait has done so far.
struct WaitGraph::Vigil {
  Deadline start;
  bool may_give_way = false;
  Deadline next_review;
  bool logged = false;
  bool notified = false;
};

void WaitGraph::Park(Locker& locker, bool may_give_way) {
  if (locker.uninterruptible()) {
    while (locker.state_ == WaitState::kWaiting) locker.waiter_->Park(kNoDeadline);
    return;
  }
  const WaitOptions& options = locker.options_;
  Vigil vigil{.start = locker.Now(), .may_give_way = may_give_way};
  vigil.next_review = vigil.start + std::min(kFirstReview, options.deadlock_timeout);
  if (options.lock_timeout.count() != 0)
    vigil.next_review = std::min(vigil.next_review, vigil.start + options.lock_timeout);
  if (locker.replay_deadline_ != kNoDeadline) Review(locker, vigil);
  while (locker.state_ == WaitState::kWaiting) {
    locker.waiter_->ParkInterruptibly(vigil.next_review);
    if (locker.state_ == WaitState::kWaiting && locker.Now() >= vigil.next_review) Review(locker, vigil);
  }
  ThrowIfLost(locker);
  if (vigil.logged) {
    const auto waited = std::chrono::duration_cast<std::chrono::milliseconds>(locker.Now() - vigil.start);
    logger_.Write(LogLevel::kInfo,
                  fmt::format("process {} acquired its lock after {} ms", locker.backend_, waited.count()));
  }
}

void WaitGraph::Review(Locker& locker, Vigil& vigil) {
  const WaitOptions& options = locker.options_;
  const Deadline now = locker.Now();
  vigil.next_review = now + kReviewInterval;
  // Says whether `time` has come, and otherwise sees to a review then.
  const auto reached = [&](Deadline time) {
    if (time > now) vigil.next_review = std::min(vigil.next_review, time);
    return time <= now;
  };
  const bool has_lock_timeout = options.lock_timeout.count() != 0;
  const bool timed_out = has_lock_timeout && reached(vigil.start + options.lock_timeout);
  const bool long_wait = reached(vigil.start + options.deadlock_timeout);
  const bool presumed_deadlock = long_wait && !has_lock_timeout && options.policy == DeadlockPolicy::kTimeout;
  const bool must_log = long_wait && options.log_waits && !vigil.logged;
  const auto patience = locker.gives_way_after_.load();
  const bool out_of_patience = vigil.may_give_way && patience.count() != 0 && reached(vigil.start + patience);
  const bool may_notify = long_wait && !vigil.notified && locker.client_ != nullptr;
  const bool replaying = locker.replay_deadline_ != kNoDeadline;

  std::unique_lock guard(latch_);
  if (locker.state_ != WaitState::kWaiting) return;
  reached(AskReadersToGiveWay(locker, vigil.start));
  const Stall stall =
      out_of_patience || may_notify || replaying ? FindStall(locker, locker) : Stall{kNoDeadline};
  const bool stalled = stall.behind != nullptr && stall.lively_until <= now;
  if (replaying && (stalled || reached(locker.replay_deadline_))) {
    throw SqlError(sqlstate::kDeadlockDetected, "the replay of a deadlock's victim would have to wait");
  }
  if (replaying || out_of_patience) reached(std::max(stall.lively_until, now + std::chrono::milliseconds(1)));
  if (out_of_patience && stalled) throw GiveWayOrder();

  std::vector<WaitReport> waits;
  if (timed_out || presumed_deadlock || must_log) ReportWaits(locker, waits);
  if (presumed_deadlock) locker.doomed_ = locker.met_deadlock_ = true;
  std::optional<WaitReport> idle_holder;
  std::optional<Deadline::duration> idle_for;
  if (may_notify && stalled) {
    idle_holder = Report(*stall.behind, *stall.idle);
    if (const Waiter* task = stall.idle->waiter_) idle_for = now - std::min(now, task->idle_since());
  }
  guard.unlock();

  if (must_log) {
    vigil.logged = true;
    logger_.Write(LogLevel::kInfo, fmt::format("process {} still waiting after {} ms: {}", locker.backend_,
                                               options.deadlock_timeout.count(), Explain(waits, nullptr)));
  }
  if (timed_out) {
    throw SqlError(sqlstate::kLockNotAvailable, "canceling statement due to lock timeout")
        .Detail(Explain(waits, locker.client_));
  }
  if (presumed_deadlock) {
    throw SqlError(sqlstate::kDeadlockDetected, "deadlock presumed after a wait of {} ms",
                   options.deadlock_timeout.count())
        .Detail(Explain(waits, locker.client_))
        .Hint("Retry the transaction, or raise deadlock_timeout.");
  }
  if (idle_holder) {
    vigil.notified = true;
    locker.client_->NotifyOfWait(IdleHolderNotice(*idle_holder, idle_for, locker.client_));
    // That may have parked, and used up a Wake that was meant for this wait.
    locker.waiter_->Wake();
  }
}

// Requires the latch. Returns when the next reader is due to be asked.
Deadline WaitGraph::AskReadersToGiveWay(const Locker& writer, Deadline waiting_since) {
  const Deadline now = writer.Now();
  Deadline next = kNoDeadline;
  ForEachBlocker(writer, Ahead::kForASearch, [&](const Blocker& blocker) {
    Locker& reader = *blocker.locker;
    const auto patience = reader.gives_way_after_.load();
    if (patience.count() == 0 || !blocker.HoldsRows(writer)) return true;
    if (waiting_since + patience > now) {
      next = std::min(next, waiting_since + patience);
    } else if (!reader.asked_to_give_way_.exchange(true)) {
      reader.waiter_->Wake();
    }
    return true;
  });
  return next;
}

void WaitGraph::ThrowIfLost(Locker& locker) {
  // Nobody writes the verdict of a locker that is already doomed.
  const std::vector<WaitReport>& verdict = locker.verdict_;
  switch (locker.state_) {
    case WaitState::kRestart: throw StatementRestart{.frees_locks = true};
    case WaitState::kTooYoung:
      throw SqlError(sqlstate::kSerializationFailure, "transaction was aborted in favour of an older one")
          .Detail(Explain(verdict, locker.client_))
          .Hint("Retry the transaction on the same connection, where it keeps its age.");
    case WaitState::kVictim:
      throw SqlError(sqlstate::kDeadlockDetected, "deadlock detected")
          .Detail(Explain(verdict, locker.client_))
          .Hint(DeadlockHint(verdict));
    default: break;
  }
}

}  // namespace rigor::lock
