#pragma once

#include <memory>
#include <optional>
#include <span>

#include "engine/exec/access/key_ranges.h"
#include "engine/exec/eval/condition_form.h"
#include "engine/exec/operators/operator.h"
#include "engine/table/table.h"

namespace rigor::exec {

// What the table layer is asked for by a scan with this FOR UPDATE or the like.
table::ScanOptions LockOptions(const std::optional<plan::RowLock>& lock);

// Reads a stored table straight into the program's columns.
class TableScan final : public Operator {
 public:
  TableScan(Program& program, const plan::ScanNode& node);

  void Open() override;
  bool Next() override;
  void Stop() noexcept override;
  void Close() noexcept override;

  const plan::ScanNode& node() const { return node_; }
  const table::Table& table() const { return *table_; }
  std::span<Value> row() const { return row_; }
  // After Next.
  table::Cursor& cursor() { return *cursor_; }

  // For a step that writes the rows, before the first run: it looks at these columns too.
  void AlsoRead(std::span<const int> positions);
  // Makes `options` read the same columns as this scan.
  void ShareColumns(table::ScanOptions& options) const;

  // The row that Next gave is wanted, so its lock stays.
  void Keep() { undecided_ = false; }
  // For a scan of at most one whole key, before Open: that key, or nothing if it can match no row.
  std::span<const Value> OnlyKey();

 private:
  bool SeekNextRange();
  void BindCondition();
  void RejectUnlessKept();

  Program& program_;
  const plan::ScanNode& node_;
  table::TablePtr table_;
  std::vector<int> read_columns_;
  table::ScanOptions options_;
  std::span<Value> row_;
  KeyRanges ranges_;

  std::shared_ptr<const ConditionForm> form_;  // Null if there is no condition.
  Evaluators captures_;
  Row captured_;
  table::RowConditionPtr condition_;
  bool condition_due_ = false;  // It is yet to be bound for this pass.

  std::optional<table::Cursor> cursor_;  // Lasts for a run.
  bool in_range_ = false;
  bool undecided_ = false;
};

}  // namespace rigor::exec
