#include "engine/table/statement_view.h"

#include "engine/table/txn_state.h"

namespace rigor::table {

StatementView::StatementView(Transaction& transaction, StatementKind kind)
    : transaction_(transaction),
      level_(kind == StatementKind::kConstraint ? IsolationLevel::kSerializable : transaction.level()),
      is_constraint_(kind == StatementKind::kConstraint),
      start_(transaction.Mark()) {
  TxnState& txn = transaction.state();
  if (is_constraint_ || level_ == IsolationLevel::kReadUncommitted || txn.snapshot != Lsn::kNone) return;
  const bool read_committed = level_ == IsolationLevel::kReadCommitted;
  const bool for_transaction = !read_committed && txn.read_only;
  if (!for_transaction && kind != StatementKind::kLoneRead) {
    if (!read_committed) return;
    waits_for_writers_ = !txn.options.read_committed_snapshot;
    if (waits_for_writers_ || txn.refreshes != 0) {
      snapshot_ = txn.pin.TakeLatest();
      return;
    }
  }
  // This snapshot holds only durable commits, and must hold all that the session has already seen.
  transaction.AwaitDependencies();
  (for_transaction ? txn.snapshot : snapshot_) = txn.pin.Take();
}

StatementView::~StatementView() {
  if (snapshot_ != Lsn::kNone) transaction_.state().pin.Release(snapshot_);
}

Lsn StatementView::snapshot() const {
  return snapshot_ != Lsn::kNone || is_constraint_ ? snapshot_ : transaction_.state().snapshot;
}

bool StatementView::MayRefresh() const {
  const TxnState& txn = transaction_.state();
  return txn.refreshes + refreshes_in_place_ < kMaxRefreshes && (!has_read_ || txn.statement_repeatable);
}

bool StatementView::RefreshInPlace() const {
  if (has_read_ || !MayRefresh()) return false;
  txn::Snapshots::Pin& pin = transaction_.state().pin;
  pin.Release(std::exchange(snapshot_, pin.TakeLatest()));
  ++refreshes_in_place_;
  return true;
}

}  // namespace rigor::table
