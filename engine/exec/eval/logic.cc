// Three-valued logic, and the nodes that choose among their operands.
#include <algorithm>

#include "engine/exec/eval/binary_operator.h"
#include "engine/exec/eval/compiler.h"

namespace rigor::exec::eval {
namespace {

// AND, which FALSE decides, or OR, which TRUE does.
class Junction final : public Evaluator {
 public:
  Junction(bool deciding, Evaluators operands) : deciding_(deciding), operands_(std::move(operands)) {}

  Value Evaluate(const EvalFrame& frame) const override {
    bool unknown = false;
    for (const EvaluatorPtr& operand : operands_) {
      const Value value = operand->Evaluate(frame);
      if (!value.is_null() && value.boolean() == deciding_) return Value::Bool(deciding_);
      unknown |= value.is_null();
    }
    return unknown ? Value() : Value::Bool(!deciding_);
  }

  bool Holds(const EvalFrame& frame) const override {
    for (const EvaluatorPtr& operand : operands_) {
      if (operand->Holds(frame) == deciding_) return deciding_;
    }
    return !deciding_;
  }

 private:
  bool deciding_;
  Evaluators operands_;
};

bool Passes(plan::IsTest test, const Value& value) {
  using Kind = plan::IsTest::Kind;
  if (test.kind == Kind::kTrue) return value.is_true() != test.negated;
  if (test.kind == Kind::kFalse) return value.is_false() != test.negated;
  const auto passes = [&](const Value& field) { return field.is_null() != test.negated; };
  return value.kind() == Value::Kind::kRecord ? std::ranges::all_of(value.elements(), passes) : passes(value);
}

// Whether a value equals an element of a list that SortList has sorted.
Value Bisect(const Value& value, std::span<const Value> list) {
  if (value.is_null()) return {};
  const auto less = [](const Value& left, const Value& right) { return Compare(left, right) < 0; };
  if (std::binary_search(list.begin(), list.end(), value, less)) return Value::Bool(true);
  return list.back().is_null() ? Value() : Value::Bool(false);
}

Value Not(const Value& value) { return value.is_null() ? value : Value::Bool(!value.boolean()); }

BinaryOperator OperatorOver(const Function& function, const plan::Expr& expr) {
  return {function, expr.args[0]->type, expr.args[1]->type};
}

}  // namespace

EvaluatorPtr CompileLogical(Compiler& compiler, const plan::Expr& expr) {
  const plan::Logical::Kind kind = expr.As<plan::Logical>()->kind;
  if (kind != plan::Logical::Kind::kNot) {
    return std::make_unique<Junction>(kind == plan::Logical::Kind::kOr, compiler.Compile(expr.args));
  }
  return MakeEvaluator([operand = compiler.Compile(expr.args[0])](const EvalFrame& frame) {
    return Not(operand->Evaluate(frame));
  });
}

EvaluatorPtr CompileRowComparison(Compiler& compiler, const plan::Expr& expr) {
  return MakeEvaluator([comparison = expr.As<plan::RowComparison>()->comparison->comparison,
                        fields = compiler.Compile(expr.args)](const EvalFrame& frame) {
    int order = 0;
    for (size_t i = 0; i < fields.size() && order == 0; i += 2) {
      const Value left = fields[i]->Evaluate(frame);
      const Value right = fields[i + 1]->Evaluate(frame);
      if (left.is_null() || right.is_null()) return Value();
      order = Compare(left, right);
    }
    return Value::Bool(Satisfies(comparison, order));
  });
}

EvaluatorPtr CompileIsTest(Compiler& compiler, const plan::Expr& expr) {
  return MakeEvaluator(
      [test = *expr.As<plan::IsTest>(), operand = compiler.Compile(expr.args[0])](const EvalFrame& frame) {
        Value scratch;
        return Value::Bool(Passes(test, operand->Read(frame, scratch)));
      });
}

EvaluatorPtr CompileIsDistinct(Compiler& compiler, const plan::Expr& expr) {
  const plan::IsDistinct& test = *expr.As<plan::IsDistinct>();
  return MakeEvaluator([equal = OperatorOver(*test.equal, expr), negated = test.negated,
                        sides = compiler.Compile(expr.args)](const EvalFrame& frame) {
    const Value left = sides[0]->Evaluate(frame);
    const Value right = sides[1]->Evaluate(frame);
    const bool same =
        (left.is_null() && right.is_null()) || equal.Apply(left, right, *frame.context).is_true();
    return Value::Bool(same == negated);
  });
}

EvaluatorPtr CompileArrayComparison(Compiler& compiler, const plan::Expr& expr) {
  const plan::ArrayComparison& test = *expr.As<plan::ArrayComparison>();
  const BinaryOperator comparison(*test.comparison, expr.args[0]->type, {test.comparison->arguments[1]});
  EvaluatorPtr operand = compiler.Compile(expr.args[0]);
  EvaluatorPtr list = IsMembershipTest(expr) ? compiler.CompileSortedList(expr.args[1]) : nullptr;
  const bool sorted = list != nullptr;
  if (!sorted) list = compiler.Compile(expr.args[1]);
  return MakeEvaluator([comparison, sorted, all = test.all, operand = std::move(operand),
                        list = std::move(list)](const EvalFrame& frame) {
    std::array<Value, 2> scratch;
    const Value& value = operand->Read(frame, scratch[0]);
    const Value& array = list->Read(frame, scratch[1]);
    if (array.is_null()) return Value();
    const std::span<const Value> elements = array.elements();
    if (sorted && elements.size() > kMaxUnsortedList) {
      return all ? Not(Bisect(value, elements)) : Bisect(value, elements);
    }
    bool unknown = false;
    for (const Value& element : elements) {
      const Value outcome = comparison.Apply(value, element, *frame.context);
      if (!outcome.is_null() && outcome.boolean() != all) return Value::Bool(!all);
      unknown |= outcome.is_null();
    }
    return unknown ? Value() : Value::Bool(all);
  });
}

EvaluatorPtr CompileCase(Compiler& compiler, const plan::Expr& expr) {
  const Function* equal = expr.As<plan::Case>()->equal;
  if (equal == nullptr) {
    return MakeEvaluator([parts = compiler.Compile(expr.args)](const EvalFrame& frame) {
      for (size_t when = 0; when + 1 < parts.size(); when += 2) {
        if (parts[when]->Holds(frame)) return parts[when + 1]->Evaluate(frame);
      }
      return parts.back()->Evaluate(frame);
    });
  }
  return MakeEvaluator(
      [equal = OperatorOver(*equal, expr), parts = compiler.Compile(expr.args)](const EvalFrame& frame) {
        const Value operand = parts[0]->Evaluate(frame);
        for (size_t when = 1; when + 1 < parts.size(); when += 2) {
          if (equal.Apply(operand, parts[when]->Evaluate(frame), *frame.context).is_true()) {
            return parts[when + 1]->Evaluate(frame);
          }
        }
        return parts.back()->Evaluate(frame);
      });
}

EvaluatorPtr CompileConditional(Compiler& compiler, const plan::Expr& expr) {
  using Kind = plan::Conditional::Kind;
  const plan::Conditional& conditional = *expr.As<plan::Conditional>();
  Evaluators operands = compiler.Compile(expr.args);
  if (conditional.equal != nullptr) {
    return MakeEvaluator([equal = OperatorOver(*conditional.equal, expr),
                          operands = std::move(operands)](const EvalFrame& frame) {
      const Value value = operands[0]->Evaluate(frame);
      return equal.Apply(value, operands[1]->Evaluate(frame), *frame.context).is_true() ? Value() : value;
    });
  }
  if (conditional.kind == Kind::kCoalesce) {
    return MakeEvaluator([operands = std::move(operands)](const EvalFrame& frame) {
      Value value;
      for (size_t i = 0; i < operands.size() && value.is_null(); ++i) value = operands[i]->Evaluate(frame);
      return value;
    });
  }
  const Comparison better = conditional.kind == Kind::kGreatest ? Comparison::kGreater : Comparison::kLess;
  return MakeEvaluator([better, operands = std::move(operands)](const EvalFrame& frame) {
    Value best;
    for (const EvaluatorPtr& operand : operands) {
      Value value = operand->Evaluate(frame);
      if (!value.is_null() && (best.is_null() || Satisfies(better, Compare(value, best))))
        best = std::move(value);
    }
    return best;
  });
}

}  // namespace rigor::exec::eval
