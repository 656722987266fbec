// Functions, operators and casts.
#include <absl/container/inlined_vector.h>
#include <absl/hash/hash.h>

#include <algorithm>
#include <array>

#include "engine/exec/eval/compiler.h"

namespace rigor::exec::eval {
namespace {

class ComparisonCall final : public Evaluator {
 public:
  ComparisonCall(Comparison comparison, Evaluators sides)
      : accepts_{Satisfies(comparison, -1), Satisfies(comparison, 0), Satisfies(comparison, 1)},
        left_(std::move(sides[0])),
        right_(std::move(sides[1])) {}

  Value Evaluate(const EvalFrame& frame) const override {
    std::array<Value, 2> scratch;
    const Value& left = left_->Read(frame, scratch[0]);
    const Value& right = right_->Read(frame, scratch[1]);
    return left.is_null() || right.is_null() ? Value() : Value::Bool(Accepts(Compare(left, right)));
  }
  [[gnu::flatten]] bool Holds(const EvalFrame& frame) const override { return Evaluate(frame).is_true(); }

 private:
  bool Accepts(int order) const {
    return accepts_[static_cast<int>(order >= 0) + static_cast<int>(order > 0)];
  }

  std::array<bool, 3> accepts_;  // For less, equal and greater.
  EvaluatorPtr left_;
  EvaluatorPtr right_;
};

// One that uses the host acts on the session, whose state a replay restores, so it is simply called again.
[[gnu::noinline]] Value CallVolatile(const Function& function, const Call& call) {
  CallTape* tape = call.context.tape;
  if (tape != nullptr && function.has(kLasting)) tape->NoteLastingEffect();
  if (tape == nullptr || function.has(kUsesHost)) return function.scalar(call);
  uint64_t identity = absl::HashOf(&function);
  for (const Value& argument : call.arguments) identity = absl::HashOf(identity, Hash(argument));
  return tape->Recall(identity, [&] { return function.scalar(call); });
}

// `Arguments` is an array where their number is small, which lets the loops unroll.
template <typename Arguments>
class ScalarCall final : public Evaluator {
 public:
  ScalarCall(const plan::Expr& expr, Evaluators arguments)
      : function_(*expr.As<plan::FunctionCall>()->function),
        result_(expr.type),
        arguments_(std::move(arguments)) {
    for (const plan::ExprPtr& argument : expr.args) types_.push_back(argument->type);
  }

  [[gnu::flatten]] Value Evaluate(const EvalFrame& frame) const override {
    Arguments values;
    if constexpr (requires { values.resize(0); }) values.resize(arguments_.size());
    bool any_null = false;
    for (size_t i = 0; i < values.size(); ++i) {
      values[i] = arguments_[i]->Read(frame, values[i]);
      any_null |= values[i].is_null();
    }
    if (any_null && function_.is_strict()) return {};
    const Call call{function_, values, types_, result_, *frame.context};
    return function_.is_volatile() ? CallVolatile(function_, call) : function_.scalar(call);
  }

 private:
  const Function& function_;
  Type result_;
  std::vector<Type> types_;
  Evaluators arguments_;
};

}  // namespace

EvaluatorPtr CompileCall(Compiler& compiler, const plan::Expr& expr) {
  Evaluators arguments = compiler.Compile(expr.args);
  const Comparison comparison = expr.As<plan::FunctionCall>()->function->comparison;
  if (comparison != Comparison::kNone)
    return std::make_unique<ComparisonCall>(comparison, std::move(arguments));
  switch (arguments.size()) {
    case 1: return std::make_unique<ScalarCall<std::array<Value, 1>>>(expr, std::move(arguments));
    case 2: return std::make_unique<ScalarCall<std::array<Value, 2>>>(expr, std::move(arguments));
    default: return std::make_unique<ScalarCall<absl::InlinedVector<Value, 4>>>(expr, std::move(arguments));
  }
}

EvaluatorPtr CompileCoercion(Compiler& compiler, const plan::Expr& expr) {
  return MakeEvaluator([coercion = *expr.As<plan::Coercion>(), type = expr.type,
                        operand = compiler.Compile(expr.args[0])](const EvalFrame& frame) {
    Value scratch;
    Value value = coercion.cast.Apply(operand->Read(frame, scratch), *frame.context);
    if (type.typmod != kNoTypmod) value = ApplyTypmod(value, type, coercion.context);
    return value;
  });
}

}  // namespace rigor::exec::eval
