#include "engine/exec/write/write_plan.h"

#include <algorithm>
#include <array>

#include "engine/exec/write/increment_bounds.h"
#include "engine/plan/bound/walk.h"
#include "engine/plan/deparse/deparse.h"
#include "engine/table/row_codec.h"

namespace rigor::exec {

TableCompiler::TableCompiler(const Context& context, const catalog::ScopePtr& scope,
                             const catalog::Relation& table)
    : scope_(*scope), functions_(context.services.functions), table_(table), eval_(context.eval) {
  if (scope != context.scope) eval_.catalog = plan::MakeCatalogLookup(scope, functions_);
}

plan::ExprPtr TableCompiler::Bind(const catalog::StoredSql& sql) const {
  return plan::BindStoredExpression(environment(), sql, table_).expr;
}

std::vector<int> TableCompiler::PositionsIn(const catalog::StoredSql& sql) const {
  std::vector<int> positions;
  plan::ForEachColumn(Bind(sql), [&](plan::ColumnId id) { positions.push_back(static_cast<int>(Raw(id))); });
  return positions;
}

RowExpression TableCompiler::Expression(const catalog::StoredSql& sql) const {
  return RowExpression(Bind(sql));
}

RowExpression TableCompiler::Default(const catalog::Column& column) const {
  return RowExpression(plan::BindDefault(environment(), table_, column));
}

table::ColumnLayout TableCompiler::ColumnLayoutOf(const catalog::Column& column) const {
  table::ColumnLayout layout{.name = column.name, .type = column.type};
  if (column.dropped) return layout;
  if (column.missing_value) {
    std::string_view stored = *column.missing_value;
    ReadStored(stored, layout.missing);
  }
  if (column.increment) layout.increment = IncrementBoundsOf(environment(), table_, column);
  return layout;
}

table::IndexLayout TableCompiler::IndexLayoutOf(const catalog::Relation& index) const {
  const catalog::Index& definition = *index.index();
  table::IndexLayout layout{.id = index.oid,
                            .name = index.name,
                            .tree = definition.tree,
                            .nulls_distinct = definition.nulls_distinct};
  if (definition.unique) {
    layout.uniqueness =
        definition.deferrable ? table::Uniqueness::kDeferrable : table::Uniqueness::kImmediate;
  }
  for (const catalog::IndexKey& key : definition.keys) {
    table::KeyPart& part = layout.parts.emplace_back(
        table::KeyPart{.column = key.column - 1, .order = {key.descending, key.nulls_first}});
    if (!key.expression) continue;
    const plan::ExprPtr expr = Bind(*key.expression);
    table::AddPositions(layout.expression_columns, PositionsIn(*key.expression));
    part.expression = MakeRowFunction(expr, eval_);
    part.name = plan::DeparseExpression(environment(), expr, table_, true);
    part.type = expr->type;
  }
  for (const catalog::ColumnNumber number : definition.included) layout.included.push_back(number - 1);
  if (definition.predicate) {
    table::AddPositions(layout.expression_columns, PositionsIn(*definition.predicate));
    std::vector<std::string> column_names;
    column_names.reserve(table_.columns.size());
    for (const catalog::Column& column : table_.columns) column_names.push_back(column.name);
    layout.where = MakeRowCondition(Bind(*definition.predicate), std::move(column_names), eval_);
  }
  return layout;
}

table::TableLayout TableCompiler::Layout() const {
  table::TableLayout layout{.id = table_.oid, .name = table_.name, .tree = table_.table()->tree};
  for (const catalog::Column& column : table_.columns) layout.columns.push_back(ColumnLayoutOf(column));
  for (const catalog::ColumnNumber number : table_.table()->key) layout.primary_key.push_back(number - 1);
  for (const catalog::Relation* index : scope_.snapshot().Indexes(table_.oid)) {
    if (!index->index()->clustered()) layout.indexes.push_back(IndexLayoutOf(*index));
  }
  return layout;
}

WritePlan TableCompiler::Writes(table::TablePtr opened) const {
  const catalog::Snapshot& snapshot = scope_.snapshot();
  WritePlan writes{.catalog = scope_.shared_snapshot(),
                   .relation = &table_,
                   .table = std::move(opened),
                   .referrers = snapshot.ForeignKeysTo(table_.oid)};
  for (const catalog::Column& column : table_.columns) {
    if (column.dropped) continue;
    if (column.generated)
      writes.generated.push_back({column.number - 1, Default(column), PositionsIn(*column.default_value)});
    if (column.not_null) writes.not_null.push_back(column.number - 1);
  }
  for (const catalog::Constraint* constraint : snapshot.Constraints(table_.oid)) {
    if (constraint->check)
      writes.checks.push_back({constraint, Expression(*constraint->check), PositionsIn(*constraint->check)});
    if (constraint->references) writes.references.push_back(constraint);
  }
  std::ranges::sort(writes.references, {}, &catalog::Constraint::oid);
  return writes;
}

std::vector<int> WritePlan::ColumnsToCheck(std::span<const int> assigned) const {
  std::vector<int> needed;
  std::vector<int> changed(assigned.begin(), assigned.end());
  const auto any_changed = [&](const std::vector<int>& reads) {
    return std::ranges::find_first_of(reads, changed) != reads.end();
  };
  for (const Generated& column : generated) {
    if (!any_changed(column.reads)) continue;
    table::AddPositions(needed, column.reads);
    changed.push_back(column.position);
  }
  for (const Check& check : checks) {
    if (any_changed(check.reads) || (!assigned.empty() && !check.constraint->validated))
      table::AddPositions(needed, check.reads);
  }
  const auto add_numbers = [&](std::span<const catalog::ColumnNumber> numbers) {
    for (const catalog::ColumnNumber number : numbers) table::AddPositions(needed, std::array{number - 1});
  };
  for (const catalog::Constraint* key : references) add_numbers(key->columns);
  for (const catalog::Constraint* key : referrers) add_numbers(key->references->columns);
  return needed;
}

int IndexPosition(const table::Table& table, Oid index) {
  const auto& indexes = table.layout().indexes;
  const auto found = std::ranges::find(indexes, index, &table::IndexLayout::id);
  return found == indexes.end() ? table::kPrimaryIndex : static_cast<int>(found - indexes.begin());
}

std::vector<int> LeadingColumns(const table::Table& table, int index) {
  if (index == table::kPrimaryIndex) return table.layout().primary_key;
  std::vector<int> columns;
  for (const table::KeyPart& part : table.layout().indexes[index].parts) {
    if (part.expression != nullptr) break;
    columns.push_back(part.column);
  }
  return columns;
}

Row Project(std::span<const Value> row, std::span<const catalog::ColumnNumber> columns) {
  Row values;
  values.reserve(columns.size());
  for (const catalog::ColumnNumber number : columns) values.push_back(row[number - 1]);
  return values;
}

}  // namespace rigor::exec
