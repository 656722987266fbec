#include "engine/exec/operators/common_tables.h"

#include <array>
#include <ranges>

#include "engine/exec/spill/row_set.h"

namespace rigor::exec {

// The rows of one common table. Its body runs only as far as they are read, but if it writes, to its end.
class CommonTableRows {
 public:
  CommonTableRows(Program& program, const plan::CommonTable& table, const plan::PlanNode& body)
      : program_(program),
        body_(program.operators().Build(body)),
        writes_(std::holds_alternative<plan::ModifyPtr>(table.body)),
        columns_(program, IdsOf(plan::OutputOf(table.body))),
        watch_(program, body.dependencies),
        must_run_again_(body.must_run_again()),
        row_(columns_.size()) {}

  bool writes() const { return writes_; }
  RowBuffer& rows() { return rows_; }

  // Keeps the rows of the last pass, unless the outer columns that they depend on have changed.
  void Open() {
    if (!writes_ && (watch_.Changed() || must_run_again_)) stage_ = Stage::kNew;
  }

  bool Has(uint64_t number) {
    if (stage_ == Stage::kNew) {
      rows_.Start(program_.context(), row_.size());
      body_->Open();
      stage_ = Stage::kRunning;
    }
    while (stage_ == Stage::kRunning && (writes_ || number >= rows_.size())) {
      if (body_->Next()) {
        columns_.CopyTo(row_);
        rows_.Append(row_);
      } else {
        stage_ = Stage::kDone;
      }
    }
    return number < rows_.size();
  }

  void Stop() {
    if (stage_ != Stage::kRunning) return;
    body_->Stop();
    stage_ = Stage::kNew;
  }

  void Close() {
    stage_ = Stage::kNew;
    watch_.Forget();
    rows_.Clear();
    SetNull(row_);
    body_->Close();
  }

 private:
  enum class Stage : uint8_t { kNew, kRunning, kDone };

  Program& program_;
  OperatorPtr body_;
  bool writes_;
  ColumnList columns_;
  ColumnWatch watch_;
  bool must_run_again_;
  Row row_;
  RowBuffer rows_;
  Stage stage_ = Stage::kNew;
};

namespace {

class WithOperator final : public UnaryOperator {
 public:
  WithOperator(Program& program, const plan::PlanNode& node, CommonTables& tables)
      : UnaryOperator(program, node), indexes_(node.As<plan::WithNode>()->tables), tables_(tables) {
    for (size_t i = 0; i < indexes_.size(); ++i) {
      own_.push_back(std::make_unique<CommonTableRows>(program, program.bound().common_tables[indexes_[i]],
                                                       *node.inputs[i + 1]));
      if (own_.back()->writes()) tables.writers.push_back(own_.back().get());
    }
  }

  void Open() override {
    for (size_t i = 0; i < own_.size(); ++i) {
      tables_.rows[indexes_[i]] = own_[i].get();
      own_[i]->Open();
    }
    input().Open();
  }

  bool Next() override { return input().Next(); }

  void Stop() noexcept override {
    input().Stop();
    // A writer that has yet to run must read the same rows as the rest of the statement.
    if (!tables_.writers.empty()) return;
    for (const auto& table : own_) table->Stop();
  }

  void Close() noexcept override {
    input().Close();
    for (const auto& table : own_) table->Close();
  }

  uint64_t spilled_bytes() const override {
    uint64_t bytes = 0;
    for (const auto& table : own_) bytes += table->rows().spilled_bytes();
    return bytes;
  }

 private:
  const std::vector<uint32_t>& indexes_;
  CommonTables& tables_;
  std::vector<std::unique_ptr<CommonTableRows>> own_;
};

class RecursionOperator final : public BinaryOperator {
 public:
  RecursionOperator(Program& program, const plan::PlanNode& node, CommonTables& tables)
      : BinaryOperator(program, node),
        step_(*node.As<plan::RecursionNode>()),
        tables_(tables),
        columns_(program, step_.columns),
        row_(columns_.size()),
        seen_(columns_.size()) {}

  void Open() override {
    Stop();
    seen_.Clear();
    found().Start(program().context(), row_.size());
    running_ = &left();
    running_->Open();
  }

  bool Next() override {
    do {
      while (running_->Next()) {
        columns_.CopyTo(row_);
        if (!step_.all && !seen_.AddIfAbsent(program().context(), row_)) continue;
        found().Append(row_);
        return true;
      }
    } while (NextRound());
    return false;
  }

  void Close() noexcept override {
    for (RowBuffer& rows : buffers_) rows.Clear();
    seen_.Clear();
    SetNull(row_);
    BinaryOperator::Close();
  }

  uint64_t spilled_bytes() const override {
    return seen_.spilled_bytes() + buffers_[0].spilled_bytes() + buffers_[1].spilled_bytes();
  }

 private:
  RowBuffer& found() { return buffers_[round_ % 2]; }

  bool NextRound() {
    if (found().size() == 0) return false;
    running_->Stop();
    tables_.work_tables[step_.index] = &found();
    ++round_;
    // Counted in the column itself, which every plan of this table shares.
    Value& round = program().column(step_.round);
    round = Value::Int(round.is_null() ? 0 : round.integer() + 1);
    found().Start(program().context(), row_.size());
    running_ = &right();
    running_->Open();
    return true;
  }

  const plan::RecursionNode& step_;
  CommonTables& tables_;
  ColumnList columns_;
  Row row_;
  RowSet seen_;
  std::array<RowBuffer, 2> buffers_;  // What the last round found, and what this one has.
  uint64_t round_ = 0;
  Operator* running_ = nullptr;
};

class CommonScanOperator final : public Operator {
 public:
  CommonScanOperator(Program& program, const plan::CommonScanNode& step, CommonTables& tables)
      : program_(program), step_(step), tables_(tables), columns_(program, step.item->columns) {}

  void Open() override { next_ = 0; }

  bool Next() override {
    program_.waiter().Tick();
    RowBuffer& rows =
        step_.work_table ? *tables_.work_tables[step_.index] : tables_.rows[step_.index]->rows();
    if (step_.work_table ? next_ == rows.size() : !tables_.rows[step_.index]->Has(next_)) return false;
    columns_.Set(rows.Read(next_++));
    return true;
  }

  void Stop() noexcept override {}
  void Close() noexcept override {}

 private:
  Program& program_;
  const plan::CommonScanNode& step_;
  CommonTables& tables_;
  ColumnList columns_;
  uint64_t next_ = 0;
};

}  // namespace

// PostgreSQL runs the last of them first.
void CommonTables::FinishWriters() const {
  for (const auto& writer : std::views::reverse(writers)) writer->Has(0);
}

OperatorPtr MakeWith(Program& program, const plan::PlanNode& node, CommonTables& tables) {
  return std::make_unique<WithOperator>(program, node, tables);
}

OperatorPtr MakeRecursion(Program& program, const plan::PlanNode& node, CommonTables& tables) {
  return std::make_unique<RecursionOperator>(program, node, tables);
}

OperatorPtr MakeCommonScan(Program& program, const plan::CommonScanNode& step, CommonTables& tables) {
  return std::make_unique<CommonScanOperator>(program, step, tables);
}

}  // namespace rigor::exec
