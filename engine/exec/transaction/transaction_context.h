#pragma once

#include <cstdint>
#include <string>

#include "engine/catalog/overlay.h"
#include "engine/exec/transaction/constraint_queue.h"
#include "engine/exec/transaction/row_handles.h"
#include "engine/exec/transaction/sequences.h"
#include "engine/table/transaction.h"

namespace rigor::exec {

// All that one session's transactions do to the database, one transaction after another: its writes and
// locks, its changes to the catalog, its waiting constraint checks, its ctids and what it has drawn from
// sequences. They are marked, rolled back and ended here, so that none can fall out of step. Used by one task
// at a time.
class TransactionContext {
 public:
  // How far the transaction had come. A plain value: there is nothing to release.
  struct Mark {
    table::Savepoint rows;
    size_t catalog = 0;
    ConstraintQueue::Mark checks;
  };

  // As table::Transaction.
  TransactionContext(table::TableStore& store, catalog::Catalog& catalog, Waiter& waiter, int32_t backend,
                     lock::WaitClient* client = nullptr)
      : transaction_(store, waiter, backend, client), overlay_(catalog, transaction_) {}

  table::Transaction& transaction() { return transaction_; }
  catalog::Overlay& overlay() { return overlay_; }
  ConstraintQueue& constraints() { return constraints_; }
  SessionSequences& sequences() { return sequences_; }
  RowHandles& row_handles() { return row_handles_; }

  void Begin(IsolationLevel level);

  Mark mark() const { return {transaction_.Mark(), overlay_.Mark(), constraints_.mark()}; }
  // Keeps every lock, and as in PostgreSQL what currval gives. Requires !transaction().doomed(), and that the
  // cursors opened since are closed. Yields, but never throws.
  void RollbackTo(const Mark& mark);

  // For work that is run again unseen by the client, and so must find currval as it was too.
  Mark MarkStatement();
  void UndoStatement(const Mark& start, lock::StatementRestart restart);
  void UndoForReplay();

  // These end the transaction. The first two require that the deferred checks have run; if one throws, call
  // Rollback. `payload` is followed by the catalog's changes, for Catalog::PublishPrepared.
  void Commit();
  void Prepare(const std::string& gid, std::string payload, size_t limit);
  // Does nothing if no transaction is active. Yields, but never throws.
  void Rollback();

  // Call before the transaction's first table::StatementView.
  void NoteFirstRead() { first_scope_ = overlay_.CurrentScope(); }
  // Null unless the whole transaction reads one snapshot. Then it holds no definition that is newer than
  // that.
  const catalog::Snapshot* CatalogOfSnapshot() const {
    return transaction_.has_snapshot() ? &first_scope_->snapshot() : nullptr;
  }

  void NoteTemporaryTable() { used_temporary_table_ = true; }

 private:
  void Reset();

  table::Transaction transaction_;
  catalog::Overlay overlay_;
  ConstraintQueue constraints_;
  SessionSequences sequences_;
  RowHandles row_handles_;
  catalog::ScopePtr first_scope_;
  bool used_temporary_table_ = false;
};

}  // namespace rigor::exec
