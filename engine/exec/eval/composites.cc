// Making arrays and records, and taking them apart.
#include "common/error.h"
#include "engine/exec/eval/compiler.h"
#include "engine/types/array.h"

namespace rigor::exec::eval {
namespace {

Row EvaluateEach(const Evaluators& operands, const EvalFrame& frame) {
  Row values;
  values.reserve(operands.size());
  for (const EvaluatorPtr& operand : operands) values.push_back(operand->Evaluate(frame));
  return values;
}

Value Slice(const plan::Subscript& slice, const Row& values) {
  for (const Value& value : values) {
    if (value.is_null()) return {};
  }
  std::optional<int64_t> lower;
  std::optional<int64_t> upper;
  if (slice.has_lower) lower = values[1].integer();
  if (slice.has_upper) upper = values.back().integer();
  return ArraySlice(values[0], lower, upper);
}

EvaluatorPtr CompileSubscript(const plan::Expr& expr, Evaluators operands) {
  using Kind = plan::Subscript::Kind;
  const auto element = expr.args[0]->type.oid == type::kName ? NameElement : ArrayElement;
  return MakeEvaluator([subscript = *expr.As<plan::Subscript>(), element,
                        operands = std::move(operands)](const EvalFrame& frame) {
    if (subscript.kind == Kind::kSlice) return Slice(subscript, EvaluateEach(operands, frame));
    const Value array = operands[0]->Evaluate(frame);
    const Value index = operands[1]->Evaluate(frame);
    if (subscript.kind == Kind::kElement) return index.is_null() ? index : element(array, index.integer());
    if (index.is_null()) {
      throw SqlError(sqlstate::kNullValueNotAllowed, "array subscript in assignment must not be null");
    }
    return WithArrayElement(array, index.integer(), operands[2]->Evaluate(frame));
  });
}

}  // namespace

EvaluatorPtr CompileComposite(Compiler& compiler, const plan::Expr& expr) {
  Evaluators operands = compiler.Compile(expr.args);
  if (expr.Is<plan::Subscript>()) return CompileSubscript(expr, std::move(operands));
  if (const auto* select = expr.As<plan::FieldSelect>()) {
    return MakeEvaluator([field = select->field, record = std::move(operands[0])](const EvalFrame& frame) {
      const Value value = record->Evaluate(frame);
      return value.is_null() ? value : value.elements()[field];
    });
  }
  if (const auto* row = expr.As<plan::RowConstructor>()) {
    return MakeEvaluator([shape = row->shape, operands = std::move(operands)](const EvalFrame& frame) {
      return Value::Record(EvaluateEach(operands, frame), shape);
    });
  }
  return MakeEvaluator([operands = std::move(operands)](const EvalFrame& frame) {
    return Value::Array(EvaluateEach(operands, frame));
  });
}

}  // namespace rigor::exec::eval
