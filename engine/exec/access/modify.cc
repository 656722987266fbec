// INSERT, UPDATE and DELETE.
#include <algorithm>
#include <limits>

#include "engine/exec/access/access.h"
#include "engine/exec/access/table_scan.h"
#include "engine/exec/program.h"
#include "engine/exec/write/row_writer.h"
#include "engine/exec/write/write_plan.h"
#include "engine/plan/bound/walk.h"
#include "engine/table/row_codec.h"
#include "engine/types/numeric/numeric.h"

namespace rigor::exec {
namespace {

class Assignments {
 public:
  Assignments(Program& program, const std::vector<plan::Assignment>& assignments) {
    for (const plan::Assignment& assignment : assignments) {
      values_.emplace_back(assignment.position, program.Compile(assignment.value));
    }
  }

  void Apply(const EvalFrame& frame, std::span<const Value> old_row, Row& new_row) const {
    std::ranges::copy(old_row, new_row.begin());
    for (const auto& [position, value] : values_) new_row[position] = value->Evaluate(frame);
  }

 private:
  std::vector<std::pair<uint32_t, EvaluatorPtr>> values_;
};

// What the three have in common.
class Modification : public Operator {
 public:
  Modification(Program& program, const plan::ModifyNode& node, OperatorPtr input)
      : program(program), node(node), modify(*node.modify), input(std::move(input)) {
    Context& context = program.context();
    plan_ =
        context.services.tables.PlanWrites(context, context.catalog().Get<catalog::Relation>(modify.table));
    const std::vector<plan::ColumnId>& columns = modify.target->columns;
    if (!columns.empty()) target = {&program.column(columns.front()), columns.size()};
    new_row.resize(columns.size());
  }

  void Stop() noexcept override { input->Stop(); }

  void Close() noexcept override {
    input->Close();
    writer_.reset();
    ForgetLargeValues(new_row);
  }

 protected:
  RowWriter& writer() {
    if (!writer_) writer_.emplace(*plan_, program.context());
    return *writer_;
  }
  std::vector<int> ColumnsToWrite(const std::vector<plan::Assignment>& assignments) const {
    std::vector<int> assigned;
    assigned.reserve(assignments.size());
    for (const plan::Assignment& assignment : assignments)
      assigned.push_back(static_cast<int>(assignment.position));
    return plan_->ColumnsToCheck(assigned);
  }
  // For RETURNING.
  void ExchangeNewRowWithTarget() { std::ranges::swap_ranges(new_row, target); }
  bool CountRow() {
    if (node.outermost) program.CountWrittenRow();
    return true;
  }

  Program& program;
  const plan::ModifyNode& node;
  const plan::Modify& modify;
  OperatorPtr input;
  std::span<Value> target;
  Row new_row;

 private:
  WritePlanPtr plan_;
  std::optional<RowWriter> writer_;
};

class Insertion final : public Modification {
 public:
  Insertion(Program& program, const plan::ModifyNode& node, OperatorPtr input)
      : Modification(program, node, std::move(input)) {
    for (const plan::ExprList& row : modify.rows) rows_.push_back(program.Compile(row));
    if (modify.on_conflict && !modify.on_conflict->assignments.empty()) {
      assignments_.emplace(program, modify.on_conflict->assignments);
      where_ = program.Compile(modify.on_conflict->where);
      conflict_columns_ = ColumnsToWrite(modify.on_conflict->assignments);
      table::AddPositions(conflict_columns_, node.evaluated);
    }
  }

  void Open() override {
    input->Open();
    next_row_ = rows_.size();
  }

  bool Next() override {
    do {
      if (next_row_ == rows_.size()) {
        if (!input->Next()) return false;
        next_row_ = 0;
      }
      program.waiter().Tick();
      const Evaluators& values = rows_[next_row_++];
      for (size_t i = 0; i < values.size(); ++i) new_row[i] = values[i]->Read(program.frame(), new_row[i]);
    } while (!Write());
    ExchangeNewRowWithTarget();
    return CountRow();
  }

 private:
  bool Write() {
    if (!modify.on_conflict) {
      writer().Insert(new_row);
      return true;
    }
    RowWriter::Conflict existing{.columns = conflict_columns_};
    const bool inserted = writer().InsertUnlessConflict(new_row, modify.on_conflict->arbiters,
                                                        assignments_ ? &existing : nullptr);
    if (!assignments_) return inserted;
    program.column(*modify.on_conflict->updated) = Value::Bool(!inserted);
    if (inserted) return true;
    for (size_t i = 0; i < new_row.size(); ++i) program.column(modify.on_conflict->excluded[i]) = new_row[i];
    std::ranges::copy(existing.row, target.begin());
    if (where_ != nullptr && !where_->Holds(program.frame())) return false;
    assignments_->Apply(program.frame(), existing.row, new_row);
    return writer().Update(existing.key, existing.row, new_row) == RowWriter::Status::kDone;
  }

