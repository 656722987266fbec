#include "engine/table/transaction.h"

#include "common/check.h"
#include "engine/table/prepared.h"
#include "engine/table/txn_state.h"

namespace rigor::table {
namespace {

constexpr std::string_view kAdvisoryName = "advisory lock";

uint64_t AdvisorySpace(AdvisoryKey key) { return Raw(key.database); }

std::string AdvisoryText(AdvisoryKey key) {
  if (!key.pair) return std::to_string(key.value);
  return fmt::format("{},{}", static_cast<int32_t>(key.value >> 32), static_cast<int32_t>(key.value));
}

lock::Target AdvisoryTarget(uint64_t space, std::string_view text) {
  return {lock::TargetKind::kAdvisory, space, text, static_cast<Oid>(space), kAdvisoryName};
}

// Whoever takes a lock that is not on rows may go on to read a snapshot, and expects that to show the work of
// the last holder, whose commit may not be durable yet.
bool AcquireExplicit(TxnState& txn, lock::Request request, WaitPolicy policy, std::string_view what) {
  if (request.mode != lock::Mode::kAccessShare) txn.HoldOn();
  request.wait = policy == WaitPolicy::kWait;
  if (txn.store.locks.Acquire(txn.locker, request) == lock::Outcome::kRefused) {
    if (policy == WaitPolicy::kSkip) return false;
    const lock::Target& target = request.target;
    throw SqlError(sqlstate::kLockNotAvailable, "could not obtain lock on {} \"{}\"", what,
                   target.key.empty() ? target.object_name : target.key);
  }
  if (request.mode > lock::Mode::kRowExclusive)
    txn.DependOn(txn.store.folder.snapshots().newest_synchronous_commit());
  return true;
}

void Activate(TxnState& txn) {
  txn.active = true;
  txn.read_only = txn.holds_on = false;
  if (txn.store.observer != nullptr)
    txn.observer = txn.store.observer->BeginTransaction(txn.locker, txn.level);
}

void RefuseIfDoomed(const TxnState& txn) {
  if (!txn.locker.doomed()) return;
  throw SqlError(sqlstate::kSerializationFailure, "transaction was aborted to let another proceed")
      .Hint("Retry the transaction.");
}

}  // namespace

Transaction::Transaction(TableStore& store, Waiter& waiter, int32_t backend, lock::WaitClient* client)
    : state_(std::make_unique<TxnState>(store, &waiter, backend, client)) {}

Transaction::~Transaction() {
  RIGOR_CHECK(!state_->active);
  UnlockAllAdvisory();
}

TxnOptions& Transaction::options() { return state_->options; }
Waiter& Transaction::waiter() { return *state_->waiter; }
TableStore& Transaction::store() { return state_->owner; }

void Transaction::Begin(IsolationLevel level) {
  RIGOR_CHECK(!state_->active);
  state_->level = level;
  state_->locker.Begin();
  state_->locker.set_replay_deadline(kNoDeadline);
  Activate(*state_);
}

bool Transaction::active() const { return state_->active; }
TxnId Transaction::id() { return state_->locker.txn(); }
IsolationLevel Transaction::level() const { return state_->level; }
void Transaction::set_level(IsolationLevel level) { state_->level = level; }
void Transaction::set_read_only(bool read_only) { state_->read_only = read_only; }
bool Transaction::has_snapshot() const { return state_->snapshot != Lsn::kNone; }
void Transaction::set_statement(lock::StatementTagPtr tag) { state_->locker.set_statement(std::move(tag)); }

void Transaction::BeginStatement(lock::StatementTagPtr tag, std::chrono::system_clock::time_point start,
                                 bool lone) {
  state_->locker.BeginStatement(std::move(tag), start);
  state_->statement_is_lone = lone;
  state_->statement_stale = false;
  state_->refreshes = 0;
  set_restartable(false, lock::Restartable::kNothing);
}

void Transaction::set_restartable(bool repeatable, lock::Restartable after_deadlock) {
  state_->statement_repeatable = repeatable;
  // A history cannot take back the reads whose locks a restart would free.
  const bool recorded = state_->observer != nullptr && after_deadlock == lock::Restartable::kStatement;
  state_->locker.set_restartable(recorded ? lock::Restartable::kNothing : after_deadlock);
}

void Transaction::RestartIfStale() {
  if (std::exchange(state_->statement_stale, false) && state_->statement_repeatable &&
      state_->refreshes < StatementView::kMaxRefreshes) {
    throw lock::StatementRestart();
  }
}

void Transaction::RestartStatement(lock::StatementRestart restart) {
  TxnState& txn = *state_;
  txn.statement_stale = false;
  if (!restart.frees_locks) {
    ++txn.refreshes;
    return;
  }
  txn.turns.LearnFromDeadlock(*txn.locker.deadlock(), /*failed=*/false);
  txn.store.locks.graph().Conclude(*txn.locker.deadlock(), lock::DeadlockReport::Outcome::kStatementReplayed);
  const uint64_t statement = txn.locker.statement().number;
  for (const auto& use : txn.uses) use->DropPredicatesOf(statement);
  // An increment's share in the escrow lasts to the end, and needs its lock.
  txn.store.locks.ReleaseIf(txn.locker, [&](const lock::Queue& queue, const lock::Claim& claim) {
    return queue.kind == lock::TargetKind::kKey && claim.statement.number == statement &&
           claim.mode != lock::Mode::kIncrement;
  });
  // A freed row is handed to its waiter, but a write that waited for a predicate is only woken. If this
  // statement ran again before that write did, it would cover the same keys and close the same cycle.
  txn.store.locks.AwaitSurvivor(txn.locker);
}

std::shared_ptr<lock::DeadlockReport> Transaction::LostDeadlock() const {
  return state_->locker.lost_deadlock() ? state_->locker.deadlock() : nullptr;
}

void Transaction::UndoForReplay() {
  TxnState& txn = *state_;
  txn.turns.LearnFromDeadlock(*txn.locker.deadlock(), /*failed=*/false);
  txn.Rollback(*txn.waiter, /*for_replay=*/true);
  txn.locker.BeginReplay();
  Activate(txn);
  set_restartable(false, lock::Restartable::kNothing);
}

void Transaction::AwaitSurvivor(Deadline deadline, bool then_wait_freely) {
  state_->locker.set_replay_deadline(deadline);
  state_->store.locks.AwaitSurvivor(state_->locker);
  if (then_wait_freely) state_->locker.set_replay_deadline(kNoDeadline);
}

void Transaction::ConcludeDeadlock(lock::DeadlockReport& deadlock, lock::DeadlockReport::Outcome outcome) {
  state_->locker.set_replay_deadline(kNoDeadline);
  if (outcome == lock::DeadlockReport::Outcome::kFailed)
    state_->turns.LearnFromDeadlock(deadlock, /*failed=*/true);
  state_->store.locks.graph().Conclude(deadlock, outcome);
}

void Transaction::AllowGivingWay(std::chrono::milliseconds patience) {
  if (state_->holds_on) return;
  state_->may_give_way = patience.count() != 0;
  state_->locker.set_gives_way_after(patience);
}

void Transaction::GiveWayIfAsked() {
  TxnState& txn = *state_;
  if (txn.may_give_way && txn.locker.asked_to_give_way() && txn.level >= IsolationLevel::kRepeatableRead &&
      txn.snapshot == Lsn::kNone && !txn.locker.doomed()) {
    txn.GiveWay();
  }
}

bool Transaction::LockTable(Oid table, std::string_view name, lock::Mode mode, WaitPolicy policy) {
  return AcquireExplicit(*state_, {lock::TableTarget(table, name), mode}, policy, "relation");
}

bool Transaction::LockName(Oid space, std::string_view name, lock::Mode mode, WaitPolicy policy) {
  return AcquireExplicit(*state_, {{lock::TargetKind::kName, Raw(space), name, space, "object"}, mode},
                         policy, "object");
}

bool Transaction::LockAdvisory(AdvisoryKey key, lock::Mode mode, AdvisoryScope scope, WaitPolicy policy) {
  // Escalation keeps the locks on one table's keys below three times its threshold.
  const size_t key_locks = 3 * state_->options.lock_escalation_threshold * state_->uses.size();
  if (state_->locker.queue_count() >= kMaxAdvisoryLocks + key_locks) {
    throw SqlError(sqlstate::kOutOfMemory, "a session may hold at most {} advisory locks", kMaxAdvisoryLocks);
  }
  const std::string text = AdvisoryText(key);
  const bool for_session = scope == AdvisoryScope::kSession;
  const lock::Request request{
      .target = AdvisoryTarget(AdvisorySpace(key), text), .mode = mode, .for_session = for_session};
  if (!AcquireExplicit(*state_, request, policy, "advisory key")) return false;
  if (for_session) ++state_->session_locks[{AdvisorySpace(key), text, mode}];
  return true;
}

bool Transaction::UnlockAdvisory(AdvisoryKey key, lock::Mode mode) {
  const std::string text = AdvisoryText(key);
  const auto held = state_->session_locks.find({AdvisorySpace(key), text, mode});
  if (held == state_->session_locks.end()) return false;
  if (--held->second == 0) {
    state_->store.locks.Release(state_->locker, AdvisoryTarget(AdvisorySpace(key), text), mode, true);
    state_->session_locks.erase(held);
  }
  return true;
}

void Transaction::UnlockAllAdvisory() {
  if (state_->session_locks.empty()) return;
  state_->store.locks.ReleaseIf(state_->locker, [](const lock::Queue& /*queue*/, const lock::Claim& claim) {
    return claim.for_session;
  });
  state_->session_locks.clear();
}

TreeId Transaction::CreateTree() {
  state_->HoldOn();
  state_->Reserve(1, 0);
  state_->flush_before_release = true;
  return state_->created_trees.emplace_back(state_->writer.CreateTree());
}

void Transaction::DropTree(TreeId tree) {
  state_->Reserve(1, 0);
  state_->writer.ScheduleDrop(tree);
}

void Transaction::WriteSystem(std::string_view key, std::optional<std::string_view> value) {
  state_->HoldOn();
  storage::BTree& tree = *state_->store.system_tree;
  size_t old_bytes = 0;
  tree.Get(key, [&](std::string_view old) { old_bytes = old.size(); });
  state_->Reserve(1, key.size() + old_bytes + value.value_or("").size());
  state_->flush_before_release = true;
  state_->writer.Write(tree, key, value);
}

Lsn Transaction::WriteCounter(std::string_view key, std::optional<std::string_view> value) {
  return state_->store.folder.WriteNonTransactional(*state_->waiter, *state_->store.counter_tree, key, value);
}

Savepoint Transaction::Mark() const { return {state_->writer.last(), state_->increments.count()}; }

void Transaction::RollbackTo(const Savepoint& savepoint) {
  // Undoing a write restores the header, which may have stood for the lock.
  if (std::ranges::any_of(state_->uses, &TableUse::writes_in_bulk)) {
    state_->writer.VisitWritesAfter(savepoint.last_record, *state_->waiter, [&](const txn::Record& write) {
      for (const auto& use : state_->uses) {
        if (use->writes_in_bulk()) use->KeepLockOf(write);
      }
    });
  }
  state_->writer.UndoTo(savepoint.last_record, *state_->waiter);
  state_->increments.RollbackTo(savepoint.increments);
  if (state_->observer != nullptr) state_->observer->RolledBackTo(savepoint.last_record);
}

bool Transaction::doomed() const { return state_->locker.doomed(); }

void Transaction::Commit(const std::function<void()>& publish) {
  RefuseIfDoomed(*state_);
  state_->Commit(*state_->waiter, state_->locker, publish);
}

void Transaction::Rollback() {
  if (state_->active) state_->Rollback(*state_->waiter);
}

void Transaction::Prepare(const std::string& gid, std::string_view payload, size_t limit) {
  RefuseIfDoomed(*state_);
  state_->HoldOn();
  state_->store.prepared->Prepare(*state_, gid, payload, limit);
}

void Transaction::AwaitDependencies() {
  wal::Log& log = state_->store.folder.log();
  if (!log.IsDurable(state_->dependency)) log.WaitDurable(state_->dependency, *state_->waiter);
}

void Transaction::DependOn(Lsn lsn) { state_->DependOn(lsn); }

void Transaction::NoteOverwrite() {
  if (state_->observer != nullptr) state_->observer->NoteOverwrite();
}

void Transaction::PauseCursors() { state_->PauseScans(); }

}  // namespace rigor::table
