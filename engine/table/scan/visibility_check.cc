#include "engine/table/scan/visibility_check.h"

namespace rigor::table {

VisibilityCheck::VisibilityCheck(const StatementView& statement, const Table& table, const Index& index,
                                 const ScanOptions& options)
    : txn_(statement.transaction().state()),
      start_(statement.start()),
      table_(table),
      layout_(table.layout()),
      index_(index),
      columns_(options.columns),
      all_columns_(options.all_columns) {}

[[gnu::noinline]] Verdict VisibilityCheck::CheckOlder(Lsn snapshot, const Candidate& candidate,
                                                      std::span<Value> row) {
  txn::Version version = txn::Version::Of(candidate.stored);
  txn_.versions.StepBackToVisible(layout_.tree, candidate.row_key, version, buffer_,
                                  {snapshot, txn_.writer.id(), start_.last_record}, *txn_.waiter,
                                  txn_.dependency);
  return CheckVersion(version, candidate, row);
}

Verdict VisibilityCheck::CheckNewest(const Candidate& candidate, std::span<Value> row) {
  txn::Version version = txn::Version::Of(candidate.stored);
  while (version.header && IsOwn(*version.header) && version.header->record > start_.last_record) {
    txn_.waiter->Tick();
    txn_.store.folder.StepBack(version, buffer_);
  }
  if (version.header) txn_.NoteExistence(*version.header);
  return CheckVersion(version, candidate, row);
}

// A rollback to a savepoint can bring back any version that a writer has made.
bool VisibilityCheck::MayMatch(const Candidate& candidate, Doubt doubt, std::span<Value> row) {
  txn::Version version = txn::Version::Of(candidate.stored);
  const TxnId newest = version.header->writer;
  while (CheckVersion(version, candidate, row, doubt.incremented) == Verdict::kMiss) {
    if (!version.header || Sees(*version.header, doubt.snapshot)) return false;
    if (doubt.one_writer && version.header->writer != newest) return false;
    txn_.waiter->Tick();
    txn_.store.folder.StepBack(version, buffer_);
  }
  return true;
}

Verdict VisibilityCheck::CheckVersion(const txn::Version& version, const Candidate& candidate,
                                      std::span<Value> row, bool incremented) {
  if (!version.live()) return Verdict::kMiss;
  version_ = *version.header;
  const bool has_own_increments = txn_.increments.count() != 0;
  if (all_columns_ || !candidate.entry.empty() || has_own_increments) {
    DecodeRow(layout_, version.payload, row);
  } else {
    DecodeColumns(layout_, version.payload, columns_, row);
  }
  if (has_own_increments)
    txn_.increments.AddTo(*table_.parts().state, candidate.row_key, start_.increments, row);
  try {
    std::string key;
    if (!candidate.entry.empty() && (!index_.KeyOf(row, candidate.row_key, key) || key != candidate.entry)) {
      return Verdict::kMiss;
    }
    if (incremented) {
      const bool may_match =
          condition_ == nullptr || condition_->MayMatch(row, table_.parts().increment_columns);
      return may_match ? Verdict::kMatch : Verdict::kMiss;
    }
  } catch (const SqlError& error) {
    if (!KeepFailure(error)) throw;
    return Verdict::kFailed;
  }
  return Test(row);
}

[[gnu::noinline]] bool VisibilityCheck::KeepFailure(const SqlError& error) {
  for (const SqlState interrupt : {sqlstate::kQueryCanceled, sqlstate::kSerializationFailure,
                                   sqlstate::kAdminShutdown, sqlstate::kConnectionFailure}) {
    if (error.state() == interrupt) return false;
  }
  failure_ = std::make_unique<Diagnostic>(error.diagnostic());
  return true;
}

void VisibilityCheck::ThrowFailure() const { throw SqlError(*failure_); }

}  // namespace rigor::table
