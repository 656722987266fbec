#include "engine/table/scan/scanner.h"

#include <algorithm>

#include "engine/table/scan/snapshot_scan.h"

namespace rigor::table {
namespace {

// The first batch is small, since the caller may want few rows.
constexpr size_t kFirstBatchEntries = 16;
constexpr size_t kMaxBatchEntries = 512;

}  // namespace

Scanner::Scanner(const StatementView& statement, const Table& table, const ScanOptions& options,
                 ReadMode read_mode)
    : statement_(statement),
      txn_(statement.transaction().state()),
      table_(table),
      index_(table.parts().index(options.index)),
      state_(*table.parts().state),
      options_(options),
      visibility_(statement, table, index_, options),
      pacer_(*txn_.waiter),
      protocol_{read_mode} {
  if (txn_.observer != nullptr) observer_ = txn_.observer->BeginScan(statement, table, index_, options);
}

Scanner::~Scanner() = default;

void Scanner::RequireTreesOlderThan(Lsn snapshot) const {
  if (table_.parts().IsOlderThanAllSnapshots(txn_.store.folder.txn_table())) return;
  for (const Index* index : {&table_.parts().primary(), &index_}) {
    if (index->creator() == txn_.writer.id() ||
        txn_.store.folder.SnapshotSeesCreator(index->creator(), snapshot))
      continue;
    throw SqlError(sqlstate::kSerializationFailure, "{} was created or rebuilt after this snapshot",
                   index->entries().description())
        .Hint("Retry the transaction.");
  }
}

void Scanner::Seek(const KeyRange& range, RowConditionPtr condition) {
  Stop();
  txn_.waiter->Tick();
  const bool whole_key = index_.IsWholeKey(range);
  if (whole_key) {
    range_.low.clear();
    index_.AppendValues(range.equal, range_.low);
  } else {
    prefix_bytes_ = index_.Encode(range, range_);
  }
  Start(whole_key, std::move(condition));
  BeginRange(&range);
}

void Scanner::SeekRow(std::string_view key, RowConditionPtr condition) {
  Stop();
  txn_.waiter->Tick();
  range_.low = key;
  Start(true, std::move(condition));
  BeginRange(nullptr);
}

void Scanner::Start(bool whole_key, RowConditionPtr condition) {
  whole_key_ = whole_key;
  protocol_ = ChooseProtocol(statement_.level(), protocol_.read_mode, options_, whole_key, reads_for_update_);
  if (observer_ != nullptr) observer_->Begin(range_, prefix_bytes_, whole_key, protocol_, condition);
  visibility_.set_condition(std::move(condition));
  finished_ = false;
  Rewind();
}

void Scanner::Rewind() {
  if (!whole_key_) unread_ = range_;
  exhausted_ = !whole_key_ && range_.empty();
  batch_limit_ = kFirstBatchEntries;
  DropBatch();
}

void Scanner::Stop() {
  if (finished_) return;
  if (observer_ != nullptr) observer_->End(false);
  LeaveRange();
  DropBatch();
  exhausted_ = finished_ = true;
}

bool Scanner::Finish() {
  if (observer_ != nullptr && !finished_) observer_->End(true);
  finished_ = true;
  return false;
}

std::unique_ptr<Scanner> Scanner::ContinueInSnapshot() {
  Pause();
  std::unique_ptr<Scanner> next =
      std::make_unique<SnapshotScan>(statement_, table_, options_, ReadMode::kSnapshot);
  if (!finished_ && !exhausted_) {
    next->range_ = whole_key_ ? range_ : unread_;
    next->prefix_bytes_ = prefix_bytes_;
    next->Start(whole_key_, visibility_.condition());
  }
  EndSearch();
  return next;
}

bool Scanner::CopyBatch(const lock::Span& keys) {
  const bool backward = options_.backward;
  const storage::Seek from{backward ? keys.high : keys.low, !backward,
                           backward ? storage::Direction::kBackward : storage::Direction::kForward,
                           backward ? keys.low : keys.high};
  const bool ended = index_.entries().Copy(from, batch_limit_, batch_, *txn_.waiter);
  txn_.waiter->MayBePreempted();
  batch_limit_ = std::min(batch_limit_ * 8, kMaxBatchEntries);
  next_entry_ = 0;
  entry_count_ = batch_.size();
  if (entry_count_ != 0) StartAfter(unread_, batch_.key(entry_count_ - 1));
  return ended;
}

// An entry changes whenever its row's key in the index does, in the same transaction. So if the snapshot sees
// the entry's newest version, that tells whether the row had the key.
[[gnu::noinline]] bool Scanner::FollowEntry(Lsn snapshot, Candidate& candidate) {
  const std::string_view key = candidate.row_key;
  const txn::Header entry = candidate.header();
  const bool seen = snapshot != Lsn::kNone && visibility_.Sees(entry, snapshot);
  if (seen && entry.deleted) return false;
  candidate = {.row_key = index_.RowKeyOf(key), .entry = seen ? "" : key};
  return ReadRow(candidate);
}

void Scanner::ReportRow(std::string_view key) {
  const txn::Header& version = visibility_.version();
  const bool dirty = protocol_.read_mode == ReadMode::kNewest && version.writer != txn_.writer.id() &&
                     txn_.store.folder.txn_table().Lookup(version.writer).active;
  observer_->Gave(key, version.record, dirty);
}

bool Scanner::ReadRow(Candidate& candidate) {
  const bool found = state_.rows->Get(candidate.row_key, stored_row_, *txn_.waiter);
  txn_.waiter->MayBePreempted();
  candidate.stored = stored_row_;
  return found;
}

void Scanner::StartAt(lock::Span& span, std::string_view key) const {
  if (options_.backward) {
    span.high.assign(key).push_back('\0');
  } else {
    span.low = key;
  }
}

void Scanner::StartAfter(lock::Span& span, std::string_view key) const {
  if (options_.backward) {
    span.high = key;
  } else {
    span.low.assign(key).push_back('\0');
  }
}

}  // namespace rigor::table
