#include "engine/table/txn_state.h"

#include <ranges>

#include "engine/table/table_store.h"

namespace rigor::table {

TxnState::TxnState(TableStore& table_store, Waiter* task, int32_t backend, lock::WaitClient* client)
    : owner(table_store),
      store(table_store.parts()),
      waiter(task),
      locker(store.locks, task, backend, options.waits, client),
      writer(store.folder),
      pin(store.folder.snapshots()),
      versions(store.folder),
      increments(*this),
      turns(*this) {}

TableUse& TxnState::Use(const Table& table) {
  TableUse& use = Use(table.parts().state, table.layout().id, table.layout().name);
  use.Keep(table);
  return use;
}

TableUse& TxnState::Use(const std::shared_ptr<TableState>& state, Oid table, std::string_view name) {
  for (const auto& use : std::views::reverse(uses)) {
    if (&use->state() == state.get()) return *use;
  }
  return *uses.emplace_back(std::make_unique<TableUse>(*this, state, table, std::string(name)));
}

void TxnState::StopGivingWay() {
  if (gave_way) {
    throw SqlError(sqlstate::kSerializationFailure,
                   "transaction can no longer write or lock, since it has given up its read locks")
        .Detail(
            "It had only read, and kept a writer waiting or waited for an idle one for longer than "
            "idle_reader_timeout. Since then it has read a snapshot.")
        .Hint(
            "Retry the transaction. To keep its locks however long it takes, start it with BEGIN ISOLATION "
            "LEVEL SERIALIZABLE.");
  }
  holds_on = true;
  may_give_way = false;
  locker.set_gives_way_after({});
}

// Its locks have kept all that it read from changing, so a snapshot at the log's end agrees with those reads.
// That is why the snapshot comes first, and the locks go last.
void TxnState::GiveWay() {
  StopGivingWay();
  gave_way = true;
  holds_on = false;
  snapshot = pin.TakeLatest();
  for (Cursor* cursor : std::exchange(locking_cursors, {})) cursor->MoveToSnapshot();
  for (const auto& use : uses) use->FreeRowLocks();
  turns.Forget();
  store.locks.ReleaseIf(locker, [](const lock::Queue& queue, const lock::Claim& /*claim*/) {
    return queue.kind == lock::TargetKind::kKey || queue.kind == lock::TargetKind::kTurn;
  });
}

void TxnState::PauseScans() {
  for (Cursor* cursor : locking_cursors) cursor->Pause();
}

bool TxnState::NoteExistence(const txn::Header& header) {
  txn::DataFolder& folder = store.folder;
  if (header.record < folder.txn_table().settled() || header.writer == writer.id()) return false;
  const txn::CommitStatus status = folder.txn_table().Lookup(header.writer);
  // Under an uncommitted change lies a committed one, which is no newer than the newest.
  DependOn(status.active ? folder.snapshots().newest_synchronous_commit() : status.depends);
  return status.active;
}

void TxnState::Commit(Waiter& task, lock::Locker& applier, const std::function<void()>& publish) {
  increments.Apply(task, applier);
  Lsn commit = Lsn::kNone;
  if (writer.started()) {
    const bool synchronous = options.synchronous_commit || flush_before_release;
    commit = writer.Commit(synchronous, dependency);
    if (synchronous) DependOn(commit);
  }
  if (observer != nullptr) observer->End(true, commit);
  increments.Settle(true, applier);
  wal::Log& log = store.folder.log();
  if (flush_before_release || !options.early_lock_release) log.WaitDurable(dependency, task);
  if (publish) publish();
  ReleaseAll(true);
  if (!log.IsDurable(dependency)) log.WaitDurable(dependency, task);
}

void TxnState::Rollback(Waiter& task, bool for_replay) {
  if (writer.started()) {
    const Lsn abort = writer.Abort(task);
    // Recovery would undo an ordinary transaction anyway, but bring a prepared one back.
    if (waiter == nullptr) store.folder.log().WaitDurable(abort, task);
  }
  if (observer != nullptr) observer->End(false, Lsn::kNone);
  ReleaseAll(false, for_replay);
}

void TxnState::ReleaseAll(bool committed, bool for_replay) {
  turns.End(committed);
  increments.Settle(false, locker);
  for (const auto& use : uses) use->End(committed);
  store.locks.EndTransaction(locker, /*keep_turns=*/for_replay);
  observer.reset();
  uses.clear();
  created_trees.clear();
  versions.Clear();
  if (snapshot != Lsn::kNone) pin.Release(snapshot);
  snapshot = Lsn::kNone;
  gave_way = false;
  StopGivingWay();
  flush_before_release = false;
  active = false;
}

}  // namespace rigor::table
