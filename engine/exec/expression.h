#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "engine/plan/bound/expression.h"
#include "engine/table/layout.h"

namespace rigor::exec {

class Evaluator;

// A lone expression over a table's row: a default, a CHECK, an index key. It holds no Parameter, Literal or
// Subquery, and its ColumnIds are positions in the row. Immutable and cheap to copy; several threads may
// evaluate it at once.
class RowExpression {
 public:
  explicit RowExpression(plan::ExprPtr expr);

  const plan::ExprPtr& expr() const { return expr_; }

  // `row` may be empty if no column is read. nextval and its kin need the context of a running statement.
  Value Evaluate(std::span<const Value> row, const EvalContext& context) const;

 private:
  plan::ExprPtr expr_;
  std::shared_ptr<const Evaluator> evaluator_;
};

// These take such an expression that is neither volatile nor kUsesHost, and keep a frozen copy of `context`.
std::shared_ptr<const table::RowFunction> MakeRowFunction(plan::ExprPtr expr, const EvalContext& context);
// `column_names`, by position, are for RowCondition::Describe.
table::RowConditionPtr MakeRowCondition(const plan::ExprPtr& condition, std::vector<std::string> column_names,
                                        const EvalContext& context);

}  // namespace rigor::exec
