#include <algorithm>

#include "engine/plan/bound/walk.h"
#include "engine/plan/optimize/planning.h"

namespace rigor::plan::optimize {
namespace {

bool IsNullConstant(const ExprPtr& expr) {
  const auto* constant = expr->As<Constant>();
  return constant != nullptr && constant->value.is_null();
}

bool IsBoolConstant(const ExprPtr& expr, bool value) {
  const auto* constant = expr->As<Constant>();
  return constant != nullptr && (value ? constant->value.is_true() : constant->value.is_false());
}

bool IsInvariant(const ExprPtr& expr) { return !expr->has(kReadsColumns | kCallsVolatile | kHasSubquery); }

// Operands that read no row go first. PostgreSQL folds them while planning, so that `a / 0 > 1 AND 1 = 2`
// does not fail there either.
ExprPtr SimplifyJunction(const ExprPtr& expr, bool is_and) {
  ExprList operands;
  for (const ExprPtr& operand : expr->args) {
    if (IsBoolConstant(operand, !is_and)) return operand;
    if (!IsBoolConstant(operand, is_and)) operands.push_back(operand);
  }
  std::ranges::stable_partition(operands, IsInvariant);
  if (operands == expr->args) return expr;
  return is_and ? MakeAnd(operands) : MakeOr(operands);
}

// A comparison with the rows of a subquery that runs only once becomes one with an array, which an index can
// serve and a lock can hold.
ExprPtr CompareWithArray(Planning& planning, const ExprPtr& expr, const Subquery& subquery) {
  if (subquery.comparisons.size() != 1 || !planning.dependencies.Of(*subquery.query).columns.empty()) {
    return expr;
  }
  const Oid array_type =
      planning.environment.context.Describe(subquery.query->targets[0].expr->type.oid).array;
  if (array_type == Oid::kNone) return expr;
  ExprPtr array = MakeExpr(Subquery{.kind = Subquery::Kind::kArray, .query = subquery.query}, {array_type});
  return MakeExpr(ArrayComparison{subquery.comparisons[0], subquery.kind == Subquery::Kind::kAll}, expr->type,
                  {expr->args[0], std::move(array)});
}

// Requires that the operands are simplified.
ExprPtr SimplifyNode(Planning& planning, const ExprPtr& expr) {
  if (IsStrict(*expr))
    return std::ranges::any_of(expr->args, IsNullConstant) ? MakeConstant({}, expr->type) : expr;
  if (const auto* logical = expr->As<Logical>())
    return SimplifyJunction(expr, logical->kind == Logical::Kind::kAnd);
  if (const auto* subquery = expr->As<Subquery>()) return CompareWithArray(planning, expr, *subquery);
  return expr;
}

// (a AND b) OR (a AND c) becomes a, b OR c.
void FactorOr(const ExprPtr& expr, ExprList& conjuncts) {
  std::vector<ExprList> arms;
  ExprList common = Conjuncts(expr->args.front());
  const auto is_among = [](const ExprPtr& wanted, const ExprList& list) {
    return std::ranges::any_of(list, [&](const ExprPtr& other) { return Equal(wanted, other); });
  };
  for (const ExprPtr& arm : expr->args) {
    arms.push_back(Conjuncts(arm));
    std::erase_if(common, [&](const ExprPtr& part) { return !is_among(part, arms.back()); });
    if (common.empty()) return conjuncts.push_back(expr);
  }
  conjuncts.insert(conjuncts.end(), common.begin(), common.end());
  ExprList rests;
  for (ExprList& arm : arms) {
    std::erase_if(arm, [&](const ExprPtr& part) { return is_among(part, common); });
    if (arm.empty()) return;
    rests.push_back(MakeAnd(arm));
  }
  conjuncts.push_back(MakeOr(rests));
}

}  // namespace

ExprPtr Simplify(Planning& planning, const ExprPtr& expr) {
  if (expr == nullptr || expr->args.empty()) return expr;
  ExprList args;  // Stays empty until an operand changes.
  for (size_t i = 0; i < expr->args.size(); ++i) {
    ExprPtr arg = Simplify(planning, expr->args[i]);
    if (arg == expr->args[i]) continue;
    if (args.empty()) args = expr->args;
    args[i] = std::move(arg);
  }
  return SimplifyNode(planning, args.empty() ? expr : WithArgs(*expr, std::move(args)));
}

ExprList SimplifyCondition(Planning& planning, const ExprPtr& condition) {
  // The arms of an OR are compared pair by pair, which is worth it only for a short one.
  constexpr uint32_t kMaxFactoredNodes = 2000;
  ExprList conjuncts;
  for (const ExprPtr& conjunct : Conjuncts(Simplify(planning, condition))) {
    const auto* logical = conjunct->As<Logical>();
    if (logical != nullptr && logical->kind == Logical::Kind::kOr && !conjunct->has(kCallsVolatile) &&
        conjunct->node_count <= kMaxFactoredNodes) {
      FactorOr(conjunct, conjuncts);
    } else if (!IsBoolConstant(conjunct, true)) {
      conjuncts.push_back(conjunct);
    }
  }
  return conjuncts;
}

}  // namespace rigor::plan::optimize
