#include "engine/ddl/table/rewrite.h"

#include "engine/exec/write/table_cache.h"
#include "engine/exec/write/validation.h"
#include "engine/types/io.h"
#include "parser/keywords.h"

namespace rigor::ddl {
namespace {

SqlError InTable(const Command& command, const Relation& table, SqlError error) {
  error.diagnostic().schema = command.catalog().Get<catalog::Schema>(table.parent).name;
  error.diagnostic().table = table.name;
  return error;
}

SqlError DuplicatePrimaryKey(Command& command, const Relation& table, const Row& key) {
  std::string names;
  std::string values;
  auto value = key.begin();
  for (const ColumnNumber number : table.table()->key) {
    const char* separator = names.empty() ? "" : ", ";
    names += separator + parser::QuoteIdentifier(table.column(number).name);
    values += separator + ToText(*value++, table.column(number).type.oid, command.context().eval);
  }
  const std::string& name = command.catalog().PrimaryKey(table.oid)->name;
  SqlError error = SqlError(sqlstate::kUniqueViolation, "could not create unique index \"{}\"", name)
                       .Detail(fmt::format("Key ({})=({}) is duplicated.", names, values));
  error.diagnostic().constraint = name;
  return InTable(command, table, std::move(error));
}

void RequireNoNulls(const Command& command, const Relation& table, const Row& row) {
  for (const Column& column : table.columns) {
    if (!column.not_null || !row[column.number - 1].is_null()) continue;
    SqlError error(sqlstate::kNotNullViolation, "column \"{}\" of relation \"{}\" contains null values",
                   column.name, table.name);
    error.diagnostic().column = column.name;
    throw InTable(command, table, std::move(error));
  }
}

}  // namespace

table::TablePtr OpenTable(Command& command, const Relation& table) {
  return command.context().services.tables.Open(command.context(), table);
}

void AssignNewTree(Command& command, Relation& relation) {
  table::Transaction& transaction = command.editor().transaction();
  if (auto* stored = std::get_if<catalog::Table>(&relation.body)) stored->tree = transaction.CreateTree();
  auto* index = std::get_if<catalog::Index>(&relation.body);
  if (index != nullptr && !index->clustered()) index->tree = transaction.CreateTree();
}

void ReplaceTrees(Command& command, Oid table) {
  std::vector<ColumnNumber> key;
  for (const Relation* index : command.catalog().Indexes(table)) {
    if (index->index()->clustered()) {
      for (const catalog::IndexKey& part : index->index()->keys) key.push_back(part.column);
    } else {
      command.editor().Modify<Relation>(index->oid,
                                        [&](Relation& changed) { AssignNewTree(command, changed); });
    }
  }
  command.editor().Modify<Relation>(table, [&](Relation& changed) {
    AssignNewTree(command, changed);
    std::get<catalog::Table>(changed.body).key = key;
    for (Column& column : changed.columns) column.missing_value = std::nullopt;
  });
}

void CopyRows(Command& command, const table::Table& source, const Relation& target,
              const std::function<void(Row&)>& convert) {
  table::Transaction& transaction = command.editor().transaction();
  {
    const table::StatementView statement(transaction, table::StatementKind::kConstraint);
    table::Cursor cursor(statement, source, {.all_columns = true});
    cursor.Seek({});
    const size_t source_width = source.layout().columns.size();
    Row row(target.columns.size());
    const std::optional<Row> duplicate = exec::FillTable(command.context(), target, [&]() -> const Row* {
      if (!cursor.Next(std::span(row).first(source_width))) return nullptr;
      transaction.waiter().Tick();
      convert(row);
      RequireNoNulls(command, target, row);
      return &row;
    });
    if (duplicate) throw DuplicatePrimaryKey(command, target, *duplicate);
  }
  for (const Relation* index : command.catalog().Indexes(target.oid)) {
    if (!index->index()->clustered()) exec::FillIndex(command.context(), *index);
  }
}

Rewrite::Rewrite(Command& command, const Relation& table)
    : command_(command), old_(OpenTable(command, table)) {}

void Rewrite::Convert(ColumnNumber column, plan::ExprPtr value) {
  conversions_.emplace_back(column, exec::RowExpression(std::move(value)));
}

void Rewrite::Run() {
  const Oid oid = old_->layout().id;
  ReplaceTrees(command_, oid);
  const Relation& table = command_.relation(oid);
  const EvalContext& eval = command_.context().eval;
  const size_t old_width = old_->layout().columns.size();
  Row converted(conversions_.size());
  CopyRows(command_, *old_, table, [&](Row& row) {
    for (size_t i = 0; i < conversions_.size(); ++i)
      converted[i] = conversions_[i].second.Evaluate(row, eval);
    for (size_t i = 0; i < row.size(); ++i) {
      if (i >= old_width || table.columns[i].dropped) row[i] = Value();
    }
    for (size_t i = 0; i < conversions_.size(); ++i) row[conversions_[i].first - 1] = std::move(converted[i]);
  });
}

}  // namespace rigor::ddl
