#pragma once

#include <memory>
#include <vector>

#include "engine/plan/bound/expression.h"

namespace rigor::exec {

// What an expression reads.
struct EvalFrame {
  const Value* columns = nullptr;  // By ColumnId.
  const Value* parameters = nullptr;
  const Value* literals = nullptr;
  const EvalContext* context = nullptr;
};

// A compiled expression. Unless it was compiled with a RunState it has no state, and several threads may use
// it at once.
class Evaluator {
 public:
  virtual ~Evaluator() = default;

  virtual Value Evaluate(const EvalFrame& frame) const = 0;
  // Whether a condition is TRUE.
  virtual bool Holds(const EvalFrame& frame) const { return Evaluate(frame).is_true(); }

  // As Evaluate, but a column, a parameter or a constant is not copied. Any other result goes into `scratch`.
  const Value& Read(const EvalFrame& frame, Value& scratch) const {
    if (column_ != kNoColumn) return frame.columns[column_];
    return Locate(frame, scratch);
  }

 protected:
  static constexpr uint32_t kNoColumn = ~uint32_t{0};

  explicit Evaluator(uint32_t column = kNoColumn) : column_(column) {}
  virtual const Value& Locate(const EvalFrame& frame, Value& scratch) const {
    return scratch = Evaluate(frame);
  }

 private:
  uint32_t column_;
};

using EvaluatorPtr = std::unique_ptr<const Evaluator>;
using Evaluators = std::vector<EvaluatorPtr>;

// What the expressions of a statement have, and lone ones lack.
class RunState {
 public:
  virtual ~RunState() = default;
  // Differs from one run of the statement to the next. A part of an expression that reads no column and calls
  // nothing volatile is evaluated at most once for each value.
  virtual const uint64_t& run() const = 0;
  virtual EvaluatorPtr CompileSubquery(const plan::ExprPtr& subquery) = 0;
};

// Without `state`, `expr` must hold no subquery.
EvaluatorPtr CompileExpression(const plan::ExprPtr& expr, RunState* state = nullptr);

}  // namespace rigor::exec
