#include "engine/plan/bind/core/ctid.h"

#include <algorithm>

#include "engine/types/tid.h"

namespace rigor::plan {
namespace {

constexpr size_t kFirstKeyArgument = 2;

ExprPtr CallByName(const Environment& environment, std::string_view name, Type result, ExprList args,
                   ast::Position position) {
  return MakeExpr(FunctionCall{&environment.functions.GetInternal(name)}, result, std::move(args), position);
}

bool IsCtid(const ExprPtr& expr) {
  const auto* call = expr->As<FunctionCall>();
  return call != nullptr && call->function->has(kInternal) && call->function->name == kCtidOfRow;
}

}  // namespace

const Function* CheckedForCtids(const Environment& environment, const Function* chosen) {
  const bool orders = Commuted(chosen->comparison) != chosen->comparison;
  return orders && chosen->arguments[0] == type::kTid ? &environment.functions.GetInternal(chosen->name)
                                                      : chosen;
}

ExprPtr MakeCtid(const Environment& environment, const catalog::Relation& table, const ExprPtr& row) {
  if (table.table()->key.empty()) {
    throw Unsupported(fmt::format("the system column \"ctid\" of table \"{}\"", table.name))
        .Hint("Only a table with a primary key that is not deferrable has one.");
  }
  const auto tree = static_cast<int64_t>(Raw(table.table()->tree));
  ExprList args{MakeConstant(Value::Int(tree), {type::kInt8}), row};
  for (const catalog::ColumnNumber number : table.table()->key) {
    args.push_back(row->args[std::ranges::count_if(table.columns, [&](const catalog::Column& column) {
      return column.number < number && !column.dropped;
    })]);
  }
  return CallByName(environment, kCtidOfRow, {type::kTid}, std::move(args), row->position);
}

ExprPtr WithKeyOfCtid(const Environment& environment, ExprPtr comparison) {
  if (comparison->As<FunctionCall>()->function->comparison != Comparison::kEqual) return comparison;
  const ExprList& sides = comparison->args;
  const ExprPtr& ctid = sides[IsCtid(sides[0]) ? 0 : 1];
  const ExprPtr& wanted = sides[IsCtid(sides[0]) ? 1 : 0];
  if (!IsCtid(ctid) || wanted->has(kCallsVolatile)) return comparison;

  ExprList conditions;
  for (const ExprPtr& column : std::span(ctid->args).subspan(kFirstKeyArgument)) {
    const Function* equal = FindOperator(environment, "=", column->type.oid, column->type.oid);
    const ExprPtr position = MakeConstant(Value::Int(std::ssize(conditions)), {type::kInt4});
    const ExprPtr value =
        CallByName(environment, kKeyOfCtid, column->type, {ctid->args[0], wanted, position}, ctid->position);
    const auto as_operand = [&](const ExprPtr& expr) {
      const Oid declared = equal->arguments[0];
      const bool fits = declared == expr->type.oid || IsPolymorphicType(declared);
      return fits ? expr : CoerceTo(environment, expr, {declared}, CastContext::kImplicit);
    };
    conditions.push_back(MakeExpr(FunctionCall{equal}, {type::kBool}, {as_operand(column), as_operand(value)},
                                  ctid->position));
  }
  conditions.push_back(std::move(comparison));
  return MakeAnd(conditions);
}

}  // namespace rigor::plan
