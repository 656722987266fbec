#pragma once

#include "engine/exec/eval/evaluator.h"

namespace rigor::exec::eval {

// Turns an expression into its evaluator, node by node.
class Compiler {
 public:
  // With `sorted_parameters`, each Parameter that is the list of a membership test has been through SortList.
  explicit Compiler(RunState* state, bool sorted_parameters = false)
      : state_(state), sorted_parameters_(sorted_parameters) {}

  EvaluatorPtr Compile(const plan::ExprPtr& expr);
  Evaluators Compile(const plan::ExprList& list);
  // The list of a membership test as SortList gives it, or null if that would have to be done for each row.
  EvaluatorPtr CompileSortedList(const plan::ExprPtr& list);

 private:
  bool IsFixedForRun(const plan::Expr& expr) const;
  EvaluatorPtr CompileNode(const plan::ExprPtr& expr);

  RunState* state_;
  bool sorted_parameters_;
};

// Whether it is = ANY or <> ALL, which a sorted list can answer by bisection.
bool IsMembershipTest(const plan::Expr& expr);
// Lists longer than this are bisected.
inline constexpr size_t kMaxUnsortedList = 8;
// The array with its elements in order, NULLs last, if it is longer than that. Takes NULL.
Value SortList(const Value& list);

// Each requires a node of its kind.
EvaluatorPtr CompileCall(Compiler& compiler, const plan::Expr& expr);
EvaluatorPtr CompileCoercion(Compiler& compiler, const plan::Expr& expr);
EvaluatorPtr CompileLogical(Compiler& compiler, const plan::Expr& expr);
EvaluatorPtr CompileRowComparison(Compiler& compiler, const plan::Expr& expr);
EvaluatorPtr CompileIsTest(Compiler& compiler, const plan::Expr& expr);
EvaluatorPtr CompileIsDistinct(Compiler& compiler, const plan::Expr& expr);
EvaluatorPtr CompileArrayComparison(Compiler& compiler, const plan::Expr& expr);
EvaluatorPtr CompileCase(Compiler& compiler, const plan::Expr& expr);
EvaluatorPtr CompileConditional(Compiler& compiler, const plan::Expr& expr);
// ArrayConstructor, RowConstructor, FieldSelect and Subscript.
EvaluatorPtr CompileComposite(Compiler& compiler, const plan::Expr& expr);

// An evaluator made of a callable that takes the EvalFrame and gives the Value.
template <typename Body>
EvaluatorPtr MakeEvaluator(Body body) {
  class Closure final : public Evaluator {
   public:
    explicit Closure(Body&& body) : body_(std::move(body)) {}
    Value Evaluate(const EvalFrame& frame) const override { return body_(frame); }

   private:
    Body body_;
  };
  return std::make_unique<Closure>(std::move(body));
}

}  // namespace rigor::exec::eval
