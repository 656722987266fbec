// Estimates need no statistics but the number of rows, which a table always knows. The rest follows from its
// indexes: a column that someone indexed tells rows apart well.
#include <algorithm>
#include <cmath>

#include "engine/plan/bound/walk.h"
#include "engine/plan/optimize/planning.h"

namespace rigor::plan::optimize {
namespace {

constexpr double kMinTableSize = 1000;
constexpr double kRowsPerIndexedValue = 10;
constexpr double kMinDistinct = 10;
constexpr double kDefaultDistinct = 100;
constexpr double kDefaultArrayLength = 10;

ExprPtr BindForItem(Planning& planning, const catalog::StoredSql& sql, const catalog::Relation& table,
                    const FromItem& item) {
  return Rewrite(BindStoredExpression(planning.environment, sql, table).expr,
                 [&](const ExprPtr& expr) -> ExprPtr {
                   const auto* column = expr->As<ColumnRef>();
                   return column == nullptr ? nullptr : planning.Ref(item.columns[Raw(column->id)]);
                 });
}

IndexInfo DescribeIndex(Planning& planning, const catalog::Relation& relation, const catalog::Relation& table,
                        const FromItem& item) {
  const catalog::Index& index = *relation.index();
  IndexInfo info{.oid = relation.oid,
                 .secondary = !index.clustered(),
                 .unique = index.unique && !index.deferrable,
                 .key_size = index.keys.size()};
  for (const catalog::IndexKey& key : index.keys) {
    ExprPtr expr = key.expression ? BindForItem(planning, *key.expression, table, item)
                                  : planning.Ref(item.columns[key.column - 1]);
    info.parts.push_back(
        {std::move(expr), info.secondary && key.descending, info.secondary && key.nulls_first});
  }
  if (info.secondary) {
    for (const catalog::ColumnNumber column : table.table()->key) {
      info.parts.push_back({planning.Ref(item.columns[column - 1])});
    }
  }
  if (index.predicate) info.predicate = Conjuncts(BindForItem(planning, *index.predicate, table, item));
  return info;
}

void EstimateIndexedColumns(Planning& planning, const TableInfo& table, const IndexInfo& index) {
  const bool unique = index.unique && index.predicate.empty();
  const double keys = unique ? table.size : table.size / kRowsPerIndexedValue;
  const double each = std::max(kMinDistinct, std::pow(keys, 1.0 / static_cast<double>(index.key_size)));
  for (size_t i = 0; i < index.key_size; ++i) {
    const auto* column = index.parts[i].expr->As<ColumnRef>();
    if (column == nullptr) continue;
    ColumnStatistics& statistics = planning.columns[Raw(column->id)];
    statistics.distinct = std::max(statistics.distinct, each);
    statistics.unique |= unique && index.key_size == 1;
  }
}

ColumnStatistics StatisticsOf(const Planning& planning, const ExprPtr& expr) {
  if (expr->Is<Coercion>()) return StatisticsOf(planning, expr->args.front());
  const auto* column = expr->As<ColumnRef>();
  return column == nullptr ? ColumnStatistics{} : planning.columns[Raw(column->id)];
}

// How many values the expression really has, which in a small table is no more than its rows.
double ActualDistinct(const Planning& planning, const ExprPtr& expr) {
  if (!expr->has(kReadsColumns)) return 1;
  const double distinct = DistinctValues(planning, expr);
  const double rows = StatisticsOf(planning, expr).table_rows;
  return rows > 0 ? std::min(distinct, rows) : distinct;
}

double EqualitySelectivity(const Planning& planning, const ExprPtr& left, const ExprPtr& right) {
  // A join with a unique column is taken for one along a foreign key: each row finds one partner.
  const bool left_unique = StatisticsOf(planning, left).unique;
  const bool right_unique = StatisticsOf(planning, right).unique;
  if (left_unique != right_unique) return 1 / ActualDistinct(planning, left_unique ? left : right);
  return 1 / std::max(ActualDistinct(planning, left), ActualDistinct(planning, right));
}

double LogicalSelectivity(const Planning& planning, Logical::Kind kind, const ExprList& operands) {
  if (kind == Logical::Kind::kAnd) return Selectivity(planning, operands);
  double none = 1;
  for (const ExprPtr& operand : operands) none *= 1 - Selectivity(planning, operand);
  return kind == Logical::Kind::kOr ? 1 - none : std::max(none, 0.1);
}

}  // namespace

const TableInfo& DescribeTable(Planning& planning, const FromItemPtr& item) {
  const auto [entry, added] = planning.tables.try_emplace(item);
  TableInfo& table = entry->second;
  if (!added) return table;
  const catalog::Snapshot& catalog = planning.environment.scope.snapshot();
  table.relation = &catalog.Get<catalog::Relation>(item->As<TableScan>()->relation);
  const uint64_t rows = planning.statistics.EstimatedRows(*table.relation);
  planning.plan.assumed_sizes.emplace_back(table.relation->oid, rows);
  table.trusts_not_null = planning.statistics.RowsObey(*table.relation);
  table.rows = std::max(1.0, static_cast<double>(rows));
  table.size = std::max(table.rows, kMinTableSize);
  for (const ColumnId column : item->columns) planning.columns[Raw(column)].table_rows = table.rows;
  for (const catalog::Relation* index : catalog.Indexes(table.relation->oid)) {
    if (!index->index()->clustered() && !planning.statistics.RowsObey(*index)) continue;
    table.indexes.push_back(DescribeIndex(planning, *index, *table.relation, *item));
    EstimateIndexedColumns(planning, table, table.indexes.back());
  }
  return table;
}

double DistinctValues(const Planning& planning, const ExprPtr& expr) {
  if (expr->type.oid == type::kBool) return 2;
  const double distinct = StatisticsOf(planning, expr).distinct;
  return distinct > 0 ? distinct : kDefaultDistinct;
}

double ArrayLength(const Planning& planning, const ExprPtr& array) {
  if (array->Is<ArrayConstructor>()) return static_cast<double>(array->args.size());
  const Value* value = planning.Peek(array);
  return value == nullptr || value->is_null() ? kDefaultArrayLength
                                              : static_cast<double>(value->elements().size());
}

double Selectivity(const Planning& planning, const ExprPtr& condition) {
  const ExprList& args = condition->args;
  if (!condition->has(kReadsColumns)) return 1;
  if (const auto* logical = condition->As<Logical>())
    return LogicalSelectivity(planning, logical->kind, args);
  if (const auto* test = condition->As<IsTest>(); test != nullptr && test->kind == IsTest::Kind::kNull) {
    return test->negated ? 0.9 : 0.1;
  }
  if (const auto* list = condition->As<ArrayComparison>(); list != nullptr && !list->all) {
    return std::min(0.9, ArrayLength(planning, args[1]) / ActualDistinct(planning, args[0]));
  }
  switch (ComparisonOf(*condition)) {
    case Comparison::kNone: return condition->Is<FunctionCall>() ? 0.2 : 0.5;
    case Comparison::kEqual: return EqualitySelectivity(planning, args[0], args[1]);
    case Comparison::kNotEqual: return 0.9;
    default: return 0.3;
  }
}

double Selectivity(const Planning& planning, std::span<const ExprPtr> conjuncts) {
  double selectivity = 1;
  for (const ExprPtr& conjunct : conjuncts) selectivity *= Selectivity(planning, conjunct);
  return selectivity;
}

}  // namespace rigor::plan::optimize
