#pragma once

#include <memory>
#include <string>
#include <vector>

#include "engine/exec/eval/evaluator.h"
#include "engine/table/layout.h"

namespace rigor::exec {

// A compiled condition on a table's row that still lacks the values of its parameters. Immutable.
class ConditionForm : public std::enable_shared_from_this<ConditionForm> {
 public:
  // A ColumnId in `conjuncts` is a position in the row, and `column_names` are by position. Each Parameter
  // occurs only once.
  ConditionForm(const plan::ExprList& conjuncts, std::vector<std::string> column_names);

  // Keeps a frozen copy of `context`.
  table::RowConditionPtr Bind(Row parameters, const EvalContext& context) const;

 private:
  class Bound;
  struct Conjunct {
    EvaluatorPtr test;
    std::vector<int> columns;  // Those that it reads.
  };

  plan::ExprPtr expr_;
  std::vector<std::string> column_names_;
  std::vector<Conjunct> conjuncts_;
  std::vector<uint32_t> list_parameters_;  // Those that are the list of a membership test.
};

}  // namespace rigor::exec
