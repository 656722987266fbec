// The steps that decide, above a scan, which of its rows stay locked.
#include <algorithm>
#include <deque>

#include "engine/exec/access/access.h"
#include "engine/exec/access/table_scan.h"
#include "engine/exec/program.h"

namespace rigor::exec {
namespace {

class KeepRows final : public Operator {
 public:
  KeepRows(Program& program, const plan::PlanNode& node, OperatorPtr input) : input_(std::move(input)) {
    FindScans(program, node);
  }

  void Open() override { input_->Open(); }
  bool Next() override {
    if (!input_->Next()) return false;
    for (TableScan* scan : scans_) scan->Keep();
    return true;
  }
  void Stop() noexcept override { input_->Stop(); }
  void Close() noexcept override { input_->Close(); }

 private:
  void FindScans(Program& program, const plan::PlanNode& node) {
    const auto* scan = node.As<plan::ScanNode>();
    if (scan != nullptr && scan->frees_dropped_rows) scans_.push_back(program.scans().at(scan));
    for (const plan::NodePtr& input : node.inputs) FindScans(program, *input);
  }

  OperatorPtr input_;
  std::vector<TableScan*> scans_;
};

class LockRows final : public Operator {
 public:
  LockRows(Program& program, const plan::LockRowsNode& node, OperatorPtr input)
      : program_(program), input_(std::move(input)) {
    for (const plan::ScanNode* scan : node.scans) tables_.emplace_back().scan = program.scans().at(scan);
  }

  void Open() override { input_->Open(); }

  bool Next() override {
    while (input_->Next()) {
      const auto failed = std::ranges::find_if_not(tables_, [&](Locked& table) { return Lock(table); });
      if (failed == tables_.end()) return true;
      for (auto table = tables_.begin(); table != failed + 1; ++table) {
        if (table->found) table->cursor->Reject();
      }
    }
    return false;
  }

  void Stop() noexcept override { input_->Stop(); }

  void Close() noexcept override {
    input_->Close();
    for (Locked& table : tables_) {
      table.cursor.reset();
      table.row.clear();
    }
  }

 private:
  struct Locked {
    TableScan* scan = nullptr;
    std::optional<table::Cursor> cursor;
    Row row;
    bool found = false;
  };

  bool Lock(Locked& table) {
    const plan::ScanNode& node = table.scan->node();
    const Value& key = program_.column(*node.row_key);
    table.found = false;
    if (key.is_null()) return true;
    if (!table.cursor) {
      table::ScanOptions options = LockOptions(node.lock);
      table.scan->ShareColumns(options);
      table.cursor.emplace(*program_.context().statement, table.scan->table(), options);
      table.row.resize(table.scan->row().size());
    }
    table.cursor->SeekRow(key.text());
    table.found = table.cursor->Next(table.row);
    return table.found && std::ranges::equal(table.row, table.scan->row(), Identical);
  }

  Program& program_;
  OperatorPtr input_;
  std::deque<Locked> tables_;
};

}  // namespace

OperatorPtr MakeKeep(Program& program, const plan::PlanNode& node, OperatorPtr input) {
  return std::make_unique<KeepRows>(program, node, std::move(input));
}

OperatorPtr MakeLockRows(Program& program, const plan::PlanNode& node, OperatorPtr input) {
  return std::make_unique<LockRows>(program, *node.As<plan::LockRowsNode>(), std::move(input));
}

}  // namespace rigor::exec