  std::vector<Evaluators> rows_;
  size_t next_row_ = 0;
  std::optional<Assignments> assignments_;  // Of DO UPDATE.
  EvaluatorPtr where_;
  std::vector<int> conflict_columns_;
};

// The signed amount, or NULL if it is none that an increment lock can carry.
Value IncrementAmount(const Value& amount, bool subtract) {
  if (amount.kind() == Value::Kind::kNumeric) return subtract ? numeric::Negate(amount) : amount;
  if (amount.kind() != Value::Kind::kInt || amount.integer() == std::numeric_limits<int64_t>::min())
    return {};
  return subtract ? Value::Int(-amount.integer()) : amount;
}

// Whether some assignment makes use of the row that it changes.
bool ReadsOldRow(const plan::Modify& modify) {
  bool reads = false;
  for (const plan::Assignment& assignment : modify.assignments) {
    plan::ForEachColumn(assignment.value, [&](plan::ColumnId column) {
      reads |= std::ranges::count(modify.target->columns, column) != 0;
    });
  }
  return reads;
}

// UPDATE and DELETE.
class UpdateOrDelete final : public Modification {
 public:
  UpdateOrDelete(Program& program, const plan::ModifyNode& node, OperatorPtr input)
      : Modification(program, node, std::move(input)),
        scan_(*program.scans().at(node.scan)),
        assignments_(program, modify.assignments),
        overwrites_(!ReadsOldRow(modify)) {
    scan_.AlsoRead(ColumnsToWrite(modify.assignments));
    for (const plan::ModifyNode::Increment& increment : node.increments) {
      amounts_.push_back(program.Compile(increment.amount));
      increments_.push_back({static_cast<int>(increment.position)});
    }
  }

  void Open() override {
    shows_new_row_ = false;
    incremented_ = !increments_.empty() && TryIncrement();
    if (incremented_) {
      CountRow();
    } else {
      input->Open();
    }
  }

  bool Next() override {
    if (incremented_) return false;
    // A join may pair the target's row with more.
    if (std::exchange(shows_new_row_, false)) ExchangeNewRowWithTarget();
    while (input->Next()) {
      if (Write() != RowWriter::Status::kDone) continue;
      shows_new_row_ = modify.kind == plan::Modify::Kind::kUpdate && !modify.returning.empty();
      if (shows_new_row_) ExchangeNewRowWithTarget();
      return CountRow();
    }
    return false;
  }

 private:
  RowWriter::Status Write() {
    const std::optional<plan::ColumnId>& kept_key = node.scan->row_key;
    table::Cursor* source = kept_key ? nullptr : &scan_.cursor();
    key_ = kept_key ? program.column(*kept_key).text() : source->row_key();
    if (modify.kind == plan::Modify::Kind::kDelete) return writer().Delete(key_, target, source);
    assignments_.Apply(program.frame(), target, new_row);
    if (overwrites_) program.context().transaction.NoteOverwrite();
    return writer().Update(key_, target, new_row, source);
  }

  bool TryIncrement() {
    const std::span<const Value> key = scan_.OnlyKey();
    if (key.empty()) return false;
    for (size_t i = 0; i < amounts_.size(); ++i) {
      increments_[i].amount =
          IncrementAmount(amounts_[i]->Evaluate(program.frame()), node.increments[i].subtract);
      if (increments_[i].amount.is_null()) return false;
    }
    return scan_.table().TryIncrement(*program.context().statement, key, increments_);
  }

  TableScan& scan_;
  Assignments assignments_;
  const bool overwrites_;
  std::string key_;
  bool shows_new_row_ = false;

  Evaluators amounts_;
  std::vector<table::Increment> increments_;
  bool incremented_ = false;
};

}  // namespace

OperatorPtr MakeModify(Program& program, const plan::PlanNode& node, OperatorPtr input) {
  const plan::ModifyNode& step = *node.As<plan::ModifyNode>();
  if (step.scan == nullptr) return std::make_unique<Insertion>(program, step, std::move(input));
  return std::make_unique<UpdateOrDelete>(program, step, std::move(input));
}

}  // namespace rigor::exec
