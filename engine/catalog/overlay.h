#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "engine/catalog/catalog.h"
#include "engine/catalog/scope.h"
#include "engine/table/transaction.h"

namespace rigor::catalog {

// How often one transaction may make, change or drop a definition. More fails with 53200.
inline constexpr size_t kMaxChangesPerTransaction = 1'000'000;

// One session's view of the catalog: the latest committed definitions, with its transaction's own changes
// laid over them. An Editor makes those. It lasts as long as the session, and is used by one task at a time.
// Reading never waits.
//
// The session keeps it in step with the transaction:
//   transaction.Commit([&] { overlay.Publish(); });
//   transaction.Rollback(); overlay.Discard();
//   transaction.RollbackTo(savepoint); overlay.RollbackTo(mark);
//   transaction.Prepare(gid, ... overlay.EncodeChanges() ...); overlay.Detach();
class Overlay {
 public:
  Overlay(Catalog& catalog, table::Transaction& transaction);

  Catalog& catalog() const { return catalog_; }
  table::Transaction& transaction() const { return transaction_; }

  // Sees every commit so far, so ask again after taking a lock. One atomic load unless something changed. The
  // reference is good until the next call of any function here.
  const SnapshotPtr& Current();

  // Current() from `viewpoint`. Gives the same pointer until one of them changes.
  const ScopePtr& CurrentScope();
  void set_viewpoint(Viewpoint viewpoint);
  const Viewpoint& viewpoint() const { return viewpoint_; }

  size_t Mark() const { return changes_.size(); }
  // These four never park or throw, and cost next to nothing if there is nothing to do.
  void RollbackTo(size_t mark);
  void Publish();
  void Discard();
  void Detach();
  // For Catalog::PublishPrepared. Empty if there are none. Throws 0A000 if one is of a temporary object.
  std::string EncodeChanges();

  // These two require an active transaction.

  // For a session that is starting: waits while the database is being dropped, renamed or copied, and keeps
  // that from starting. So make the session known to those who count them before this transaction ends.
  // Returns none if there is no such database.
  Oid LockDatabaseForConnection(std::string_view name);
  // For DISCARD TEMP and the session's end. Nothing to do if CurrentScope()->temporary_schema() is none.
  void DropTemporaryObjects();

 private:
  friend class Editor;

  // Writes the change through to the store, and returns `view` with it made.
  SnapshotPtr Record(const SnapshotPtr& view, ObjectChange change);

  Catalog& catalog_;
  table::Transaction& transaction_;
  Viewpoint viewpoint_;
  std::vector<ObjectChange> changes_;
  std::vector<uint64_t> new_counters_;  // Also those that a savepoint's rollback left unused.
  SnapshotPtr base_;                    // The committed snapshot under `current_`. Null if that is stale.
  SnapshotPtr current_;
  ScopePtr scope_;
};

}  // namespace rigor::catalog
