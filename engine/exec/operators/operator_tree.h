#pragma once

#include <functional>
#include <memory>

#include "engine/exec/eval/evaluator.h"
#include "engine/exec/operators/operator.h"
#include "engine/plan/optimize/node.h"

namespace rigor::exec {

class Program;

// Wraps each operator as it is made, for EXPLAIN ANALYZE.
using Instrument = std::function<OperatorPtr(const plan::PlanNode&, OperatorPtr)>;

// Makes the operators of one Program, and holds what they share: common tables and subqueries.
class OperatorTree {
 public:
  OperatorTree(Program& program, Instrument instrument);
  ~OperatorTree();

  // With its inputs.
  OperatorPtr Build(const plan::PlanNode& node);
  EvaluatorPtr CompileSubquery(const plan::ExprPtr& subquery);

  // Runs to their end the common tables that write. Called once the root has given its last row.
  void FinishCommonTables();
  // As Operator::Close, for what the root's Close does not reach.
  void Close() noexcept;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rigor::exec
