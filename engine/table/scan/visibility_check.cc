#include "engine/table/scan/visibility_check.h"

#include <algorithm>

namespace rigor::table {

VisibilityCheck::VisibilityCheck(const StatementView& statement, const Table& table, const Index& index,
                                 const ScanOptions& options)
    : txn_(statement.transaction().state()),
      start_(statement.start()),
      table_(table),
      layout_(table.layout()),
      index_(index),
      columns_(options.columns),
      all_columns_(options.all_columns),
      spares_large_values_(options.spares_large_values),
      large_values_(table.parts().state->large_values) {}

[[gnu::noinline]] Verdict VisibilityCheck::CheckOlder(Lsn snapshot, const Candidate& candidate,
                                                      std::span<Value> row) {
  txn::Version version = txn::Version::Of(candidate.stored);
  txn_.versions.StepBackToVisible(layout_.tree, candidate.row_key, version, buffer_,
                                  {snapshot, txn_.writer.id(), start_.last_record}, *txn_.waiter,
                                  txn_.dependency);
  return CheckVersion(version, candidate, row);
}

txn::Version VisibilityCheck::NewestBeforeStatement(const Candidate& candidate) {
  txn::Version version = txn::Version::Of(candidate.stored);
  while (version.header && IsOwn(*version.header) && version.header->record > start_.last_record) {
    txn_.waiter->Tick();
    txn_.store.folder.StepBack(version, buffer_);
  }
  if (version.header) txn_.NoteExistence(*version.header);
  return version;
}

Verdict VisibilityCheck::CheckNewest(const Candidate& candidate, std::span<Value> row) {
  return CheckVersion(NewestBeforeStatement(candidate), candidate, row);
}

// A writer stores a row before its new large values, and deletes the old ones last. A rollback goes the other
// way. So if they are not all there, one of the two is under way, and looking again will do.
Verdict VisibilityCheck::CheckDirty(Candidate candidate, std::span<Value> row) {
  constexpr int kMaxTriesWithNoWriter = 100;
  std::string stored;
  for (int tries = 0; tries < kMaxTriesWithNoWriter;) {
    if (const auto verdict = TryVersion(NewestBeforeStatement(candidate), candidate, row, /*dirty=*/true))
      return *verdict;
    const txn::Header header = candidate.header();
    const bool has_writer = !IsOwn(header) && txn_.store.folder.txn_table().Lookup(header.writer).active;
    txn_.waiter->ParkInterruptibly(txn_.waiter->Now() + std::chrono::milliseconds(1));
    if (!table_.parts().state->rows->Get(candidate.row_key, stored, *txn_.waiter)) return Verdict::kMiss;
    candidate.stored = stored;
    tries = has_writer || candidate.header() != header ? 0 : tries + 1;
  }
  throw large_values_.Lost();
}

// A rollback to a savepoint can bring back any version that a writer has made.
bool VisibilityCheck::MayMatch(const Candidate& candidate, Doubt doubt, std::span<Value> row) {
  txn::Version version = txn::Version::Of(candidate.stored);
  const TxnId newest = version.header->writer;
  while (!MayMatchVersion(version, candidate, row, doubt.incremented)) {
    if (!version.header || Sees(*version.header, doubt.snapshot)) return false;
    if (doubt.one_writer && version.header->writer != newest) return false;
    txn_.waiter->Tick();
    txn_.store.folder.StepBack(version, buffer_);
  }
  return true;
}

void VisibilityCheck::Decode(const txn::Version& version, const Candidate& candidate, std::span<Value> row) {
  version_ = *version.header;
  const bool has_own_increments = txn_.increments.count() != 0;
  if (all_columns_ || !candidate.entry.empty() || has_own_increments) {
    DecodeRow(layout_, version.payload, row);
  } else {
    DecodeColumns(layout_, version.payload, columns_, row);
  }
  if (has_own_increments)
    txn_.increments.AddTo(*table_.parts().state, candidate.row_key, start_.increments, row);
}

bool VisibilityCheck::HasKey(std::span<const Value> row, const Candidate& candidate) const {
  std::string key;
  return candidate.entry.empty() || (index_.KeyOf(row, candidate.row_key, key) && key == candidate.entry);
}

// It reads no large value, since those of an uncommitted version may not be there.
bool VisibilityCheck::MayMatchVersion(const txn::Version& version, const Candidate& candidate,
                                      std::span<Value> row, bool incremented) {
  if (!version.live()) return false;
  Decode(version, candidate, row);
  try {
    if (!HasKey(row, candidate)) return false;
    if (condition_ == nullptr) return true;
    if (incremented) return lock::MayMatchWritten(*condition_, row, table_.parts().increment_columns);
    if (large_values_.any() && std::ranges::any_of(row, &Value::is_unread))
      return lock::MayMatchWritten(*condition_, row);
  } catch (const SqlError& error) {
    if (!KeepFailure(error)) throw;
    return true;
  }
  return Test(row) != Verdict::kMiss;
}

Verdict VisibilityCheck::CheckVersion(const txn::Version& version, const Candidate& candidate,
                                      std::span<Value> row) {
  const std::optional<Verdict> verdict = TryVersion(version, candidate, row, /*dirty=*/false);
  if (!verdict) throw large_values_.Lost();
  return *verdict;
}

std::optional<Verdict> VisibilityCheck::TryVersion(const txn::Version& version, const Candidate& candidate,
                                                   std::span<Value> row, bool dirty) {
  if (!version.live()) return Verdict::kMiss;
  Decode(version, candidate, row);
  if (large_values_.any() && std::ranges::any_of(row, &Value::is_unread)) {
    if (!IsWorthReading(row)) return Verdict::kMiss;
    if (!ReadLargeValues(row, !candidate.entry.empty() || all_columns_, dirty)) return std::nullopt;
  }
  try {
    if (!HasKey(row, candidate)) return Verdict::kMiss;
  } catch (const SqlError& error) {
    if (!KeepFailure(error)) throw;
    return Verdict::kFailed;
  }
  return Test(row);
}

bool VisibilityCheck::IsWorthReading(std::span<const Value> row) const {
  try {
    return condition_ == nullptr || lock::MayMatchWritten(*condition_, row);
  } catch (const SqlError&) {
    return true;  // A conjunct that was left out may be what guards the one that failed.
  }
}

bool VisibilityCheck::ReadLargeValues(std::span<Value> row, bool for_keys, bool dirty) const {
  const auto read = [&](Value& value) {
    return !value.is_unread() || large_values_.TryRead(value, txn_.AsReader(dirty));
  };
  const auto read_column = [&](int column) { return read(row[column]); };
  if (all_columns_ && !spares_large_values_) return std::ranges::all_of(row, read);
  return std::ranges::all_of(columns_, read_column) &&
         (!for_keys || std::ranges::all_of(table_.parts().indexed_columns, read_column));
}

[[gnu::noinline]] bool VisibilityCheck::KeepFailure(const SqlError& error) {
  for (const SqlState interrupt :
       {sqlstate::kQueryCanceled, sqlstate::kSerializationFailure, sqlstate::kAdminShutdown,
        sqlstate::kConnectionFailure, sqlstate::kOutOfMemory}) {
    if (error.state() == interrupt) return false;
  }
  failure_ = std::make_unique<Diagnostic>(error.diagnostic());
  return true;
}

void VisibilityCheck::ThrowFailure() const { throw SqlError(*failure_); }

}  // namespace rigor::table
