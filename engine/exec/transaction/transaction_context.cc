#include "engine/exec/transaction/transaction_context.h"

#include "common/error.h"

namespace rigor::exec {

void TransactionContext::Begin(IsolationLevel level) {
  transaction_.Begin(level);
  sequences_.SetMark(SessionSequences::Scope::kTransaction);
}

void TransactionContext::RollbackTo(const Mark& mark) {
  transaction_.RollbackTo(mark.rows);
  overlay_.RollbackTo(mark.catalog);
  constraints_.RollbackTo(mark.checks);
}

TransactionContext::Mark TransactionContext::MarkStatement() {
  sequences_.SetMark(SessionSequences::Scope::kStatement);
  return mark();
}

void TransactionContext::UndoStatement(const Mark& start, lock::StatementRestart restart) {
  RollbackTo(start);
  transaction_.RestartStatement(restart);
  sequences_.RollbackTo(SessionSequences::Scope::kStatement);
}

void TransactionContext::UndoForReplay() {
  transaction_.UndoForReplay();
  sequences_.RollbackTo(SessionSequences::Scope::kTransaction);
  Reset();
}

void TransactionContext::Commit() {
  transaction_.Commit([this] { overlay_.Publish(); });
  Reset();
}

void TransactionContext::Prepare(const std::string& gid, std::string payload, size_t limit) {
  if (used_temporary_table_) {
    throw SqlError(sqlstate::kFeatureNotSupported,
                   "cannot PREPARE a transaction that has operated on temporary objects");
  }
  payload += overlay_.EncodeChanges();
  transaction_.Prepare(gid, payload, limit);
  overlay_.Detach();
  Reset();
}

void TransactionContext::Rollback() {
  transaction_.Rollback();
  Reset();
}

void TransactionContext::Reset() {
  overlay_.Discard();
  constraints_.Clear();
  row_handles_.Clear();
  first_scope_ = nullptr;
  used_temporary_table_ = false;
}

}  // namespace rigor::exec
