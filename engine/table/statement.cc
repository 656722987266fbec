#include "engine/table/statement.h"

#include "engine/table/txn_state.h"

namespace rigor::table {

Statement::Statement(Transaction& transaction, StatementKind kind)
    : transaction_(transaction), level_(transaction.level()), start_(transaction.Mark()) {
  if (kind == StatementKind::kConstraint) {
    level_ = IsolationLevel::kSerializable;
    return;
  }
  TxnState& txn = transaction.state();
  const bool repeatable = level_ >= IsolationLevel::kRepeatableRead;
  const bool for_transaction = repeatable && txn.read_only;
  const bool for_statement =
      repeatable ? kind == StatementKind::kLoneRead
                 : level_ == IsolationLevel::kReadCommitted && txn.options.read_committed_snapshot;
  if (!for_transaction && !for_statement) return;

  // A snapshot holds only durable commits, and must hold all that this session has already seen.
  transaction.AwaitDependencies();
  snapshot_ = txn.pin.Take();
  if (!for_transaction) return;
  if (txn.snapshot == Lsn::kNone) txn.snapshot = txn.pin.Take();
  snapshot_ = txn.snapshot;
}

Statement::~Statement() {
  if (snapshot_ != Lsn::kNone) transaction_.state().pin.Release();
}

}  // namespace rigor::table
