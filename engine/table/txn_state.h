#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "engine/table/increments/pending_increments.h"
#include "engine/table/locks/table_use.h"
#include "engine/table/observer.h"
#include "engine/table/parts.h"
#include "engine/table/transaction.h"
#include "engine/table/turns/turn_taker.h"
#include "engine/txn/version_reader.h"
#include "engine/txn/writer.h"

namespace rigor::table {

// A session's transaction, or a prepared one, as the rest of this layer sees it.
struct TxnState {
  // `task` is null for a prepared transaction.
  TxnState(TableStore& table_store, Waiter* task, int32_t backend, lock::WaitClient* client);

  // These make one the first time. The second is for a table that is known only by its tree.
  TableUse& Use(const Table& table);
  TableUse& Use(const std::shared_ptr<TableState>& state, Oid table, std::string_view name);

  // Call before writing, with no latch held. See Writer::Reserve.
  void Reserve(size_t changes, size_t bytes) { writer.Reserve(locker.txn(), *waiter, changes, bytes); }
  // Call before it writes or locks anything but by reading. Throws 40001 if it has given way.
  void HoldOn() {
    if (!holds_on) StopGivingWay();
  }
  void StopGivingWay();
  // Moves its reads to a snapshot, and frees its locks on rows. Requires may_give_way.
  void GiveWay();

  LargeValues::Reader AsReader(bool dirty = false) const { return {*waiter, writer.id(), dirty}; }

  // Call before any wait. Makes each open scan cover nothing past the last row that it gave.
  void PauseScans();

  void DependOn(Lsn record) { dependency = std::max(dependency, record); }
  // Notes that the transaction has learned whether the entry exists. Returns whether another transaction has
  // an uncommitted change to it.
  bool NoteExistence(const txn::Header& header);

  // These end the transaction. Waits go through `task`, and the short locks of increments through `applier`.
  void Commit(Waiter& task, lock::Locker& applier, const std::function<void()>& publish);
  void Rollback(Waiter& task, bool for_replay = false);
  void ReleaseAll(bool committed, bool for_replay = false);

  TableStore& owner;
  StoreParts& store;
  Waiter* const waiter;
  TxnOptions options;
  lock::Locker locker;
  txn::Writer writer;
  txn::Snapshots::Pin pin;
  txn::VersionReader versions;
  storage::EntryBatch scratch_entries;

  bool active = false;
  IsolationLevel level = IsolationLevel::kSerializable;
  bool read_only = false;
  bool flush_before_release = false;  // It changes the catalog, or was prepared.
  Lsn snapshot = Lsn::kNone;          // If it is read-only, or has given way.
  bool holds_on = false;              // It may no longer give way.
  bool may_give_way = false;
  bool gave_way = false;

  // About the running statement.
  bool statement_is_lone = false;
  bool statement_repeatable = false;  // Its session would catch a StatementRestart.
  bool statement_stale = false;       // It has used a row that is newer than its snapshot.
  uint32_t refreshes = 0;             // How often it has been run again for a newer snapshot.

  // The newest record that must be durable before the client hears more. It outlasts the transaction.
  Lsn dependency = Lsn::kNone;

  std::vector<std::unique_ptr<TableUse>> uses;
  PendingIncrements increments;
  std::vector<TreeId> created_trees;
  uint32_t next_large_value = 0;  // For LargeValueId::number.
  std::vector<Cursor*> locking_cursors;
  TurnTaker turns;
  std::unique_ptr<TxnObserver> observer;  // May be null.

  // How often the session holds each advisory lock, by its space, key and mode.
  std::map<std::tuple<uint64_t, std::string, lock::Mode>, uint64_t> session_locks;
};

}  // namespace rigor::table
