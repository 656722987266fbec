#include "engine/system/definition_text.h"

#include <algorithm>

#include "engine/plan/deparse/deparse.h"
#include "engine/system/objects.h"
#include "parser/keywords.h"

namespace rigor::system {
namespace {

std::string ColumnList(const catalog::Relation& table, std::span<const catalog::ColumnNumber> columns) {
  std::string list;
  for (const catalog::ColumnNumber number : columns) {
    list += (list.empty() ? "" : ", ") + parser::QuoteIdentifier(table.column(number).name);
  }
  return "(" + list + ")";
}

std::string IncludeText(const catalog::Relation& table, const catalog::Index& index) {
  return index.included.empty() ? "" : " INCLUDE " + ColumnList(table, index.included);
}

std::string OptionsText(const std::vector<std::string>& options) {
  std::string list;
  for (const std::string& option : options) {
    const size_t equals = option.find('=');
    list += (list.empty() ? "" : ", ") + option.substr(0, equals + 1) +
            parser::QuoteLiteral(option.substr(equals + 1));
  }
  return list.empty() ? "" : " WITH (" + list + ")";
}

// In brackets, unless it looks like a call.
std::string KeyExpressionText(const Context& context, const catalog::Relation& table,
                              const catalog::StoredSql& sql, bool pretty) {
  const plan::ExprPtr expr = plan::BindStoredExpression(context.environment(), sql, table).expr;
  const std::string text = plan::DeparseExpression(context.environment(), expr, table, pretty);
  const auto* call = expr->As<plan::FunctionCall>();
  const bool looks_like_call = expr->Is<plan::Conditional>() ||
                               (call != nullptr && !call->function->is_operator() && !call->sql_syntax);
  return looks_like_call ? text : "(" + text + ")";
}

std::string KeyText(const Context& context, const catalog::Relation& table, const catalog::IndexKey& key,
                    bool pretty) {
  return key.expression ? KeyExpressionText(context, table, *key.expression, pretty)
                        : parser::QuoteIdentifier(table.column(key.column).name);
}

std::string ForeignKeyText(const Context& context, const catalog::Relation& table,
                           const catalog::Constraint& constraint) {
  const catalog::ForeignKey& key = *constraint.references;
  const auto& parent = context.catalog().Get<catalog::Relation>(key.table);
  std::string text = "FOREIGN KEY " + ColumnList(table, constraint.columns) + " REFERENCES " +
                     context.scope->DisplayName(parent) + ColumnList(parent, key.columns);
  if (key.match_full) text += " MATCH FULL";
  if (key.on_update != catalog::ReferentialAction::kNoAction)
    text.append(" ON UPDATE ").append(ActionText(key.on_update));
  if (key.on_delete != catalog::ReferentialAction::kNoAction)
    text.append(" ON DELETE ").append(ActionText(key.on_delete));
  if (!key.on_delete_columns.empty()) text += " " + ColumnList(table, key.on_delete_columns);
  return text;
}

}  // namespace

std::string_view ActionText(catalog::ReferentialAction action) {
  switch (action) {
    case catalog::ReferentialAction::kRestrict: return "RESTRICT";
    case catalog::ReferentialAction::kCascade: return "CASCADE";
    case catalog::ReferentialAction::kSetNull: return "SET NULL";
    case catalog::ReferentialAction::kSetDefault: return "SET DEFAULT";
    case catalog::ReferentialAction::kNoAction: break;
  }
  return "NO ACTION";
}

std::string ExpressionText(const Context& context, const catalog::StoredSql& sql,
                           const catalog::Relation& table, bool pretty) {
  const plan::Environment environment = context.environment();
  return plan::DeparseExpression(environment, plan::BindStoredExpression(environment, sql, table).expr, table,
                                 pretty);
}

std::string ViewText(const Context& context, const catalog::Relation& view, bool pretty) {
  const plan::Environment environment = context.environment();
  std::vector<std::string> names;
  names.reserve(view.columns.size());
  for (const catalog::Column& column : view.columns) names.push_back(column.name);
  return plan::DeparseQuery(environment, plan::BindStoredQuery(environment, view.view()->query), names,
                            pretty) +
         ";";
}

std::string IndexColumnText(const Context& context, const catalog::Relation& index, size_t position,
                            bool pretty) {
  const catalog::Index& body = *index.index();
  const auto& table = context.catalog().Get<catalog::Relation>(body.table);
  if (position < body.keys.size()) return KeyText(context, table, body.keys[position], pretty);
  position -= body.keys.size();
  return position < body.included.size() ? parser::QuoteIdentifier(table.column(body.included[position]).name)
                                         : "";
}

std::string IndexText(const Context& context, const catalog::Relation& index, bool pretty) {
  const catalog::Index& body = *index.index();
  const auto& table = context.catalog().Get<catalog::Relation>(body.table);
  const std::string schema =
      table.temporary() ? "pg_temp" : parser::QuoteIdentifier(SchemaNameOf(context, table));
  std::string text = fmt::format(
      "CREATE {}INDEX {} ON {} USING {} (", body.unique ? "UNIQUE " : "", parser::QuoteIdentifier(index.name),
      pretty ? context.scope->DisplayName(table) : schema + "." + parser::QuoteIdentifier(table.name),
      catalog::GetIndexMethod(body.method).name);
  for (const catalog::IndexKey& key : body.keys) {
    text += (&key != body.keys.data() ? ", " : "") + KeyText(context, table, key, pretty);
    if (!key.operator_class.empty()) text += " " + key.operator_class;
    if (key.descending) text += " DESC";
    if (key.nulls_first != key.descending) text += key.nulls_first ? " NULLS FIRST" : " NULLS LAST";
  }
  text += ")" + IncludeText(table, body) + (body.nulls_distinct ? "" : " NULLS NOT DISTINCT") +
          OptionsText(index.options);
  return body.predicate ? text + " WHERE " + ExpressionText(context, *body.predicate, table, pretty) : text;
}

std::string ConstraintText(const Context& context, const catalog::Constraint& constraint, bool pretty) {
  const auto& table = context.catalog().Get<catalog::Relation>(constraint.table());
  std::string text;
  if (constraint.check) {
    text = "CHECK (" + ExpressionText(context, *constraint.check, table, pretty) + ")";
  } else if (constraint.references) {
    text = ForeignKeyText(context, table, constraint);
  } else {
    const catalog::Index& index = *context.catalog().Get<catalog::Relation>(constraint.index).index();
    text = index.primary ? "PRIMARY KEY " : "UNIQUE ";
    if (!index.nulls_distinct) text += "NULLS NOT DISTINCT ";
    text += ColumnList(table, constraint.columns) + IncludeText(table, index);
  }
  if (constraint.deferrable) text += " DEFERRABLE";
  if (constraint.initially_deferred) text += " INITIALLY DEFERRED";
  return constraint.validated ? text : text + " NOT VALID";
}

std::string StatisticsKeysText(const Context& context, const catalog::StatisticsObject& statistics) {
  const auto& table = context.catalog().Get<catalog::Relation>(statistics.table);
  std::string text;
  for (const catalog::ColumnNumber number : statistics.columns) {
    text += (text.empty() ? "" : ", ") + parser::QuoteIdentifier(table.column(number).name);
  }
  for (const catalog::StoredSql& sql : statistics.expressions) {
    text += (text.empty() ? "" : ", ") + KeyExpressionText(context, table, sql, /*pretty=*/true);
  }
  return text;
}

std::string StatisticsText(const Context& context, const catalog::StatisticsObject& statistics) {
  std::string kinds;
  for (const auto& [kind, name] : catalog::kStatisticsKinds) {
    if (std::ranges::count(statistics.kinds, kind) > 0) kinds.append(kinds.empty() ? "" : ", ").append(name);
  }
  const bool names_kinds = !kinds.empty() && statistics.kinds.size() < std::size(catalog::kStatisticsKinds);
  const bool own_temporary = statistics.parent == context.scope->temporary_schema();
  return fmt::format("CREATE STATISTICS {}.{}{} ON {} FROM {}",
                     own_temporary ? "pg_temp" : parser::QuoteIdentifier(SchemaNameOf(context, statistics)),
                     parser::QuoteIdentifier(statistics.name), names_kinds ? " (" + kinds + ")" : "",
                     StatisticsKeysText(context, statistics),
                     context.scope->DisplayName(context.catalog().Get<catalog::Relation>(statistics.table)));
}

}  // namespace rigor::system
