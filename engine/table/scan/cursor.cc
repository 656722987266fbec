#include "engine/table/cursor.h"

#include "engine/table/scan/locking_scan.h"
#include "engine/table/scan/read_committed_scan.h"
#include "engine/table/scan/snapshot_scan.h"

namespace rigor::table {

Cursor::Cursor(const StatementView& statement, const Table& table, const ScanOptions& options)
    : txn_(statement.transaction().state()) {
  switch (const ReadMode read_mode = ChooseReadMode(statement.level(), statement.reads_freely(), options)) {
    case ReadMode::kSnapshot:
    case ReadMode::kNewest:
      scanner_ = std::make_unique<SnapshotScan>(statement, table, options, read_mode);
      break;
    case ReadMode::kStatementSnapshot:
      scanner_ = std::make_unique<ReadCommittedScan>(statement, table, options);
      break;
    case ReadMode::kCommitted:
      scanner_ = std::make_unique<LockingScan>(statement, table, options);
      txn_.locking_cursors.push_back(this);
      break;
  }
}

Cursor::~Cursor() {
  scanner_->EndSearch();
  std::erase(txn_.locking_cursors, this);
}

void Cursor::Seek(const KeyRange& range, RowConditionPtr condition) {
  scanner_->Seek(range, std::move(condition));
}
void Cursor::SeekRow(std::string_view key, RowConditionPtr condition) {
  scanner_->SeekRow(key, std::move(condition));
}

bool Cursor::Next(std::span<Value> row) {
  try {
    return scanner_->Next(row);
  } catch (const lock::GiveWayOrder&) {  // NOLINT(bugprone-empty-catch): giving way may park.
  }
  txn_.GiveWay();
  return scanner_->Next(row);
}

std::string_view Cursor::row_key() const { return scanner_->row_key(); }
void Cursor::Reject() { scanner_->Reject(); }
void Cursor::Stop() { scanner_->Stop(); }
void Cursor::EndSearch() { scanner_->EndSearch(); }
void Cursor::Pause() { scanner_->Pause(); }
void Cursor::MoveToSnapshot() { scanner_ = scanner_->ContinueInSnapshot(); }

}  // namespace rigor::table
