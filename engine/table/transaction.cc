#include "engine/table/transaction.h"

#include "common/check.h"
#include "engine/table/prepared.h"
#include "engine/table/scan/scanner.h"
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

void RefuseIfDoomed(const TxnState& txn) {
  if (!txn.locker.doomed()) return;
  throw SqlError(sqlstate::kSerializationFailure, "transaction was aborted to let another proceed")
      .Hint("Retry the transaction.");
}

}  // namespace

Transaction::Transaction(TableStore& store, Waiter& waiter, int32_t backend, const lock::Viewer* viewer)
    : state_(std::make_unique<TxnState>(store, &waiter, backend, viewer)) {}

Transaction::~Transaction() {
  RIGOR_CHECK(!state_->active);
  UnlockAllAdvisory();
}

TxnOptions& Transaction::options() { return state_->options; }
Waiter& Transaction::waiter() { return *state_->waiter; }
TableStore& Transaction::store() { return state_->owner; }

void Transaction::Begin(IsolationLevel level) {
  RIGOR_CHECK(!state_->active);
  state_->active = true;
  state_->level = level;
  state_->read_only = false;
  state_->locker.Begin();
  if (state_->store.recording.on()) state_->recorder = TxnRecorder::Join(*state_);
}

bool Transaction::active() const { return state_->active; }
TxnId Transaction::id() { return state_->locker.txn(); }
IsolationLevel Transaction::level() const { return state_->level; }
void Transaction::set_level(IsolationLevel level) { state_->level = level; }
void Transaction::set_read_only(bool read_only) { state_->read_only = read_only; }
void Transaction::set_statement(lock::StatementTagPtr tag) { state_->locker.set_statement(std::move(tag)); }

bool Transaction::LockTable(Oid table, std::string_view name, lock::Mode mode, WaitPolicy policy) {
  return AcquireExplicit(*state_, {lock::TableTarget(table, name), mode}, policy, "relation");
}

bool Transaction::LockName(Oid space, std::string_view name, lock::Mode mode, WaitPolicy policy) {
  return AcquireExplicit(*state_, {{lock::TargetKind::kName, Raw(space), name, space, "object"}, mode},
                         policy, "object");
}

bool Transaction::LockAdvisory(AdvisoryKey key, lock::Mode mode, AdvisoryScope scope, WaitPolicy policy) {
  if (state_->locker.queue_count() >=
      kMaxAdvisoryLocks + TableUse::kMaxLocksPerTable * 2 * state_->uses.size()) {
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
  state_->store.locks.ReleaseSessionLocks(state_->locker);
  state_->session_locks.clear();
}

TreeId Transaction::CreateTree() {
  state_->Reserve(1, 0);
  state_->flush_before_release = true;
  return state_->created_trees.emplace_back(state_->writer.CreateTree());
}

void Transaction::DropTree(TreeId tree) {
  state_->Reserve(1, 0);
  state_->writer.ScheduleDrop(tree);
}

void Transaction::WriteSystem(std::string_view key, std::optional<std::string_view> value) {
  storage::BTree& tree = *state_->store.system_tree;
  size_t old_bytes = 0;
  tree.Get(key, [&](std::string_view old) { old_bytes = old.size(); });
  state_->Reserve(1, key.size() + old_bytes + value.value_or("").size());
  state_->flush_before_release = true;
  state_->writer.Write(tree, key, value);
}

Lsn Transaction::WriteCounter(std::string_view key, std::optional<std::string_view> value) {
  return state_->store.folder.WriteForGood(*state_->waiter, *state_->store.counter_tree, key, value);
}

Savepoint Transaction::Mark() const { return {state_->writer.last(), state_->increments.count()}; }

void Transaction::RollbackTo(const Savepoint& savepoint) {
  state_->writer.UndoTo(savepoint.last_record, *state_->waiter);
  state_->increments.RollbackTo(savepoint.increments);
  if (state_->recorder != nullptr) state_->recorder->RolledBackTo(savepoint.last_record);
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
  state_->store.prepared->Prepare(*state_, gid, payload, limit);
}

void Transaction::AwaitDependencies() {
  wal::Log& log = state_->store.folder.log();
  if (!log.IsDurable(state_->dependency)) log.WaitDurable(state_->dependency, *state_->waiter);
}

void Transaction::DependOn(Lsn lsn) { state_->DependOn(lsn); }

void Transaction::PauseCursors() {
  for (Scanner* scanner : state_->predicate_scanners) scanner->GiveBackReadAhead();
}

}  // namespace rigor::table
