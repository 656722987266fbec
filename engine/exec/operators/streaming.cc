// The operators that hold at most one row.
#include <algorithm>
#include <limits>
#include <optional>

#include "engine/exec/operators/steps.h"

namespace rigor::exec {
namespace {

// Gives rows by their numbers.
class ListOperator : public Operator {
 public:
  void Open() override { next_ = 0; }
  void Stop() noexcept override {}
  void Close() noexcept override {}

 protected:
  size_t TakeNumber() { return next_++; }

 private:
  size_t next_ = 0;
};

class ValuesOperator final : public ListOperator {
 public:
  ValuesOperator(Program& program, const plan::ValuesNode& step) : program_(program), step_(step) {
    for (const plan::ExprList& row : step.rows) rows_.push_back(program.Compile(row));
  }

  bool Next() override {
    const size_t number = TakeNumber();
    if (number == rows_.size()) return false;
    program_.waiter().Tick();
    for (size_t i = 0; i < step_.columns.size(); ++i) {
      program_.column(step_.columns[i]) = rows_[number][i]->Evaluate(program_.frame());
    }
    return true;
  }

 private:
  Program& program_;
  const plan::ValuesNode& step_;
  std::vector<Evaluators> rows_;
};

class LiteralTableOperator final : public ListOperator {
 public:
  LiteralTableOperator(Program& program, const plan::LiteralTableNode& step)
      : program_(program), columns_(program, step.columns), index_(step.index) {}

  bool Next() override {
    const std::span<const Value> cells = program_.literals().tables[index_];
    const size_t first = TakeNumber() * columns_.size();
    if (first == cells.size()) return false;
    program_.waiter().Tick();
    columns_.Set(cells.subspan(first));
    return true;
  }

 private:
  Program& program_;
  ColumnList columns_;
  uint32_t index_;
};

class SetCallsOperator final : public UnaryOperator {
 public:
  SetCallsOperator(Program& program, const plan::PlanNode& node, const plan::SetCallsNode& step)
      : UnaryOperator(program, node), ordinality_(step.ordinality) {
    for (const plan::SetCall& call : step.calls) {
      calls_.push_back({&call, program.Compile(call.args), TypesOf(call.args), Row(call.args.size()),
                        ColumnList(program, call.columns), Row(call.columns.size()), nullptr});
    }
  }

  void Open() override {
    DropSources();
    input().Open();
  }

  bool Next() override {
    while (!NextOfSources()) {
      if (!input().Next()) return false;
      StartSources();
    }
    if (ordinality_) program().column(*ordinality_) = Value::Int(++count_);
    return true;
  }

  void Close() noexcept override {
    DropSources();
    input().Close();
  }

 private:
  struct RunningCall {
    const plan::SetCall* call;
    Evaluators args;
    std::vector<Type> types;
    Row arguments;
    ColumnList columns;
    Row row;
    std::unique_ptr<RowSource> source;  // Null once it has ended.
  };

  void StartSources() {
    count_ = 0;
    for (RunningCall& running : calls_) {
      const Function& function = *running.call->function;
      EvaluateInto(running.args, frame(), running.arguments);
      if (function.is_strict() && HasNull(running.arguments)) continue;
      running.source =
          function.set({function, running.arguments, running.types, running.call->result, *frame().context});
    }
  }

  bool NextOfSources() {
    program().waiter().Tick();
    bool any = false;
    for (RunningCall& running : calls_) {
      if (running.source != nullptr && running.source->Next(running.row)) {
        running.columns.Set(running.row);
        any = true;
      } else {
        running.source.reset();
        running.columns.SetNull();
      }
    }
    return any;
  }

  void DropSources() {
    for (RunningCall& running : calls_) {
      running.source.reset();
      SetNull(running.arguments);
      SetNull(running.row);
    }
  }

  std::vector<RunningCall> calls_;
  std::optional<plan::ColumnId> ordinality_;
  int64_t count_ = 0;
};

class FilterOperator final : public UnaryOperator {
 public:
  FilterOperator(Program& program, const plan::PlanNode& node, const plan::FilterNode& step)
      : UnaryOperator(program, node), condition_(program.CompileAll(step.conditions)) {}

  bool Next() override {
    while (input().Next()) {
      if (condition_->Holds(frame())) return true;
    }
    return false;
  }

 private:
  EvaluatorPtr condition_;
};

class GateOperator final : public UnaryOperator {
 public:
  GateOperator(Program& program, const plan::PlanNode& node, const plan::FilterNode& step)
      : UnaryOperator(program, node), condition_(program.CompileAll(step.conditions)) {}

