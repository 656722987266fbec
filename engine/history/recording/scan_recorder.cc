#include "engine/history/recording/scan_recorder.h"

namespace rigor::history {
namespace {

event::Held HeldBy(const table::Protocol& protocol) {
  using event::Held;
  if (protocol.row_mode && IsWriteMode(*protocol.row_mode)) return Held::kExclusive;
  const bool shared = protocol.row_mode.value_or(lock::Mode::kKeyShare) != lock::Mode::kKeyShare;
  return shared || protocol.locks_predicate ? Held::kShared : Held::kNothing;
}

}  // namespace

ScanRecorder::ScanRecorder(TxnRecorder& recorder, const table::StatementView& statement,
                           const table::Table& table, const table::Index& index,
                           const table::ScanOptions& options)
    : recorder_(recorder),
      table_(table),
      index_(index),
      source_(statement),
      backward_(options.backward),
      skips_(options.wait == table::WaitPolicy::kSkip) {}

void ScanRecorder::Begin(const lock::Span& range, size_t prefix_bytes, bool whole_key,
                         const table::Protocol& protocol, table::RowConditionPtr condition) {
  statement_ = recorder_.CurrentStatement();
  prefix_bytes_ = prefix_bytes;
  whole_key_ = whole_key;
  protocol_ = protocol;
  last_key_.clear();
  scan_ = {.txn = recorder_.owner_.txn,
           .number = recorder_.scan_count_++,
           .start = recorder_.Now(),
           .width = table_.layout().columns.size(),
           .covered = {range.low, whole_key ? range.low + '\0' : range.high},
           .condition = std::move(condition)};
}

void ScanRecorder::Gave(std::string_view key, Lsn version, bool dirty) {
  RecordGiven();
  last_key_ = key;
  given_ = {.time = recorder_.Now(),
            .statement = statement_,
            .scan = scan_.number,
            .version = Raw(version),
            .held = HeldBy(protocol_),
            .dirty = dirty};
}

void ScanRecorder::RecordGiven() {
  if (!given_) return;
  given_->row = {Raw(table_.layout().tree), index_.RowKeyOf(last_key_)};
  const std::string name = RecordedName(table_.layout().name, table_.DescribeRow(given_->row.key));
  given_->name = name;
  recorder_.Add(*given_);
  given_.reset();
}

std::string ScanRecorder::DescribePredicate() const {
  std::string text =
      whole_key_ ? index_.DescribeKey(scan_.covered.low) : index_.DescribeSpan(scan_.covered, prefix_bytes_);
  if (scan_.condition != nullptr) text += (text.empty() ? "" : " and ") + scan_.condition->Describe();
  return RecordedName(table_.layout().name, text.empty() ? "(all rows)" : "where " + text);
}

void ScanRecorder::End(bool reached_end) {
  const bool found_its_key = whole_key_ && given_;
  RecordGiven();
  if (found_its_key || skips_ || scan_.covered.empty() || (!reached_end && last_key_.empty())) return;
  if (!reached_end && backward_) scan_.covered.low = last_key_;
  if (!reached_end && !backward_) scan_.covered.high = last_key_ + '\0';

  scan_.end = recorder_.Now();
  scan_.index = {table_.shared_from_this(), &index_};
  const bool locked = protocol_.locks_predicate || protocol_.locks_key;
  const bool in_snapshot = protocol_.read_mode == table::ReadMode::kSnapshot ||
                           protocol_.read_mode == table::ReadMode::kStatementSnapshot;
  const std::string name = DescribePredicate();
  recorder_.Add(event::Scan{.time = scan_.start,
                            .end = scan_.end,
                            .statement = statement_,
                            .scan = scan_.number,
                            .name = name,
                            .snapshot = in_snapshot ? Raw(source_.snapshot()) : 0,
                            .held = locked ? event::Held::kShared : event::Held::kNothing,
                            .sees_uncommitted = protocol_.read_mode == table::ReadMode::kNewest});
  recorder_.AddScan(table_.layout().tree, std::move(scan_));
}

}  // namespace rigor::history
