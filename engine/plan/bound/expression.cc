#include "engine/plan/bound/expression.h"

#include <algorithm>

#include "common/error.h"
#include "common/overloaded.h"
#include "engine/plan/bound/walk.h"

namespace rigor::plan {
namespace {

Traits TraitsOf(const Function* function) {
  if (function == nullptr) return 0;
  return (function->is_immutable() ? 0 : kReadsContext) | (function->is_volatile() ? kCallsVolatile : 0) |
         (function->has(kUsesHost) ? kCallsHost : 0) | (function->has(kMayWrite) ? kCallsWriter : 0);
}

Traits OwnTraits(const Expr::Node& node) {
  return std::visit(Overloaded{
                        [](const ColumnRef&) { return kReadsColumns; },
                        [](const Parameter&) { return kReadsParameters; },
                        [](const Literal&) { return kReadsParameters; },
                        [](const FunctionCall& call) { return TraitsOf(call.function); },
                        [](const Coercion& cast) { return cast.cast.stable ? kReadsContext : Traits{0}; },
                        [](const IsDistinct& test) { return TraitsOf(test.equal); },
                        [](const ArrayComparison& test) { return TraitsOf(test.comparison); },
                        [](const Case& choice) { return TraitsOf(choice.equal); },
                        [](const Conditional& choice) { return TraitsOf(choice.equal); },
                        [](const Subquery&) { return kHasSubquery; },
                        [](const auto&) { return Traits{0}; },
                    },
                    node);
}

ExprPtr MakeJunction(Logical::Kind kind, const ExprList& operands) {
  if (operands.empty()) return MakeConstant(Value::Bool(kind == Logical::Kind::kAnd), {type::kBool});
  if (operands.size() == 1) return operands.front();
  ExprList flat;
  flat.reserve(operands.size());
  for (const ExprPtr& operand : operands) {
    const auto* logical = operand->As<Logical>();
    if (logical != nullptr && logical->kind == kind) {
      flat.insert(flat.end(), operand->args.begin(), operand->args.end());
    } else {
      flat.push_back(operand);
    }
  }
  return MakeExpr(Logical{kind}, {type::kBool}, std::move(flat), operands.front()->position);
}

}  // namespace

ExprPtr MakeExpr(Expr::Node node, Type type, ExprList args, ast::Position position) {
  auto expr = std::make_shared<Expr>(Expr{std::move(node), type, std::move(args), position});
  expr->traits = OwnTraits(expr->node);
  const auto absorb = [&](const ExprPtr& part) {
    expr->traits |= part->traits;
    expr->depth = std::max(expr->depth, part->depth + 1);
    expr->node_count += part->node_count;
    if (expr->depth > kMaxExpressionDepth || expr->node_count > kMaxExpressionNodes) {
      throw SqlError(sqlstate::kStatementTooComplex, "expression is too complex")
          .Detail(fmt::format("An expression may be {} levels deep and have {} parts.", kMaxExpressionDepth,
                              kMaxExpressionNodes));
    }
  };
  for (const ExprPtr& arg : expr->args) absorb(arg);
  if (const auto* subquery = expr->As<Subquery>()) ForEachExpr(*subquery->query, absorb);
  return expr;
}

ExprPtr MakeConstant(Value value, Type type) { return MakeExpr(Constant{std::move(value)}, type); }

ExprPtr MakeColumnRef(ColumnId id, Type type) { return MakeExpr(ColumnRef{id}, type); }

ExprPtr MakeNot(ExprPtr operand) {
  const ast::Position position = operand->position;
  return MakeExpr(Logical{Logical::Kind::kNot}, {type::kBool}, {std::move(operand)}, position);
}

ExprPtr MakeAnd(const ExprList& operands) { return MakeJunction(Logical::Kind::kAnd, operands); }

ExprPtr MakeOr(const ExprList& operands) { return MakeJunction(Logical::Kind::kOr, operands); }

ExprPtr WithArgs(const Expr& expr, ExprList args) {
  return MakeExpr(expr.node, expr.type, std::move(args), expr.position);
}

Comparison ComparisonOf(const Expr& expr) {
  const auto* call = expr.As<FunctionCall>();
  return call == nullptr ? Comparison::kNone : call->function->comparison;
}

Comparison Commuted(Comparison comparison) {
  switch (comparison) {
    case Comparison::kLess: return Comparison::kGreater;
    case Comparison::kLessOrEqual: return Comparison::kGreaterOrEqual;
    case Comparison::kGreater: return Comparison::kLess;
    case Comparison::kGreaterOrEqual: return Comparison::kLessOrEqual;
    default: return comparison;
  }
}

const ExprPtr& WithoutRelabeling(const ExprPtr& expr) {
  const auto* coercion = expr->As<Coercion>();
  const bool relabels =
      coercion != nullptr && coercion->cast.body == nullptr && expr->type.typmod == kNoTypmod;
  return relabels ? WithoutRelabeling(expr->args.front()) : expr;
}

Comparison Negated(Comparison comparison) {
  switch (comparison) {
    case Comparison::kEqual: return Comparison::kNotEqual;
    case Comparison::kNotEqual: return Comparison::kEqual;
    case Comparison::kLess: return Comparison::kGreaterOrEqual;
    case Comparison::kLessOrEqual: return Comparison::kGreater;
    case Comparison::kGreater: return Comparison::kLessOrEqual;
    case Comparison::kGreaterOrEqual: return Comparison::kLess;
    default: return Comparison::kNone;
  }
}

bool IsStrict(const Expr& expr) {
  if (const auto* call = expr.As<FunctionCall>()) return call->function->is_strict();
  if (const auto* logical = expr.As<Logical>()) return logical->kind == Logical::Kind::kNot;
  return expr.Is<Coercion>();
}

bool NeedsSession(const Expr& expr) { return (OwnTraits(expr.node) & (kHasSubquery | kCallsHost)) != 0; }

bool AnyVolatile(const ExprList& exprs) {
  return std::ranges::any_of(exprs, [](const ExprPtr& expr) { return expr->has(kCallsVolatile); });
}

ExprList Conjuncts(const ExprPtr& condition) {
  if (condition == nullptr) return {};
  const auto* logical = condition->As<Logical>();
  if (logical == nullptr || logical->kind != Logical::Kind::kAnd) return {condition};
  ExprList conjuncts;
  for (const ExprPtr& operand : condition->args) {
    const ExprList inner = Conjuncts(operand);
    conjuncts.insert(conjuncts.end(), inner.begin(), inner.end());
  }
  return conjuncts;
}

}  // namespace rigor::plan
