#include "engine/plan/prove/known_values.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "common/error.h"
#include "engine/plan/bound/walk.h"

namespace rigor::plan {
namespace {

using ConstantPairs = std::vector<std::pair<ExprPtr, ExprPtr>>;

// Compares all but the constant parts, which it adds to `constants`.
bool SameButForConstants(const ExprPtr& first, const ExprPtr& second, ConstantPairs& constants) {
  const ExprPtr& left = WithoutRelabeling(first);
  const ExprPtr& right = WithoutRelabeling(second);
  if (left->Is<ColumnRef>() && right->Is<ColumnRef>())
    return left->As<ColumnRef>()->id == right->As<ColumnRef>()->id;
  if (IsConstantInText(*left) && IsConstantInText(*right)) {
    constants.emplace_back(left, right);
    return true;
  }
  // A function may look at its arguments' types, as concat does.
  return SameShape(*left, *right) &&
         std::ranges::equal(left->args, right->args, [&](const ExprPtr& ours, const ExprPtr& theirs) {
           return ours->type.oid == theirs->type.oid && SameButForConstants(ours, theirs, constants);
         });
}

// The SQLSTATEs of class 22, which say that a value is unfit. An error such as a cancel must not be
// swallowed.
bool IsDataException(const SqlError& error) { return error.state().code().starts_with("22"); }

}  // namespace

bool IsConstantInText(const Expr& expr) {
  if (expr.has(kReadsColumns | kReadsContext | kHasSubquery)) return false;
  if (expr.Is<Constant>() || expr.Is<Literal>()) return true;
  return (expr.Is<Coercion>() || expr.Is<FunctionCall>() || expr.Is<ArrayConstructor>()) &&
         std::ranges::all_of(expr.args, [](const ExprPtr& arg) { return IsConstantInText(*arg); });
}

const Value* KnownValues::Find(const ExprPtr& expr) {
  if (expr->has(kReadsColumns)) return nullptr;
  const auto [entry, added] = computed_.try_emplace(expr);
  std::optional<Value>& value = entry->second;
  try {
    if (added && IsConstantInText(*expr)) value = Compute(expr);
  } catch (const SqlError& error) {
    if (!IsDataException(error)) throw;
  }
  return value ? &*value : nullptr;
}

Value KnownValues::Compute(const ExprPtr& expr) {
  context_.Tick();
  if (const auto* constant = expr->As<Constant>()) return constant->value;
  if (expr->Is<Literal>()) return read_literal_(expr);
  std::vector<Value> values;
  std::vector<Type> types;
  for (const ExprPtr& arg : expr->args) {
    values.push_back(Compute(arg));
    types.push_back(arg->type);
  }
  if (const auto* coercion = expr->As<Coercion>()) {
    return ApplyTypmod(coercion->cast.Apply(values[0], context_), expr->type, coercion->context);
  }
  if (expr->Is<ArrayConstructor>()) return Value::Array(std::move(values));
  const Function& function = *expr->As<FunctionCall>()->function;
  if (function.is_strict() && std::ranges::any_of(values, &Value::is_null)) return {};
  return function.scalar({function, values, types, expr->type, context_});
}

bool KnownValues::Same(const ExprPtr& left, const ExprPtr& right) {
  ConstantPairs constants;
  return SameButForConstants(left, right, constants) && std::ranges::all_of(constants, [&](const auto& pair) {
           const Value* first = Find(pair.first);
           const Value* second = Find(pair.second);
           return first != nullptr && second != nullptr && Identical(*first, *second);
         });
}

}  // namespace rigor::plan
