#include "engine/plan/bind/binder.h"

#include <array>

#include "engine/plan/bind/expression/expression_binder.h"
#include "engine/plan/bind/query/query_binder.h"
#include "engine/plan/bound/walk.h"
#include "parser/parser.h"

namespace rigor::plan {
namespace {

struct UseRules {
  const Clause* clause;
  bool sees_columns;
  std::string_view condition;    // The construct, if it must be boolean.
  std::string_view not_mutable;  // The error, if it must be immutable.
};

UseRules RulesOf(ExpressionUse use) {
  switch (use) {
    case ExpressionUse::kDefault: return {&clause::kDefault, false};
    case ExpressionUse::kGenerated:
      return {&clause::kGenerated, true, "", "generation expression is not immutable"};
    case ExpressionUse::kCheck: return {&clause::kCheck, true, "CHECK"};
    case ExpressionUse::kIndexKey:
      return {&clause::kIndexKey, true, "", "functions in index expression must be marked IMMUTABLE"};
    case ExpressionUse::kIndexPredicate:
      return {&clause::kIndexPredicate, true, "WHERE",
              "functions in index predicate must be marked IMMUTABLE"};
    case ExpressionUse::kTransform: return {&clause::kTransform, true};
    case ExpressionUse::kCopyWhere: return {&clause::kCopyWhere, true, "WHERE"};
    case ExpressionUse::kStatisticsKey: return {&clause::kStatisticsKey, true};
    case ExpressionUse::kExecuteArgument: break;
  }
  return {&clause::kExecuteArgument, false};
}

// Call it before any other column is added, so that the id of each of the table's columns is its position.
void ShowTable(Level& level, const catalog::Relation& table) {
  FromItem item;
  level.visible.push_back({&level.AddRange(level.MakeRelationRange(table, std::nullopt, item))});
}

BoundExpression Conclude(BindState& state, ExprPtr expr, std::string name, const catalog::Relation* table) {
  ForEachColumn(expr, [&](ColumnId id) { state.Reference({table->oid, state.info(id).number}); });
  return {std::move(expr), std::move(name), state.References()};
}

void RefuseGeneratedColumns(const BindState& state, const ExprPtr& expr, const catalog::Relation& table) {
  Walk(expr, [&](const ExprPtr& node) {
    const auto* reference = node->As<ColumnRef>();
    if (reference == nullptr || !table.columns[Raw(reference->id)].generated) return true;
    state.Fail(node->position, SqlError(sqlstate::kInvalidObjectDefinition,
                                        "cannot use generated column \"{}\" in column generation expression",
                                        table.columns[Raw(reference->id)].name)
                                   .Detail("A generated column cannot reference another generated column."));
  });
}

ExprPtr CoerceToSite(BindState& state, const ExprPtr& expr, const ExpressionSite& site) {
  if (site.column == nullptr) return state.ResolveUnknown(expr);
  if (ExprPtr cast = state.TryCoerce(expr, site.column->type, CastContext::kAssignment)) return cast;
  const std::string given = state.types().NameOf(expr->type.oid);
  const std::string wanted = state.types().NameOf(site.column->type.oid);
  if (site.use == ExpressionUse::kTransform) {
    throw SqlError(sqlstate::kDatatypeMismatch,
                   "result of USING clause for column \"{}\" cannot be cast automatically to type {}",
                   site.column->name, wanted)
        .Hint("You might need to add an explicit cast.");
  }
  const std::string hint = "You will need to rewrite or cast the expression.";
  if (site.use == ExpressionUse::kExecuteArgument) {
    state.Fail(expr->position, SqlError(sqlstate::kDatatypeMismatch,
                                        "parameter {} of type {} cannot be coerced to the expected type {}",
                                        site.column->name, given, wanted)
                                   .Hint(hint));
  }
  throw SqlError(sqlstate::kDatatypeMismatch,
                 "column \"{}\" is of type {} but default expression is of type {}", site.column->name,
                 wanted, given)
      .Hint(hint);
}

}  // namespace

BoundStatement Bind(const Environment& environment, const parser::ParsedStatement& text, const ast::Dml& dml,
                    ParameterTypes parameters) {
  BindState state(environment, &text, parameters);
  Level level(state, nullptr, 0);
  Body body = BindBody(level, dml);
  return std::move(state).Finish(std::move(body));
}

BoundStatement Bind(const Environment& environment, const parser::ParsedStatement& text,
                    const ast::Query& query, ParameterTypes parameters) {
  BindState state(environment, &text, parameters);
  Level level(state, nullptr, 0);
  BindQuery(level, query);
  return std::move(state).Finish(level.query);
}

BoundStatement BindStoredQuery(const Environment& environment, const catalog::StoredSql& sql) {
  const StoredEnvironment holder(environment);
  const Environment stored = holder.get();
  BindState state(stored, nullptr);
  Level level(state, nullptr, 0);
  BindQuery(level, *parser::ParseQuery(sql.text));
  return std::move(state).Finish(level.query);
}

BoundExpression BindExpression(const Environment& environment, const parser::ParsedStatement& text,
                               const ast::Expr& expr, const ExpressionSite& site) {
  const UseRules rules = RulesOf(site.use);
  BindState state(environment, &text);
  Level level(state, nullptr, 0);
  if (rules.sees_columns && site.table != nullptr) ShowTable(level, *site.table);
  ExprPtr bound = ExpressionBinder(level, *rules.clause).Bind(expr);
  if (site.use == ExpressionUse::kGenerated) RefuseGeneratedColumns(state, bound, *site.table);
  bound = rules.condition.empty() ? CoerceToSite(state, bound, site)
                                  : state.CoerceArgument(bound, type::kBool, rules.condition);
  if (!rules.not_mutable.empty() && bound->has(kReadsContext)) {
    throw SqlError(sqlstate::kInvalidObjectDefinition, std::string(rules.not_mutable));
  }
  return Conclude(state, std::move(bound), SuggestName(expr), site.table);
}

BoundExpression BindStoredExpression(const Environment& environment, const catalog::StoredSql& sql,
                                     const catalog::Relation& table) {
  const StoredEnvironment holder(environment);
  const Environment stored = holder.get();
  BindState state(stored, nullptr);
  Level level(state, nullptr, 0);
  ShowTable(level, table);
  const ast::ExprPtr written = parser::ParseExpression(sql.text);
  ExprPtr bound = state.ResolveUnknown(ExpressionBinder(level, clause::kCheck).Bind(*written));
  return Conclude(state, std::move(bound), SuggestName(*written), &table);
}

ExprPtr BindDefault(const Environment& environment, const catalog::Relation& table,
                    const catalog::Column& column) {
  ExprPtr value;
  if (column.identity != catalog::Identity::kNone) {
    const Function* next = &environment.functions.GetInternal(catalog::kNextIdentityValue);
    value = MakeExpr(FunctionCall{next}, {next->result},
                     {MakeConstant(Value::ObjectId(column.identity_sequence), {type::kRegclass})});
  } else if (column.default_value) {
    value = BindStoredExpression(environment, *column.default_value, table).expr;
  } else {
    return MakeConstant({}, column.type);
  }
  return BindState(environment, nullptr).CoerceToColumn(value, column, "default expression");
}

ExprPtr CoerceTo(const Environment& environment, const ExprPtr& expr, Type type, CastContext context) {
  return BindState(environment, nullptr).TryCoerce(expr, type, context);
}

const Function* FindOperator(const Environment& environment, std::string_view symbol, Oid left, Oid right) {
  const std::vector<Candidate> best =
      TypeRules(environment.context.catalog.get())
          .ChooseOperator(environment.functions, symbol, std::array{left, right});
  return best.size() == 1 ? best.front().function : nullptr;
}

}  // namespace rigor::plan
