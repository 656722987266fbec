#include "engine/plan/optimize/analysis.h"

#include <algorithm>
#include <iterator>

#include "common/overloaded.h"
#include "engine/plan/bound/walk.h"

namespace rigor::plan::optimize {
namespace {

// Adds the columns that make `expr` NULL by being NULL.
void AddStrictInputs(const ExprPtr& expr, std::vector<ColumnId>& columns) {
  if (const auto* column = expr->As<ColumnRef>()) columns.push_back(column->id);
  if (IsStrict(*expr)) {
    for (const ExprPtr& arg : expr->args) AddStrictInputs(arg, columns);
  }
}

ColumnSet NotNullInEveryArm(const ExprList& arms) {
  ColumnSet common = NotNullColumns(arms.front());
  for (size_t i = 1; i < arms.size() && !common.empty(); ++i) {
    common = Difference(common, Difference(common, NotNullColumns(arms[i])));
  }
  return common;
}

bool FailsOnNullOperand(const Expr& condition) {
  if (const auto* test = condition.As<IsTest>()) {
    const bool asks_for_null = test->kind == IsTest::Kind::kNull || test->kind == IsTest::Kind::kUnknown;
    return asks_for_null == test->negated;
  }
  const auto* list = condition.As<ArrayComparison>();
  return list != nullptr && !list->all && list->comparison->is_strict();
}

}  // namespace

ColumnSet ToSet(std::vector<ColumnId> columns) {
  std::sort(columns.begin(), columns.end());
  columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
  return columns;
}

bool Contains(const ColumnSet& set, ColumnId column) {
  return std::binary_search(set.begin(), set.end(), column);
}

ColumnSet Union(const ColumnSet& left, const ColumnSet& right) {
  ColumnSet both;
  both.reserve(left.size() + right.size());
  std::set_union(left.begin(), left.end(), right.begin(), right.end(), std::back_inserter(both));
  return both;
}

ColumnSet Difference(const ColumnSet& left, const ColumnSet& right) {
  ColumnSet rest;
  std::set_difference(left.begin(), left.end(), right.begin(), right.end(), std::back_inserter(rest));
  return rest;
}

ColumnSet ColumnsOf(const FromItem& item) {
  std::vector<ColumnId> columns;
  ForEachFromItem(item, [&](const FromItem& part) {
    columns.insert(columns.end(), part.columns.begin(), part.columns.end());
  });
  return ToSet(std::move(columns));
}

ColumnSet NotNullColumns(const ExprPtr& condition) {
  if (const auto* logical = condition->As<Logical>()) {
    if (logical->kind == Logical::Kind::kAnd) return NotNullColumns(condition->args);
    if (logical->kind == Logical::Kind::kOr) return NotNullInEveryArm(condition->args);
  }
  std::vector<ColumnId> columns;
  AddStrictInputs(FailsOnNullOperand(*condition) ? condition->args.front() : condition, columns);
  return ToSet(std::move(columns));
}

ColumnSet NotNullColumns(std::span<const ExprPtr> conjuncts) {
  std::vector<ColumnId> columns;
  for (const ExprPtr& conjunct : conjuncts) {
    const ColumnSet more = NotNullColumns(conjunct);
    columns.insert(columns.end(), more.begin(), more.end());
  }
  return ToSet(std::move(columns));
}

Dependencies::Facts Dependencies::Of(const ExprPtr& expr) {
  Facts facts;
  Collect(expr, facts);
  facts.columns = ToSet(std::move(facts.columns));
  return facts;
}

Dependencies::Facts Dependencies::Of(const FromItem& item) {
  Facts facts;
  Collect(item, facts);
  if (!facts.columns.empty()) facts.columns = Difference(ToSet(std::move(facts.columns)), ColumnsOf(item));
  return facts;
}

const Dependencies::Facts& Dependencies::Of(const Query& query) {
  if (const auto known = queries_.find(&query); known != queries_.end()) return known->second;
  Facts facts;
  std::vector<ColumnId> defined;
  for (const uint32_t index : query.with) {
    const auto* body = std::get_if<QueryPtr>(&statement_.common_tables[index].body);
    facts.is_volatile |= body == nullptr || Of(**body).is_volatile;
  }
  for (const FromItemPtr& item : query.from) {
    Collect(*item, facts);
    const ColumnSet columns = ColumnsOf(*item);
    defined.insert(defined.end(), columns.begin(), columns.end());
  }
  CollectSelect(query, facts, defined);
  facts.columns = Difference(ToSet(std::move(facts.columns)), ToSet(std::move(defined)));
  return queries_.emplace(&query, std::move(facts)).first->second;
}

bool Dependencies::Reads(const ExprPtr& expr, absl::FunctionRef<bool(ColumnId)> is_wanted) {
  if (!expr->has(kReadsColumns | kHasSubquery)) return false;
  if (const auto* column = expr->As<ColumnRef>()) return is_wanted(column->id);
  if (const auto* subquery = expr->As<Subquery>()) {
    if (std::ranges::any_of(Of(*subquery->query).columns, is_wanted)) return true;
  }
  return std::ranges::any_of(expr->args, [&](const ExprPtr& arg) { return Reads(arg, is_wanted); });
}

void Dependencies::Collect(const ExprPtr& expr, Facts& facts) {
  if (expr == nullptr) return;
  facts.is_volatile |= expr->has(kCallsVolatile);
  if (!expr->has(kReadsColumns | kHasSubquery)) return;
  if (const auto* column = expr->As<ColumnRef>()) facts.columns.push_back(column->id);
  if (const auto* subquery = expr->As<Subquery>()) Collect(*subquery->query, facts);
  for (const ExprPtr& arg : expr->args) Collect(arg, facts);
}

void Dependencies::Collect(const Query& query, Facts& facts) {
  const Facts& inner = Of(query);
  facts.columns.insert(facts.columns.end(), inner.columns.begin(), inner.columns.end());
  facts.is_volatile |= inner.is_volatile;
}

void Dependencies::Collect(const FromItem& item, Facts& facts) {
  const auto collect_common_table = [&](const CommonTableScan& scan) {
    if (scan.work_table) return facts.columns.push_back(RoundOf(scan.index));
    const auto* body = std::get_if<QueryPtr>(&statement_.common_tables[scan.index].body);
    if (body == nullptr) return;
    for (const ColumnId column : Of(**body).columns) {
      if (column != RoundOf(scan.index)) facts.columns.push_back(column);
    }
  };
  std::visit(Overloaded{
                 [&](const TableScan& scan) { facts.is_volatile |= scan.lock.has_value(); },
                 [&](const DerivedTable& table) { Collect(*table.query, facts); },
                 collect_common_table,
                 [&](const SetOperation& operation) {
                   for (const QueryPtr& operand : operation.operands) Collect(*operand, facts);
                 },
                 [&](const Join& join) {
                   Collect(*join.left, facts);
                   Collect(*join.right, facts);
                   Collect(join.condition, facts);
                 },
                 [&](const auto&) { ForEachExpr(item, [&](const ExprPtr& expr) { Collect(expr, facts); }); },
             },
             item.node);
  if (const auto* scan = item.As<FunctionScan>()) {
    for (const SetCall& call : scan->calls) facts.is_volatile |= call.function->is_volatile();
  }
}

// All of a query but its WITH and FROM.
void Dependencies::CollectSelect(const Query& query, Facts& facts, std::vector<ColumnId>& defined) {
  Query select = query;
  select.from.clear();
  ForEachExpr(select, [&](const ExprPtr& expr) { Collect(expr, facts); });
  for (const GroupKey& key : query.group_by) {
    const auto* column = key.expr->As<ColumnRef>();
    if (column == nullptr || column->id != key.id) defined.push_back(key.id);
  }
  for (const Aggregate& aggregate : query.aggregates) defined.push_back(aggregate.id);
  for (const Window& window : query.windows) {
    for (const WindowCall& call : window.calls) defined.push_back(call.id);
  }
  for (const std::vector<SetCall>& level : query.set_calls) {
    for (const SetCall& call : level) {
      defined.insert(defined.end(), call.columns.begin(), call.columns.end());
      facts.is_volatile |= call.function->is_volatile();
    }
  }
  for (const Target& target : query.targets) defined.push_back(target.id);
}

}  // namespace rigor::plan::optimize
