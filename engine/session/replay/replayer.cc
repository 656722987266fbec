#include "engine/session/replay/replayer.h"

#include <absl/cleanup/cleanup.h>

#include "common/overloaded.h"
#include "engine/session/session_state.h"

namespace rigor::session {
namespace {

using lock::Restartable;
using Outcome = lock::DeadlockReport::Outcome;

// The fiber may park while it recovers, which it must not do inside a catch block.
std::optional<Diagnostic> ErrorOf(absl::FunctionRef<void()> work) {
  try {
    work();
  } catch (const SqlError& error) {
    return error.diagnostic();
  }
  return std::nullopt;
}

std::chrono::system_clock::time_point AsTimePoint(int64_t timestamp) {
  return std::chrono::sys_days(std::chrono::year{2000} / 1 / 1) + std::chrono::microseconds(timestamp);
}

}  // namespace

Replayer::Traits Replayer::TraitsOf(const ast::Statement& statement) {
  constexpr Traits kQuery{.is_query = true, .alone = true, .in_log = true};
  constexpr Traits kTransactional{.in_log = true};
  return std::visit(
      Overloaded{[&](const ast::Dml&) { return kQuery; }, [&](const ast::Execute&) { return kQuery; },
                 [&](const ast::Explain&) { return kQuery; },
                 [&](const ast::TransactionControl&) { return kTransactional; },
                 [&](const ast::SetTransaction&) { return kTransactional; },
                 [&](const ast::SetConstraints&) { return kTransactional; },
                 [&](const ast::SetVariable&) { return kTransactional; },
                 [&](const ast::Show&) { return kTransactional; },
                 [](const ast::Prepare&) { return Traits{.needs_none = true}; },
                 [](const ast::Deallocate&) { return Traits{.needs_none = true}; },
                 [](const ast::Unlisten&) { return Traits{.needs_none = true}; },
                 [](const ast::Ddl&) { return Traits{.alone = true}; },
                 [](const ast::Vacuum&) { return Traits{.alone = true}; },
                 [](const auto&) { return Traits{}; }},
      statement.node);
}

bool Replayer::enabled() const {
  const Settings& settings = session_.settings();
  return settings.deadlock_replay && settings.deadlock_policy == lock::DeadlockPolicy::kDetect;
}

void Replayer::BeginTransaction() {
  steps_.clear();
  remembered_bytes_ = 0;
  replayable_ = true;
  has_run_statement_ = failure_remembered_ = false;
}

Value Replayer::Recall(uint64_t call, absl::FunctionRef<Value()> compute) {
  if (running_ == nullptr) return compute();
  auto& calls = running_->calls;
  if (next_call_ < calls.size() && calls[next_call_].first == call) return calls[next_call_++].second;
  calls.resize(next_call_);
  Value result = compute();
  remembered_bytes_ += sizeof(calls[0]) + result.HeapBytes();
  if (remembered_bytes_ > kMaxRememberedBytes) {
    replayable_ = false;
  } else {
    calls.emplace_back(call, result);
    ++next_call_;
  }
  return result;
}

void Replayer::NoteLastingEffect() {
  replayable_ = false;
  has_lasting_effect_ = true;
  session_.transaction().set_restartable(false, Restartable::kNothing);
}

std::shared_ptr<PreparedStatement> Replayer::ExecutedBy(const PreparedStatement& statement) const {
  const auto* explain = std::get_if<ast::Explain>(&statement.tree().node);
  const auto* execute =
      std::get_if<ast::Execute>(explain != nullptr ? &explain->statement->node : &statement.tree().node);
  return execute != nullptr ? session_.statements().Find(execute->name) : nullptr;
}

std::optional<std::string> Replayer::Run(Portal& portal, Portal::Request request) {
  const Traits traits = portal.is_fresh() ? TraitsOf(portal.statement().tree()) : Traits{};
  const bool lone = !std::exchange(has_run_statement_, true) && request.ends_request && !traits.needs_none &&
                    session_.block().state() == TransactionBlock::State::kImplicit;
  if (!traits.in_log && !traits.needs_none) replayable_ = false;
  has_lasting_effect_ = false;

  Step step{.statement = portal.shared_statement(),
            .executed = ExecutedBy(portal.statement()),
            .time = session_.statement_time(),
            .in_batch = session_.block().in_batch()};
  Answer answer(&session_.client(), replayable_ && !lone,
                [this] { session_.transaction().set_restartable(false, Restartable::kNothing); });
  const auto may_replay = [&] {
    if (lone && traits.alone) return answer.retractable() && !has_lasting_effect_;
    return replayable_ && !traits.needs_none && (answer.retractable() || answer.summed());
  };
  std::optional<std::string> tag;
  try {
    HideDeadlocks([&] { tag = RunStatement(portal, request, step, answer, lone); }, may_replay,
                  lone && traits.alone);
  } catch (const SqlError& error) {
    answer.Conclude(error.diagnostic());
    step.failed = failure_remembered_ = true;
    // It would not fail so again, and might run for as long as it likes.
    if (error.state() == sqlstate::kQueryCanceled || error.state() == sqlstate::kLockNotAvailable)
      replayable_ = false;
    step.parameters = portal.TakeParameters();
    if (traits.needs_none) step.statement = nullptr;
    Remember(std::move(step), answer);
    throw;
  }
  step.parameters = portal.TakeParameters();
  if (!tag) replayable_ = false;
  // COMMIT AND CHAIN has begun another transaction, which it is no part of.
  if (has_run_statement_ && !traits.needs_none) Remember(std::move(step), answer);
  return tag;
}

void Replayer::Remember(Step step, const Answer& answer) {
  // A parsed statement is some times larger than its text.
  constexpr size_t kBytesPerTextByte = 8;
  remembered_bytes_ += sizeof(step);
  if (step.statement != nullptr && (steps_.empty() || steps_.back().statement != step.statement)) {
    remembered_bytes_ += kBytesPerTextByte * step.statement->shown_text().size();
  }
  for (const Value& value : step.parameters) remembered_bytes_ += sizeof(value) + value.HeapBytes();
  if (remembered_bytes_ > kMaxRememberedBytes || (!answer.summed() && answer.row_count() != 0) ||
      !session_.transaction().active()) {
    replayable_ = false;
  }
  step.checksum = answer.checksum();
  replayable_ ? steps_.push_back(std::move(step)) : ForgetSteps();
}

void Replayer::NoteFailure() {
  if (!session_.transaction().active()) {
    ForgetSteps();
  } else if (!std::exchange(failure_remembered_, false)) {
    Remember({.failed = true}, Answer(nullptr, true, nullptr));
  }
}

std::optional<std::string> Replayer::RunStatement(Portal& portal, Portal::Request request, Step& step,
                                                  Answer& answer, bool lone) {
  table::Transaction& transaction = session_.transaction();
  const PreparedStatement& statement = portal.statement();
  if (answer.has_run()) portal.Reset();
  const Traits traits = portal.is_fresh() ? TraitsOf(statement.tree()) : Traits{};
  transaction.BeginStatement(statement.TagFor(session_.settings().current_role), AsTimePoint(step.time),
                             lone);
  Restartable after_deadlock = traits.is_query ? Restartable::kStatement : Restartable::kNothing;
  if (lone && traits.alone) after_deadlock = Restartable::kLoneStatement;
  if (!enabled()) after_deadlock = Restartable::kNothing;

  std::optional<TransactionBlock::Savepoint> start;
  if (traits.is_query && (!lone || transaction.level() == IsolationLevel::kReadCommitted)) {
    start = session_.block().MarkStatement();
  }
  running_ = &step;
  const absl::Cleanup end = [&] {
    running_ = nullptr;
    transaction.set_restartable(false, Restartable::kNothing);
  };
  while (true) {
    answer.BeginRun();
    next_call_ = 0;
    if (answer.retractable()) transaction.set_restartable(start.has_value(), after_deadlock);
    lock::StatementRestart restart;
    try {
      std::optional<std::string> tag = portal.Run(session_, request, answer);
      transaction.RestartIfStale();
      answer.Conclude(tag.value_or(""));
      return tag;
    } catch (const lock::StatementRestart& thrown) {
      restart = thrown;
    }
    portal.Reset();
    session_.block().UndoStatement(*start, restart);
    // Or two statements would swap places for ever.
    if (restart.frees_locks) after_deadlock = Restartable::kNothing;
  }
}

void Replayer::Attempt(absl::FunctionRef<void()> work) {
  HideDeadlocks(work, [this] { return replayable_; }, /*lone=*/false);
  if (!session_.transaction().active()) ForgetSteps();
}

void Replayer::ForgetSteps() {
  constexpr size_t kKeptCapacity = 64;
  steps_.clear();
  if (steps_.capacity() > kKeptCapacity) steps_.shrink_to_fit();
}

void Replayer::HideDeadlocks(absl::FunctionRef<void()> work, absl::FunctionRef<bool()> may_replay,
                             bool lone) {
  std::optional<Diagnostic> error = ErrorOf(work);
  if (!error) return;
  table::Transaction& transaction = session_.transaction();
  TransactionBlock& block = session_.block();
  std::shared_ptr<lock::DeadlockReport> deadlock = transaction.LostDeadlock();
  if (deadlock == nullptr || error->state != sqlstate::kDeadlockDetected) throw SqlError(std::move(*error));

  const TransactionBlock::State state = block.state();
  const Deadline deadline =
      session_.waiter().Now() + kTimeoutsToReplay * session_.settings().deadlock_timeout;
  while (enabled() && may_replay() &&
         (lone || (session_.settings().turn_patience.count() != 0 && session_.waiter().Now() < deadline))) {
    bool caught_up = false;
    bool diverged = false;
    block.UndoForReplay();
    std::optional<Diagnostic> next = ErrorOf([&] {
      try {
        transaction.AwaitSurvivor(deadline, /*then_wait_freely=*/lone);
        ReplaySteps(deadline);
        caught_up = true;
        work();
      } catch (const Answer::Diverged&) {
        diverged = true;
      }
    });
    const bool waited_in_vain =
        next && next->state == sqlstate::kDeadlockDetected && transaction.LostDeadlock() == nullptr;
    if (diverged || waited_in_vain) break;
    if (next && next->state == sqlstate::kDeadlockDetected) {
      transaction.ConcludeDeadlock(*deadlock, Outcome::kTransactionReplayed);
      deadlock = transaction.LostDeadlock();
      error = std::move(next);
    } else if (!caught_up) {
      error = std::move(next);  // An interrupt.
      break;
    } else {
      transaction.ConcludeDeadlock(*deadlock, Outcome::kTransactionReplayed);
      if (next) throw SqlError(std::move(*next));
      return;
    }
  }
  transaction.ConcludeDeadlock(*deadlock, Outcome::kFailed);
  block.LoseDeadlock(state);
  throw SqlError(std::move(*error));
}

void Replayer::ReplaySteps(Deadline deadline) {
  const int64_t time = session_.statement_time();
  const bool in_batch = session_.block().in_batch();
  replaying_ = true;
  const absl::Cleanup restore = [&] {
    replaying_ = false;
    session_.set_statement_time(time);
    session_.block().set_in_batch(in_batch);
  };
  for (Step& step : steps_) {
    if (session_.waiter().Now() >= deadline) throw Answer::Diverged();
    if (step.statement != nullptr) ReplayStep(step);
    if (step.failed) session_.block().Fail(AbortCause::kError);
    if (!session_.transaction().active() || !replayable_) throw Answer::Diverged();
  }
}

void Replayer::ReplayStep(Step& step) {
  if (ExecutedBy(*step.statement) != step.executed) throw Answer::Diverged();
  session_.set_statement_time(step.time);
  session_.block().set_in_batch(step.in_batch);
  Portal portal(step.statement, step.parameters, {});
  Answer answer(nullptr, /*summed=*/true, nullptr);
  std::optional<Diagnostic> error = ErrorOf([&] { RunStatement(portal, {}, step, answer, /*lone=*/false); });
  if (error) {
    const bool interrupted = error->fatal || error->state == sqlstate::kDeadlockDetected ||
                             error->state == sqlstate::kQueryCanceled;
    if (interrupted) throw SqlError(std::move(*error));
    answer.Conclude(*error);
  }
  if (error.has_value() != step.failed || (compares_ && answer.checksum() != step.checksum))
    throw Answer::Diverged();
}

}  // namespace rigor::session
