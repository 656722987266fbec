#pragma once

#include <span>
#include <string>
#include <vector>

#include "engine/exec/context.h"
#include "engine/exec/expression.h"
#include "engine/table/table.h"

namespace rigor::exec {

// What RowWriter must know of one table. Immutable, and shared among sessions.
struct WritePlan {
  struct Check {
    const catalog::Constraint* constraint;
    RowExpression condition;
    std::vector<int> reads;
  };
  struct Generated {
    int position;
    RowExpression value;
    std::vector<int> reads;
  };

  // The positions that RowWriter looks at in an update of those `assigned`, or in a delete if there are none.
  // A generated column or a validated CHECK that reads no changed column needs none.
  std::vector<int> ColumnsToCheck(std::span<const int> assigned) const;

  catalog::SnapshotPtr catalog;  // Keeps the definitions below alive.
  const catalog::Relation* relation = nullptr;
  table::TablePtr table;
  std::vector<Generated> generated;
  std::vector<int> not_null;
  std::vector<Check> checks;                           // In the order of their names.
  std::vector<const catalog::Constraint*> references;  // The table's foreign keys.
  std::vector<const catalog::Constraint*> referrers;   // The foreign keys that refer to it.
};

// Binds the expressions that a table's definition stores.
class TableCompiler {
 public:
  // `table` is from the catalog of `scope`. All must outlive this.
  TableCompiler(const Context& context, const catalog::ScopePtr& scope, const catalog::Relation& table);

  table::TableLayout Layout() const;
  WritePlan Writes(table::TablePtr opened) const;
  RowExpression Expression(const catalog::StoredSql& sql) const;
  RowExpression Default(const catalog::Column& column) const;

 private:
  plan::Environment environment() const { return {scope_, functions_, eval_}; }
  std::vector<int> PositionsIn(const catalog::StoredSql& sql) const;
  plan::ExprPtr Bind(const catalog::StoredSql& sql) const;
  table::ColumnLayout ColumnLayoutOf(const catalog::Column& column) const;
  table::IndexLayout IndexLayoutOf(const catalog::Relation& index) const;

  const catalog::Scope& scope_;
  const FunctionRegistry& functions_;
  const catalog::Relation& table_;
  EvalContext eval_;
};

// Where the table layer has this index: a place in TableLayout::indexes, or kPrimaryIndex.
int IndexPosition(const table::Table& table, Oid index);

// The positions of the columns that are the leading parts of an index, up to its first expression.
std::vector<int> LeadingColumns(const table::Table& table, int index);

// The values of these columns.
Row Project(std::span<const Value> row, std::span<const catalog::ColumnNumber> columns);

}  // namespace rigor::exec
