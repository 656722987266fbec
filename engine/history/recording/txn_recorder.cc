#include "engine/history/recording/txn_recorder.h"

#include <algorithm>

#include "common/utf8.h"
#include "engine/history/recording/recording.h"
#include "engine/history/recording/scan_recorder.h"
#include "engine/table/row_codec.h"

namespace rigor::history {
namespace {

using WriteKind = event::Write::Kind;

constexpr size_t kFirstEventBytes = 1024;
constexpr size_t kMaxHeldEventBytes = 64 << 10;
constexpr size_t kMaxRecordedNameBytes = 300;

std::optional<Row> CopyOf(const TxnRecorder::Image& image) {
  if (!image) return std::nullopt;
  return Row(image->begin(), image->end());
}

}  // namespace

std::string RecordedName(std::string_view table, std::string_view what) {
  std::string name(table);
  name.append(what.empty() ? "" : " ").append(ClipToBytes(what, kMaxRecordedNameBytes));
  return what.size() > kMaxRecordedNameBytes ? name + "..." : name;
}

TxnRecorder::TxnRecorder(std::shared_ptr<Recording> recording, const lock::Locker& locker,
                         const IsolationLevel& level)
    : recording_(std::move(recording)),
      locker_(locker),
      level_(level),
      owner_{recording_->Join(), static_cast<uint64_t>(locker.backend())} {
  events_.reserve(kFirstEventBytes);
  AppendEvent(events_, owner_);
}

TxnRecorder::~TxnRecorder() { recording_->Leave(owner_.txn); }

std::unique_ptr<table::ScanObserver> TxnRecorder::BeginScan(const table::StatementView& statement,
                                                            const table::Table& table,
                                                            const table::Index& index,
                                                            const table::ScanOptions& options) {
  return std::make_unique<ScanRecorder>(*this, statement, table, index, options);
}

event::Nanoseconds TxnRecorder::Now() const { return recording_->Now(); }

// A prepared statement that runs twice in a row keeps its number, which does no harm: a read counts as part
// of a write only if it took the write's lock.
uint64_t TxnRecorder::CurrentStatement() {
  if (statement_count_ == 0 || statement_ != locker_.statement().tag) {
    statement_ = locker_.statement().tag;
    ++statement_count_;
    event::StatementStart begun{.level = level_};
    if (statement_ != nullptr)
      std::tie(begun.shape, begun.text) = std::tie(statement_->shape, statement_->text);
    Add(begun);
  }
  return statement_count_ - 1;
}

void TxnRecorder::Add(const Event& recorded) {
  AppendEvent(events_, recorded);
  if (events_.size() > kMaxHeldEventBytes) Flush();
}

void TxnRecorder::Flush() {
  recording_->file().Append(events_);
  events_.clear();
  AppendEvent(events_, owner_);
}

template <typename Work>
void TxnRecorder::AddWork(TreeId table, Work work) {
  auto known = std::ranges::find(tables_, table, [](const auto& entry) { return entry.first; });
  if (known == tables_.end()) known = tables_.emplace(known, table, recording_->WorkOn(table));
  if (known->second->Add(std::move(work), recording_->horizon(), events_) || has_gap_) return;
  has_gap_ = true;
  Add(event::Gap{});
}

void TxnRecorder::AddScan(TreeId table, RecentWork::Scan scan) { AddWork(table, std::move(scan)); }

void TxnRecorder::AddWrite(const table::Table& table, uint64_t statement, WriteKind kind,
                           RecentWork::Write write) {
  const table::TableLayout& layout = table.layout();
  const std::string name = RecordedName(layout.name, table.DescribeRow(write.key));
  write.txn = owner_.txn;
  write.time = Now();
  Add(event::Write{write.time, statement, {Raw(layout.tree), write.key}, name, write.version, kind});
  AddWork(layout.tree, std::move(write));
}

void TxnRecorder::Wrote(const table::Table& table, std::string_view old_key, Image old_row,
                        std::string_view new_key, Image new_row, size_t bytes, Lsn version) {
  if (old_row && new_row && old_key != new_key) {
    Wrote(table, old_key, old_row, {}, std::nullopt, bytes, version);
    old_row.reset();
  }
  const uint64_t statement = CurrentStatement();
  WriteKind kind =
      std::exchange(overwrite_of_, std::nullopt) == statement ? WriteKind::kOverwrite : WriteKind::kUpdate;
  if (!old_row) kind = WriteKind::kInsert;
  if (!new_row) kind = WriteKind::kDelete;
  AddWrite(table, statement, kind,
           {.version = Raw(version),
            .key = std::string(new_row ? new_key : old_key),
            .old_row = CopyOf(old_row),
            .new_row = CopyOf(new_row),
            .bytes = bytes});
}

void TxnRecorder::PlanIncrement(const table::Table& table, std::string_view key) {
  increments_[{table.layout().tree, std::string(key)}] = {table.shared_from_this(), CurrentStatement()};
}

void TxnRecorder::Incremented(TreeId tree, const std::string& key, std::string_view old_payload,
                              std::string_view new_payload, Lsn version) {
  const PlannedIncrement& planned = increments_.at({tree, key});
  const auto decode = [&](std::string_view payload) {
    Row row(planned.table->layout().columns.size());
    table::DecodeRow(planned.table->layout(), payload, row);
    return row;
  };
  AddWrite(*planned.table, planned.statement, WriteKind::kIncrement,
           {.version = Raw(version),
            .key = key,
            .old_row = decode(old_payload),
            .new_row = decode(new_payload),
            .bytes = old_payload.size() + new_payload.size()});
}

void TxnRecorder::RolledBackTo(Lsn last_record) { Add(event::Undo{Raw(last_record)}); }

void TxnRecorder::End(bool committed, Lsn commit) {
  if (statement_count_ == 0) return;
  AppendEvent(events_, event::End{Now(), committed, Raw(commit)});
  Flush();
}

void TxnRecorder::BeginWait(std::string_view table, const lock::KeyFormat* format, std::string_view key) {
  wait_start_ = Now();
  awaited_ = RecordedName(table, format != nullptr ? format->DescribeKey(key) : "");
}

void TxnRecorder::EndWait() { Add(event::Wait{wait_start_, Now(), CurrentStatement(), awaited_}); }

}  // namespace rigor::history
