#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "engine/catalog/catalog.h"
#include "engine/catalog/scope.h"
#include "engine/table/transaction.h"

namespace rigor::catalog {

// One session's view of the catalog: the latest committed definitions, with its transaction's own changes
// laid over them. It lasts as long as the session, and is used by one task at a time. Reading never waits.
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

  bool has_changes() const { return !changes_.empty(); }
  size_t Mark() const { return changes_.size(); }
  // These four never park or throw, and cost next to nothing if there is nothing to do.
  void RollbackTo(size_t mark);
  void Publish();
  void Discard();
  void Detach();
  // For Catalog::PublishPrepared. Empty if there are none. Throws 0A000 if one is of a temporary object.
  std::string EncodeChanges();

  // The rest is for changing the catalog, and requires an active transaction. See README.md for the locks.

  Oid NewOid();
  // For Sequence::counter.
  uint64_t NewCounter(Position position);

  // Adds or replaces a definition. Requires the lock on its name if that is new, and else on its definition.
  void Put(Object object);
  // Requires LockForDrop. Frees the trees of a table or an index.
  void Remove(Oid oid);

  // Keeps others from giving an object this name, or taking it from one.
  void LockName(Oid parent, std::string_view name);
  // These return whether the object still exists.
  bool LockForUse(Oid oid);     // Keeps it from being dropped or renamed.
  bool LockForChange(Oid oid);  // Keeps others from changing its definition.
  bool LockForDrop(Oid oid);    // Also keeps others from depending on it.

  // For a session that is starting: waits while the database is being dropped, renamed or copied, and keeps
  // that from starting. So make the session known to those who count them before this transaction ends.
  // Returns none if there is no such database.
  Oid LockDatabaseForConnection(std::string_view name);

  // Drops the schema with all that is in it, whatever depends on that.
  void RemoveSchema(Oid schema);
  // For DISCARD TEMP and the session's end. Nothing to do if CurrentScope()->temporary_schema() is none.
  void DropTemporaryObjects();

 private:
  void Record(Change change);
  bool LockObject(Oid oid, std::string_view aspect, lock::Mode mode);

  Catalog& catalog_;
  table::Transaction& transaction_;
  Viewpoint viewpoint_;
  std::vector<Change> changes_;
  std::vector<uint64_t> new_counters_;  // Also those that a savepoint's rollback left unused.
  uint64_t base_version_ = 0;           // Of the committed snapshot under `current_`; 0 if that is stale.
  SnapshotPtr current_;
  ScopePtr scope_;
};

}  // namespace rigor::catalog
