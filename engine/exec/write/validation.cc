#include "engine/exec/write/validation.h"

#include <absl/functional/function_ref.h>

#include "engine/exec/spill/sorter.h"
#include "engine/exec/write/foreign_key.h"
#include "engine/exec/write/violation.h"
#include "engine/exec/write/write_plan.h"
#include "engine/plan/bound/walk.h"
#include "engine/table/row_codec.h"

namespace rigor::exec {
namespace {

class SpillingSorter final : public table::EntrySorter {
 public:
  explicit SpillingSorter(const Context& context) { sorter_.Start(context); }

  void Add(std::string_view key, std::string_view payload) override { sorter_.Add(key, payload); }
  void Sort() override { sorter_.Sort(); }
  bool Next(std::string_view& key, std::string_view& payload) override {
    Sorter::Record record;
    if (!sorter_.Next(record)) return false;
    key = record.key;
    payload = record.payload;
    return true;
  }

 private:
  Sorter sorter_;
};

// A large value is read only if it is in one of `columns`.
void ForEachStoredRow(Context& context, const catalog::Relation& relation,
                      std::span<const catalog::ColumnNumber> columns,
                      absl::FunctionRef<void(const Row&)> visit) {
  const table::TablePtr table = context.services.tables.Open(context, relation);
  const table::StatementView statement(context.transaction, table::StatementKind::kConstraint);
  std::vector<int> positions;
  for (const catalog::ColumnNumber number : columns) table::AddPositions(positions, std::array{number - 1});
  table::Cursor cursor(statement, *table,
                       {.columns = positions, .all_columns = true, .spares_large_values = true});
  cursor.Seek({});
  for (Row row(relation.columns.size()); cursor.Next(row); context.waiter().Tick()) visit(row);
}

}  // namespace

void ValidateNotNull(Context& context, const catalog::Relation& table, const catalog::Column& column) {
  ForEachStoredRow(context, table, {}, [&](const Row& row) {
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
    return ForEachStoredRow(context, table, constraint.columns, [&](const Row& row) {
      const Row key = Project(row, constraint.columns);
      if (!guard.Accepts(key)) throw guard.MissingParent(key);
    });
  }
  const RowExpression condition = TableCompiler(context, context.scope, table).Expression(*constraint.check);
  std::vector<catalog::ColumnNumber> read;
  plan::ForEachColumn(
      plan::BindStoredExpression(context.environment(), *constraint.check, table).expr,
      [&](plan::ColumnId id) { read.push_back(static_cast<catalog::ColumnNumber>(Raw(id) + 1)); });
  ForEachStoredRow(context, table, read, [&](const Row& row) {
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
  SpillingSorter sorter(context);
  const std::optional<Row> duplicate = table->BuildIndex(context.transaction, position, sorter);
  if (!duplicate) return;
  const auto key = ShowIndexKey(context, relation, *table, position, *duplicate);
  throw AboutTable(SqlError(sqlstate::kUniqueViolation, "could not create unique index \"{}\"", index.name)
                       .Detail(key ? fmt::format("Key {} is duplicated.", *key) : "Duplicate keys exist."),
                   context, relation, index.name);
}

std::optional<Row> FillTable(Context& context, const catalog::Relation& table,
                             absl::FunctionRef<const Row*()> next_row) {
  SpillingSorter sorter(context);
  return context.services.tables.Open(context, table)->Load(context.transaction, next_row, sorter);
}

}  // namespace rigor::exec
