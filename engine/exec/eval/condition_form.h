#pragma once

#include <memory>
#include <optional>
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
  // A conjunct that compares a column with a parameter.
  struct Simple {
    int column;
    Comparison comparison;
    uint32_t parameter;
  };
  // One that says that a column, perhaps cast, equals a parameter.
  struct Equated {
    int column;
    Oid column_type;
    Oid compared_type;
    uint32_t parameter;
  };
  struct Conjunct {
    EvaluatorPtr test;
    std::optional<Simple> simple;
    std::optional<Equated> equality;
    std::vector<int> columns;  // Those that it reads.
  };

  static std::optional<Simple> AsSimple(const plan::Expr& expr);
  static std::optional<Equated> AsEquality(const plan::Expr& expr);

  plan::ExprPtr expr_;
  std::vector<std::string> column_names_;
  std::vector<Conjunct> conjuncts_;
  bool costly_ = false;                    // It calls a function that is more than a comparison.
  std::vector<uint32_t> list_parameters_;  // Those that are the list of a membership test.
};

}  // namespace rigor::exec
