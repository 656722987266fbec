#include "engine/exec/write/validation.h"

#include <absl/functional/function_ref.h>

#include "engine/exec/write/foreign_key.h"
#include "engine/exec/write/violation.h"
#include "engine/exec/write/write_plan.h"

namespace rigor::exec {
namespace {

void ForEachStoredRow(Context& context, const catalog::Relation& relation,
                      absl::FunctionRef<void(const Row&)> visit) {
  const table::TablePtr table = context.services.tables.Open(context, relation);
  const table::StatementView statement(context.transaction, table::StatementKind::kConstraint);
  table::Cursor cursor(statement, *table, {.all_columns = true});
  cursor.Seek({});
  for (Row row(relation.columns.size()); cursor.Next(row); context.waiter().Tick()) visit(row);
}

}  // namespace

void ValidateNotNull(Context& context, const catalog::Relation& table, const catalog::Column& column) {
  ForEachStoredRow(context, table, [&](const Row& row) {
    if (!row[column.number - 1].is_null()) return;
    SqlError error(sqlstate::kNotNullViolation, R"(column "{}" of relation "{}" contains null values)",
                   column.name, table.name);
    error.diagnostic().column = column.name;
    throw AboutTable(std::move(error), context, table);
  });
}

void ValidateConstraint(Context& context, const catalog::Constraint& constraint) {
  const auto& table = context.catalog().Get<catalog::Relation>(constraint.table());
  if (constraint.references) {
    ForeignKeyGuard guard(context, context.catalog(), constraint);
    return ForEachStoredRow(context, table, [&](const Row& row) {
      const Row key = Project(row, constraint.columns);
      if (!guard.Accepts(key)) throw guard.MissingParent(key);
    });
  }
  const RowExpression condition = TableCompiler(context, context.scope, table).Expression(*constraint.check);
  ForEachStoredRow(context, table, [&](const Row& row) {
    if (!condition.Evaluate(row, context.eval).is_false()) return;
    throw AboutTable(
        {sqlstate::kCheckViolation, R"(check constraint "{}" of relation "{}" is violated by some row)",
         constraint.name, table.name},
        context, table, constraint.name);
  });
}

void FillIndex(Context& context, const catalog::Relation& index) {
  const auto& relation = context.catalog().Get<catalog::Relation>(index.index()->table);
  const table::TablePtr table = context.services.tables.Open(context, relation);
  const int position = IndexPosition(*table, index.oid);
  const table::StatementView statement(context.transaction, table::StatementKind::kConstraint);
  const std::optional<Row> duplicate = table->BuildIndex(statement, position);
  if (!duplicate) return;
  const auto key = ShowIndexKey(context, relation, *table, position, *duplicate);
  throw AboutTable(SqlError(sqlstate::kUniqueViolation, "could not create unique index \"{}\"", index.name)
                       .Detail(key ? fmt::format("Key {} is duplicated.", *key) : "Duplicate keys exist."),
                   context, relation, index.name);
}

}  // namespace rigor::exec
