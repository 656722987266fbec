#pragma once

#include <functional>
#include <span>
#include <string>

#include "engine/plan/bind/binder.h"

// From bound trees back to SQL, spelled as PostgreSQL spells it. Relations, their columns, enums and regclass
// values are shown by their names in the environment's catalog, so binding in one catalog and deparsing in
// another carries out a rename.
namespace rigor::plan {

// For the catalog: means the same under any search path and settings.
catalog::StoredSql StoreExpression(const Environment& environment, const BoundExpression& expression,
                                   const catalog::Relation& table);
// `column_names` replace the names of the first result columns.
catalog::StoredSql StoreQuery(const Environment& environment, const BoundStatement& statement,
                              std::span<const std::string> column_names = {});

// For people: names are qualified only where the search path would not find them. `pretty` leaves out the
// brackets that precedence makes needless.
std::string DeparseExpression(const Environment& environment, const ExprPtr& expr,
                              const catalog::Relation& table, bool pretty = false);
std::string DeparseQuery(const Environment& environment, const BoundStatement& statement,
                         std::span<const std::string> column_names = {}, bool pretty = false);

// How to show an expression that is part of a plan or of a lock.
struct ExpressionDisplay {
  std::function<std::string(ColumnId)> column;       // As it should appear, quotes included.
  std::function<std::string(const Expr&)> subquery;  // Such as "(SubPlan 1)". By default "(subquery)".
  std::span<const Value> parameters;                 // Those that are missing show as $1 and so on,
  std::span<const Value> literals;                   // and these, LiteralValues::scalars, as "?".
  bool pretty = false;
};

// Needs no more than a frozen context, so any thread may call it.
std::string DisplayExpression(const ExprPtr& expr, const ExpressionDisplay& display,
                              const EvalContext& context);

}  // namespace rigor::plan
