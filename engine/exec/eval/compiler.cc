#include "engine/exec/eval/compiler.h"

#include <algorithm>

namespace rigor::exec {
namespace eval {
namespace {

class ColumnValue final : public Evaluator {
 public:
  explicit ColumnValue(plan::ColumnId id) : Evaluator(Raw(id)), id_(Raw(id)) {}
  Value Evaluate(const EvalFrame& frame) const override { return frame.columns[id_]; }

 private:
  uint32_t id_;
};

class ConstantValue final : public Evaluator {
 public:
  explicit ConstantValue(Value value) : value_(std::move(value)) {}
  Value Evaluate(const EvalFrame& /*frame*/) const override { return value_; }

 private:
  const Value& Locate(const EvalFrame& /*frame*/, Value& /*scratch*/) const override { return value_; }

  Value value_;
};

// A parameter or a literal.
class ArgumentValue final : public Evaluator {
 public:
  ArgumentValue(const Value* EvalFrame::* values, uint32_t index) : values_(values), index_(index) {}
  Value Evaluate(const EvalFrame& frame) const override { return (frame.*values_)[index_]; }

 private:
  const Value& Locate(const EvalFrame& frame, Value& /*scratch*/) const override {
    return (frame.*values_)[index_];
  }

  const Value* EvalFrame::* values_;
  uint32_t index_;
};

// Evaluates its operand when first asked in a run, so an error in a branch that is never taken stays unseen.
class OncePerRun final : public Evaluator {
 public:
  OncePerRun(EvaluatorPtr operand, const uint64_t& run) : operand_(std::move(operand)), run_(run) {}
  Value Evaluate(const EvalFrame& frame) const override { return Locate(frame, value_); }

 private:
  const Value& Locate(const EvalFrame& frame, Value& /*scratch*/) const override {
    if (evaluated_in_ != run_) {
      value_ = operand_->Evaluate(frame);
      evaluated_in_ = run_;
    }
    return value_;
  }

  EvaluatorPtr operand_;
  const uint64_t& run_;
  mutable uint64_t evaluated_in_ = ~uint64_t{0};
  mutable Value value_;
};

bool IsRelabeling(const plan::Expr& expr) {
  const auto* coercion = expr.As<plan::Coercion>();
  return coercion != nullptr && coercion->cast.body == nullptr && expr.type.typmod == kNoTypmod;
}

}  // namespace

EvaluatorPtr Compiler::Compile(const plan::ExprPtr& expr) {
  if (IsRelabeling(*expr)) return Compile(expr->args[0]);
  const bool computes = !expr->args.empty() || expr->Is<plan::FunctionCall>();
  if (!computes || !IsFixedForRun(*expr)) return CompileNode(expr);
  return std::make_unique<OncePerRun>(Compiler(nullptr).CompileNode(expr), state_->run());
}

Evaluators Compiler::Compile(const plan::ExprList& list) {
  Evaluators evaluators;
  evaluators.reserve(list.size());
  for (const plan::ExprPtr& expr : list) evaluators.push_back(Compile(expr));
  return evaluators;
}

EvaluatorPtr Compiler::CompileSortedList(const plan::ExprPtr& list) {
  if (const auto* constant = list->As<plan::Constant>()) {
    return std::make_unique<ConstantValue>(SortList(constant->value));
  }
  if (sorted_parameters_ && list->Is<plan::Parameter>()) return Compile(list);
  if (!IsFixedForRun(*list)) return nullptr;
  EvaluatorPtr sort = MakeEvaluator([list = Compiler(nullptr).Compile(list)](const EvalFrame& frame) {
    return SortList(list->Evaluate(frame));
  });
  return std::make_unique<OncePerRun>(std::move(sort), state_->run());
}

bool Compiler::IsFixedForRun(const plan::Expr& expr) const {
  return state_ != nullptr &&
         !expr.has(plan::kReadsColumns | plan::kCallsVolatile | plan::kCallsHost | plan::kHasSubquery);
}

EvaluatorPtr Compiler::CompileNode(const plan::ExprPtr& expr) {
  if (const auto* column = expr->As<plan::ColumnRef>()) return std::make_unique<ColumnValue>(column->id);
  if (const auto* constant = expr->As<plan::Constant>())
    return std::make_unique<ConstantValue>(constant->value);
  if (const auto* parameter = expr->As<plan::Parameter>()) {
    return std::make_unique<ArgumentValue>(&EvalFrame::parameters, parameter->index);
  }
  if (const auto* literal = expr->As<plan::Literal>()) {
    return std::make_unique<ArgumentValue>(&EvalFrame::literals, literal->index);
  }
  if (expr->Is<plan::FunctionCall>()) return CompileCall(*this, *expr);
  if (expr->Is<plan::Coercion>()) return CompileCoercion(*this, *expr);
  if (expr->Is<plan::Logical>()) return CompileLogical(*this, *expr);
  if (expr->Is<plan::RowComparison>()) return CompileRowComparison(*this, *expr);
  if (expr->Is<plan::IsTest>()) return CompileIsTest(*this, *expr);
  if (expr->Is<plan::IsDistinct>()) return CompileIsDistinct(*this, *expr);
  if (expr->Is<plan::ArrayComparison>()) return CompileArrayComparison(*this, *expr);
  if (expr->Is<plan::Case>()) return CompileCase(*this, *expr);
  if (expr->Is<plan::Conditional>()) return CompileConditional(*this, *expr);
  if (expr->Is<plan::Subquery>()) return state_->CompileSubquery(expr);
  return CompileComposite(*this, *expr);
}

bool IsMembershipTest(const plan::Expr& expr) {
  const auto* test = expr.As<plan::ArrayComparison>();
  return test != nullptr &&
         test->comparison->comparison == (test->all ? Comparison::kNotEqual : Comparison::kEqual);
}

Value SortList(const Value& list) {
  if (list.is_null() || list.elements().size() <= kMaxUnsortedList) return list;
  Row elements(list.elements().begin(), list.elements().end());
  std::ranges::sort(elements, [](const Value& left, const Value& right) { return Compare(left, right) < 0; });
  return Value::Array(std::move(elements));
}

}  // namespace eval

EvaluatorPtr CompileExpression(const plan::ExprPtr& expr, RunState* state) {
  return eval::Compiler(state).Compile(expr);
}

}  // namespace rigor::exec
