#include "engine/exec/expression.h"

#include "engine/exec/eval/condition_form.h"

namespace rigor::exec {
namespace {

class FrozenExpression final : public table::RowFunction {
 public:
  FrozenExpression(plan::ExprPtr expr, const EvalContext& context)
      : expression_(std::move(expr)), context_(context.Frozen()) {}

  Value Evaluate(std::span<const Value> row) const override { return expression_.Evaluate(row, context_); }

 private:
  RowExpression expression_;
  EvalContext context_;
};

}  // namespace

RowExpression::RowExpression(plan::ExprPtr expr)
    : expr_(std::move(expr)), evaluator_(CompileExpression(expr_)) {}

Value RowExpression::Evaluate(std::span<const Value> row, const EvalContext& context) const {
  return evaluator_->Evaluate({.columns = row.data(), .context = &context});
}

std::shared_ptr<const table::RowFunction> MakeRowFunction(plan::ExprPtr expr, const EvalContext& context) {
  return std::make_shared<FrozenExpression>(std::move(expr), context);
}

table::RowConditionPtr MakeRowCondition(const plan::ExprPtr& condition, std::vector<std::string> column_names,
                                        const EvalContext& context) {
  return std::make_shared<ConditionForm>(plan::Conjuncts(condition), std::move(column_names))
      ->Bind({}, context);
}

}  // namespace rigor::exec
