#include "engine/exec/access/table_scan.h"

#include "engine/exec/access/access.h"
#include "engine/exec/program.h"
#include "engine/exec/write/table_cache.h"
#include "engine/exec/write/write_plan.h"
#include "engine/table/row_codec.h"

namespace rigor::exec {

table::ScanOptions LockOptions(const std::optional<plan::RowLock>& lock) {
  using Strength = ast::LockingClause::Strength;
  using Wait = ast::LockingClause::Wait;
  table::ScanOptions options;
  if (!lock) return options;
  switch (lock->strength) {
    case Strength::kKeyShare: options.lock = table::RowLock::kKeyShare; break;
    case Strength::kShare: options.lock = table::RowLock::kShare; break;
    case Strength::kNoKeyUpdate: options.lock = table::RowLock::kNoKeyUpdate; break;
    case Strength::kUpdate: options.lock = table::RowLock::kUpdate; break;
  }
  if (lock->wait == Wait::kSkipLocked) options.wait = table::WaitPolicy::kSkip;
  if (lock->wait == Wait::kNoWait) options.wait = table::WaitPolicy::kNoWait;
  return options;
}

TableScan::TableScan(Program& program, const plan::ScanNode& node)
    : program_(program),
      node_(node),
      options_(LockOptions(node.lock)),
      ranges_(program, node),
      captures_(program.Compile(node.captures)),
      captured_(captures_.size()) {
  Context& context = program.context();
  table_ = context.services.tables.Open(context, context.catalog().Get<catalog::Relation>(node.table));
  const std::vector<plan::ColumnId>& columns = node.item->columns;
  if (!columns.empty()) row_ = {&program.column(columns.front()), columns.size()};
  if (node.secondary) options_.index = IndexPosition(*table_, node.index);
  if (node.locks_later) options_.lock = table::RowLock::kNone;
  options_.backward = node.backward;
  AlsoRead(node.evaluated);
  options_.row_keys = node.row_key || node.lock;
  if (!node.row_conditions.empty()) {
    std::vector<std::string> names;
    for (const table::ColumnLayout& column : table_->layout().columns) names.push_back(column.name);
    form_ = std::make_shared<ConditionForm>(node.row_conditions, std::move(names));
  }
  program.scans()[&node] = this;
}

void TableScan::AlsoRead(std::span<const int> positions) {
  table::AddPositions(read_columns_, positions);
  ShareColumns(options_);
}

void TableScan::ShareColumns(table::ScanOptions& options) const {
  options.columns = read_columns_;
  options.all_columns = node_.positions.size() == row_.size();
  options.spares_large_values = true;
}

void TableScan::Open() {
  Stop();
  ranges_.Compute(program_.frame());
  condition_due_ = form_ != nullptr;
}

[[gnu::noinline]] bool TableScan::SeekNextRange() {
  const table::KeyRange* range = ranges_.Next();
  in_range_ = false;
  if (range == nullptr) return false;
  if (condition_due_) BindCondition();
  if (!cursor_) cursor_.emplace(*program_.context().statement, *table_, options_);
  cursor_->Seek(*range, condition_);
  in_range_ = true;
  return true;
}

bool TableScan::Next() {
  RejectUnlessKept();
  while (!in_range_ || !cursor_->Next(row_)) {
    if (!SeekNextRange()) return false;
  }
  if (node_.row_key) program_.column(*node_.row_key).AssignString(Value::Kind::kText, cursor_->row_key());
  undecided_ = node_.frees_dropped_rows;
  return true;
}

void TableScan::BindCondition() {
  bool same = condition_ != nullptr;
  for (size_t i = 0; i < captures_.size(); ++i) {
    Value value = captures_[i]->Evaluate(program_.frame());
    same = same && Identical(value, captured_[i]);
    captured_[i] = std::move(value);
  }
  if (!same) condition_ = form_->Bind(captured_, program_.context().eval);
  condition_due_ = false;
}

void TableScan::RejectUnlessKept() {
  if (std::exchange(undecided_, false)) cursor_->Reject();
}

void TableScan::Stop() noexcept {
  RejectUnlessKept();
  in_range_ = false;
  if (cursor_) cursor_->EndSearch();
}

// After an error, what became of the current row is unknown, so its lock stays.
void TableScan::Close() noexcept {
  undecided_ = in_range_ = false;
  cursor_.reset();
  condition_ = nullptr;
  ranges_.Forget();
  ForgetLargeValues(captured_);
}

std::span<const Value> TableScan::OnlyKey() {
  ranges_.Compute(program_.frame());
  const table::KeyRange* range = ranges_.Next();
  return range == nullptr ? std::span<const Value>() : range->equal;
}

OperatorPtr MakeScan(Program& program, const plan::ScanNode& node) {
  return std::make_unique<TableScan>(program, node);
}

}  // namespace rigor::exec