  void Open() override {
    passes_ = condition_->Holds(frame());
    passes_ ? input().Open() : input().Stop();
  }
  bool Next() override { return passes_ && input().Next(); }

 private:
  EvaluatorPtr condition_;
  bool passes_ = false;
};

class ProjectOperator final : public UnaryOperator {
 public:
  ProjectOperator(Program& program, const plan::PlanNode& node, const plan::ProjectNode& step)
      : UnaryOperator(program, node) {
    for (const plan::Target& target : step.targets) {
      targets_.emplace_back(&program.column(target.id), program.Compile(target.expr));
    }
  }

  bool Next() override {
    if (!input().Next()) return false;
    for (const auto& [column, value] : targets_) EvaluateInto(*value, frame(), *column);
    return true;
  }

 private:
  std::vector<std::pair<Value*, EvaluatorPtr>> targets_;
};

class LimitOperator final : public UnaryOperator {
 public:
  LimitOperator(Program& program, const plan::PlanNode& node, const plan::LimitNode& step)
      : UnaryOperator(program, node),
        limit_(program.Compile(step.limit)),
        offset_(program.Compile(step.offset)),
        with_ties_(!step.tie_keys.empty()),
        ties_(program, step.tie_keys) {}

  void Open() override {
    to_skip_ = Count(offset_.get(), "OFFSET", sqlstate::kInvalidRowCountInResultOffsetClause).value_or(0);
    left_ = Count(limit_.get(), "LIMIT", sqlstate::kInvalidRowCountInLimitClause)
                .value_or(std::numeric_limits<int64_t>::max());
    in_ties_ = false;
    if (left_ > 0) input().Open();
  }

  bool Next() override {
    if (left_ == 0) {
      if (in_ties_ && input().Next() && !ties_.StartsRun()) return true;
      input().Stop();
      return false;
    }
    for (; to_skip_ > 0; --to_skip_) {
      if (!input().Next()) return false;
    }
    if (!input().Next()) return false;
    in_ties_ = --left_ == 0 && with_ties_;
    if (in_ties_) {
      ties_.Reset();
      ties_.StartsRun();
    }
    return true;
  }

 private:
  std::optional<int64_t> Count(const Evaluator* count, std::string_view clause, SqlState state) const {
    const Value value = count != nullptr ? count->Evaluate(frame()) : Value();
    if (value.is_null()) return std::nullopt;
    if (value.integer() < 0) throw SqlError(state, "{} must not be negative", clause);
    return value.integer();
  }

  EvaluatorPtr limit_;
  EvaluatorPtr offset_;
  bool with_ties_;
  KeyRuns ties_;
  int64_t to_skip_ = 0;
  int64_t left_ = 0;
  bool in_ties_ = false;
};

class AppendOperator final : public Operator {
 public:
  AppendOperator(Program& program, const plan::PlanNode& node) {
    for (const plan::NodePtr& input : node.inputs) inputs_.push_back(program.operators().Build(*input));
  }

  void Open() override {
    Stop();
    current_ = 0;
    inputs_[0]->Open();
  }

  bool Next() override {
    while (!inputs_[current_]->Next()) {
      if (current_ + 1 == inputs_.size()) return false;
      inputs_[++current_]->Open();
    }
    return true;
  }

  void Stop() noexcept override { inputs_[current_]->Stop(); }
  void Close() noexcept override {
    for (const OperatorPtr& input : inputs_) input->Close();
  }

 private:
  std::vector<OperatorPtr> inputs_;
  size_t current_ = 0;
};

}  // namespace

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& /*node*/, const plan::ValuesNode& step) {
  return std::make_unique<ValuesOperator>(program, step);
}

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& /*node*/,
                         const plan::LiteralTableNode& step) {
  return std::make_unique<LiteralTableOperator>(program, step);
}

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::SetCallsNode& step) {
  return std::make_unique<SetCallsOperator>(program, node, step);
}

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::FilterNode& step) {
  if (step.once) return std::make_unique<GateOperator>(program, node, step);
  return std::make_unique<FilterOperator>(program, node, step);
}

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::ProjectNode& step) {
  return std::make_unique<ProjectOperator>(program, node, step);
}

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::LimitNode& step) {
  return std::make_unique<LimitOperator>(program, node, step);
}

OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::AppendNode& /*step*/) {
  return std::make_unique<AppendOperator>(program, node);
}

}  // namespace rigor::exec
