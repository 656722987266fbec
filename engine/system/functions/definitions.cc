#include "engine/plan/bind/names/object_names.h"
#include "engine/plan/deparse/deparse.h"
#include "engine/system/definition_text.h"
#include "engine/system/functions/functions.h"
#include "engine/system/objects.h"

// The pg_get_*def family.
namespace rigor::system {
namespace {

using namespace type;

// A last argument asks for the pretty form: a boolean, or for a view the width of its lines.
bool WantsPretty(const StatementCall& call) {
  const Oid last = call.types.back().oid;
  return last == kBool ? call.arguments.back().boolean() : last == kInt4;
}

// A pg_node_tree is stored SQL: one expression, or for an index a list of them.
Value GetExpression(const StatementCall& call) {
  const Context& context = call.statement;
  const catalog::Relation no_table;
  const auto* table =
      call[1].oid() == Oid::kNone ? &no_table : Find<catalog::Relation>(context, call[1].oid());
  if (table == nullptr) return {};
  const plan::Environment environment = context.environment();
  const plan::ExprPtr list =
      plan::BindStoredExpression(environment, {fmt::format("ROW({})", call[0].text())}, *table).expr;
  std::string text;
  for (const plan::ExprPtr& expr : list->args) {
    text +=
        (text.empty() ? "" : ", ") + plan::DeparseExpression(environment, expr, *table, WantsPretty(call));
  }
  return Value::Text(text);
}

Value GetViewDefinition(const StatementCall& call) {
  const Context& context = call.statement;
  const auto* view = call.types[0].oid == kText ? &plan::GetRelationByText(*context.scope, call[0].text())
                                                : Find<catalog::Relation>(context, call[0].oid());
  if (view == nullptr || view->view() == nullptr) return {};
  return Value::Text(ViewText(context, *view, WantsPretty(call)));
}

Value GetIndexDefinition(const StatementCall& call) {
  const Context& context = call.statement;
  const auto* index = Find<catalog::Relation>(context, call[0].oid());
  if (index == nullptr || index->index() == nullptr) return {};
  const int64_t column = call.size() > 1 ? call[1].integer() : 0;
  return Value::Text(column == 0 ? IndexText(context, *index, WantsPretty(call))
                                 : IndexColumnText(context, *index, column - 1, WantsPretty(call)));
}

Value GetConstraintDefinition(const StatementCall& call) {
  const auto* constraint = Find<catalog::Constraint>(call.statement, call[0].oid());
  return constraint != nullptr ? Value::Text(ConstraintText(call.statement, *constraint, WantsPretty(call)))
                               : Value();
}

// The only rules are those that stand for views.
Value GetRuleDefinition(const StatementCall& call) {
  const Context& context = call.statement;
  const catalog::Relation* view = RelationOfPart(context, call[0].oid());
  if (view == nullptr || view->row_type == call[0].oid()) return {};
  return Value::Text(fmt::format("CREATE RULE \"_RETURN\" AS\n    ON SELECT TO {} DO INSTEAD {}",
                                 context.scope->DisplayName(*view),
                                 ViewText(context, *view, WantsPretty(call))));
}

template <auto kDescribe>
Value OfStatistics(const StatementCall& call) {
  const auto* statistics = Find<catalog::StatisticsObject>(call.statement, call[0].oid());
  return statistics != nullptr ? ToValue(kDescribe(call.statement, *statistics)) : Value();
}

Value StatisticsExpressions(const Context& context, const catalog::StatisticsObject& statistics) {
  const auto& table = context.catalog().Get<catalog::Relation>(statistics.table);
  std::vector<std::string> texts;
  texts.reserve(statistics.expressions.size());
  for (const catalog::StoredSql& sql : statistics.expressions)
    texts.push_back(ExpressionText(context, sql, table));
  return TextArray(texts);
}

bool StatisticsAreVisible(const Context& context, const catalog::StatisticsObject& statistics) {
  return context.scope->IsVisible(statistics);
}

Value GetFunctionArguments(const StatementCall& call) {
  const Function* function = plan::FindFunctionByOid(call.statement.services.functions, call[0].oid());
  if (function == nullptr) return {};
  std::string text;
  for (size_t i = 0; i < function->arguments.size(); ++i) {
    if (i > 0) text += ", ";
    if (function->has(kVariadic) && i + 1 == function->arguments.size()) text += "VARIADIC ";
    if (!function->named.empty()) text.append(function->named[i].name).append(" ");
    text += FormatType({function->arguments[i]}, nullptr);
  }
  return Value::Text(text);
}

Value GetFunctionResult(const StatementCall& call) {
  const Function* function = plan::FindFunctionByOid(call.statement.services.functions, call[0].oid());
  if (function == nullptr) return {};
  return Value::Text((function->set != nullptr ? "SETOF " : "") + FormatType({function->result}, nullptr));
}

// For the kinds of object that Rigor does not have, so that no oid names one.
Value NoSuchObject(const Call& /*call*/) { return {}; }

constexpr StatementFunction kDefinitionFunctions[] = {
    {"pg_get_expr", {kPgNodeTree, kOid}, kText, GetExpression},
    {"pg_get_expr", {kPgNodeTree, kOid, kBool}, kText, GetExpression},
    {"pg_get_viewdef", {kOid}, kText, GetViewDefinition},
    {"pg_get_viewdef", {kOid, kBool}, kText, GetViewDefinition},
    {"pg_get_viewdef", {kOid, kInt4}, kText, GetViewDefinition},
    {"pg_get_viewdef", {kText}, kText, GetViewDefinition},
    {"pg_get_viewdef", {kText, kBool}, kText, GetViewDefinition},
    {"pg_get_indexdef", {kOid}, kText, GetIndexDefinition},
    {"pg_get_indexdef", {kOid, kInt4, kBool}, kText, GetIndexDefinition},
    {"pg_get_constraintdef", {kOid}, kText, GetConstraintDefinition},
    {"pg_get_constraintdef", {kOid, kBool}, kText, GetConstraintDefinition},
    {"pg_get_ruledef", {kOid}, kText, GetRuleDefinition},
    {"pg_get_ruledef", {kOid, kBool}, kText, GetRuleDefinition},
    {"pg_get_statisticsobjdef", {kOid}, kText, OfStatistics<StatisticsText>},
    {"pg_get_statisticsobjdef_columns", {kOid}, kText, OfStatistics<StatisticsKeysText>},
    {"pg_get_statisticsobjdef_expressions", {kOid}, kTextArray, OfStatistics<StatisticsExpressions>},
    {"pg_statistics_obj_is_visible", {kOid}, kBool, OfStatistics<StatisticsAreVisible>},
    {"pg_get_function_arguments", {kOid}, kText, GetFunctionArguments},
    {"pg_get_function_identity_arguments", {kOid}, kText, GetFunctionArguments},
    {"pg_get_function_result", {kOid}, kText, GetFunctionResult},
};

// These need no statement.
constexpr Function kDefinitionHelpers[] = {
    {"pg_get_function_sqlbody", {kOid}, kText, NoSuchObject, kStable},
    {"pg_get_triggerdef", {kOid}, kText, NoSuchObject, kStable},
    {"pg_get_triggerdef", {kOid, kBool}, kText, NoSuchObject, kStable},
    {"pg_get_partkeydef", {kOid}, kText, NoSuchObject, kStable},
    {"pg_conversion_is_visible", {kOid}, kBool, NoSuchObject, kStable},
    {"pg_ts_config_is_visible", {kOid}, kBool, NoSuchObject, kStable},
    {"pg_ts_dict_is_visible", {kOid}, kBool, NoSuchObject, kStable},
};

}  // namespace

void AddDefinitionFunctions(StatementFunctions& functions) {
  functions.Add(kDefinitionFunctions);
  functions.registry().Add(kDefinitionHelpers);
}

}  // namespace rigor::system
