#pragma once

#include <span>
#include <vector>

#include "engine/exec/program.h"
#include "engine/types/codec.h"

// What the operators of this folder share.
namespace rigor::exec {

// Some of a Program's columns, taken as a row.
class ColumnList {
 public:
  ColumnList(Program& program, std::span<const plan::ColumnId> ids);

  size_t size() const { return columns_.size(); }
  // These use the first size() places of `row`.
  void CopyTo(std::span<Value> row) const {
    for (size_t i = 0; i < columns_.size(); ++i) row[i] = *columns_[i];
  }
  void Set(std::span<const Value> row) const {
    for (size_t i = 0; i < columns_.size(); ++i) *columns_[i] = row[i];
  }
  void SetNull() const;
  void Encode(std::string& out) const;
  void Decode(std::string_view bytes) const;
  bool IsIdenticalTo(std::span<const Value> row) const;

 private:
  std::vector<Value*> columns_;
};

// Tells whether what was computed from some columns still holds.
class ColumnWatch {
 public:
  ColumnWatch(Program& program, std::span<const plan::ColumnId> ids)
      : columns_(program, ids), seen_(ids.size()) {}

  // Whether they differ from the last call, or there was none since Forget.
  bool Changed();
  void Forget();

 private:
  ColumnList columns_;
  Row seen_;
  bool has_seen_ = false;
};

[[gnu::always_inline]] inline void EvaluateInto(const Evaluator& evaluator, const EvalFrame& frame,
                                                Value& into) {
  const Value& value = evaluator.Read(frame, into);
  if (&value != &into) into = value;
}

[[gnu::always_inline]] inline void EvaluateInto(const Evaluators& evaluators, const EvalFrame& frame,
                                                std::span<Value> row) {
  for (size_t i = 0; i < evaluators.size(); ++i) EvaluateInto(*evaluators[i], frame, row[i]);
}

inline bool HasNull(std::span<const Value> row) {
  for (const Value& value : row) {
    if (value.is_null()) return true;
  }
  return false;
}

// Lets go of large values.
void SetNull(std::span<Value> row);
std::vector<Type> TypesOf(const plan::ExprList& list);
plan::ExprList ExpressionsOf(std::span<const plan::SortKey> keys);
std::vector<plan::ColumnId> IdsOf(std::span<const plan::Target> targets);

// Tells whether each row has the keys of the one before it.
class KeyRuns {
 public:
  KeyRuns(Program& program, const plan::ExprList& keys);

  void Reset();
  // Evaluates the keys for the current row. True for the first row.
  bool StartsRun();

 private:
  const EvalFrame& frame_;
  Evaluators keys_;
  Row last_;
  bool started_ = false;
};

// The inputs of one aggregate or window call, at a fixed place in a row: whether FILTER holds if there is
// one, the arguments, and then any `more`.
class CallInputs {
 public:
  // Takes the places from `width` on, and adds them to it.
  CallInputs(Program& program, const plan::ExprList& args, const plan::ExprPtr& filter,
             const plan::ExprList& more, size_t& width);

  [[gnu::always_inline]] void Evaluate(const EvalFrame& frame, std::span<Value> row) const {
    if (filter_ != nullptr) {
      row[first_ - 1] = Value::Bool(filter_->Holds(frame));
      if (!row[first_ - 1].boolean()) return;
    }
    EvaluateInto(values_, frame, row.subspan(first_));
  }

  // Null unless there is one argument and nothing else.
  const Evaluator* only_argument() const {
    return filter_ == nullptr && types_.size() == 1 && values_.size() == 1 ? values_[0].get() : nullptr;
  }
  bool empty() const { return filter_ == nullptr && values_.empty(); }

  // Whether an aggregate is to be given the row.
  bool Feeds(const Function& function, std::span<const Value> row) const {
    return (filter_ == nullptr || row[first_ - 1].boolean()) &&
           (!function.is_strict() || !HasNull(arguments(row)));
  }
  std::span<const Value> arguments(std::span<const Value> row) const {
    return row.subspan(first_, types_.size());
  }
  std::span<const Value> more(std::span<const Value> row) const {
    return row.subspan(first_ + types_.size(), values_.size() - types_.size());
  }
  std::span<const Type> types() const { return types_; }

 private:
  EvaluatorPtr filter_;
  Evaluators values_;
  std::vector<Type> types_;
  size_t first_;
};

class UnaryOperator : public Operator {
 public:
  UnaryOperator(Program& program, const plan::PlanNode& node)
      : program_(program), input_(program.operators().Build(*node.inputs[0])) {}

  void Open() override { input_->Open(); }
  void Stop() noexcept override { input_->Stop(); }
  void Close() noexcept override { input_->Close(); }

 protected:
  Program& program() const { return program_; }
  const EvalFrame& frame() const { return program_.frame(); }
  Operator& input() const { return *input_; }

 private:
  Program& program_;
  OperatorPtr input_;
};

class BinaryOperator : public Operator {
 public:
  BinaryOperator(Program& program, const plan::PlanNode& node)
      : program_(program),
        left_(program.operators().Build(*node.inputs[0])),
        right_(program.operators().Build(*node.inputs[1])) {}

  void Stop() noexcept override {
    left_->Stop();
    right_->Stop();
  }
  void Close() noexcept override {
    left_->Close();
    right_->Close();
  }

 protected:
  Program& program() const { return program_; }
  const EvalFrame& frame() const { return program_.frame(); }
  Operator& left() const { return *left_; }
  Operator& right() const { return *right_; }

 private:
  Program& program_;
  OperatorPtr left_;
  OperatorPtr right_;
};

// Each of these builds the node's inputs too.
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::ValuesNode& step);
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::LiteralTableNode& step);
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::SetCallsNode& step);
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::FilterNode& step);
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::ProjectNode& step);
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::LimitNode& step);
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::AppendNode& step);
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::NestedLoopNode& step);
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::HashJoinNode& step);
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::SortNode& step);
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::UniqueNode& step);
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::SetOperationNode& step);
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::AggregateNode& step);
OperatorPtr MakeOperator(Program& program, const plan::PlanNode& node, const plan::WindowNode& step);

}  // namespace rigor::exec
