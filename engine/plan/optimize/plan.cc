#include "engine/plan/optimize/plan.h"

#include <algorithm>
#include <cmath>

#include "engine/plan/optimize/planning.h"

namespace rigor::plan {
namespace optimize {

Planning::Planning(const Environment& environment, const BoundStatement& statement,
                   const LiteralValues& literals, Statistics& statistics)
    : environment(environment),
      statement(statement),
      literals(literals),
      statistics(statistics),
      dependencies(statement, static_cast<ColumnId>(statement.columns.size())),
      known_values(environment.context, [this](const ExprPtr& literal) { return *Assume(literal); }),
      columns(statement.columns.size() + statement.common_tables.size()),
      common_table_rows(statement.common_tables.size(), 1) {}

ColumnId Planning::NewColumn() {
  columns.emplace_back();
  return static_cast<ColumnId>(columns.size() - 1);
}

const Value* Planning::Peek(const ExprPtr& expr) const {
  const ExprPtr& bare = WithoutRelabeling(expr);
  if (const auto* constant = bare->As<Constant>()) return &constant->value;
  const auto* literal = bare->As<Literal>();
  return literal == nullptr ? nullptr : &literals.scalars[literal->index];
}

const Value* Planning::Assume(const ExprPtr& expr) {
  const Value* value = Peek(expr);
  if (const auto* literal = WithoutRelabeling(expr)->As<Literal>()) {
    auto& assumed = plan.assumed_literals;
    if (std::ranges::none_of(assumed, [&](const auto& entry) { return entry.first == literal->index; })) {
      assumed.emplace_back(literal->index, *value);
    }
  }
  return value;
}

NodePtr Above(NodePtr input, PlanNode::Step step) {
  auto node = std::make_shared<PlanNode>(PlanNode{.step = std::move(step),
                                                  .rows = input->rows,
                                                  .cost = input->cost,
                                                  .at_most_one = input->at_most_one,
                                                  .ordered = input->ordered});
  node->inputs.push_back(std::move(input));
  return node;
}

NodePtr AddFilter(Planning& planning, NodePtr input, ExprList conditions) {
  if (conditions.empty()) return input;
  // Subqueries come last, so that the cheap conditions spare some of their runs.
  std::ranges::stable_partition(conditions, [](const ExprPtr& expr) { return !expr->has(kHasSubquery); });
  const double selectivity = Selectivity(planning, conditions);
  NodePtr node = Above(std::move(input), FilterNode{std::move(conditions)});
  node->rows = std::max(1.0, node->rows * selectivity);
  return node;
}

NodePtr AddSort(NodePtr input, std::vector<SortKey> keys) {
  if (keys.empty()) return input;
  NodePtr node = Above(std::move(input), SortNode{std::move(keys)});
  node->cost += node->rows * std::log2(node->rows + 2) / 4;
  return node;
}

NodePtr AddAggregate(Planning& planning, NodePtr input, std::vector<GroupKey> keys,
                     std::vector<Aggregate> aggregates) {
  double groups = 1;
  for (const GroupKey& key : keys) {
    if (!key.implied) groups = std::min(groups * DistinctValues(planning, key.expr), input->rows);
  }
  const bool one_group = keys.empty();
  NodePtr node = Above(std::move(input), AggregateNode{std::move(keys), std::move(aggregates)});
  node->cost += node->rows;
  node->rows = std::max(1.0, groups);
  node->at_most_one |= one_group;
  node->ordered = false;
  return node;
}

NodePtr OneEmptyRow() {
  return std::make_shared<PlanNode>(PlanNode{.step = ValuesNode{.rows = {ExprList{}}}, .at_most_one = true});
}

NodePtr MakeHashJoin(Planning& planning, JoinKind kind, NodePtr left, NodePtr right,
                     const ExprList& conditions, absl::FunctionRef<bool(ColumnId)> is_left,
                     absl::FunctionRef<bool(ColumnId)> is_right) {
  Dependencies& dependencies = planning.dependencies;
  const auto pairs_sides = [&](const ExprPtr& of_left, const ExprPtr& of_right) {
    return dependencies.Reads(of_right, is_right) && !dependencies.Reads(of_right, is_left) &&
           !dependencies.Reads(of_left, is_right);
  };
  HashJoinNode join{.kind = kind};
  for (const ExprPtr& condition : conditions) {
    const ExprList& sides = condition->args;
    const bool is_equality =
        ComparisonOf(*condition) == Comparison::kEqual && !condition->has(kCallsVolatile);
    const bool as_written = is_equality && pairs_sides(sides[0], sides[1]);
    if (as_written || (is_equality && pairs_sides(sides[1], sides[0]))) {
      join.left_keys.push_back(sides[as_written ? 0 : 1]);
      join.right_keys.push_back(sides[as_written ? 1 : 0]);
    } else {
      join.conditions.push_back(condition);
    }
  }
  return std::make_shared<PlanNode>(
      PlanNode{.step = std::move(join), .inputs = {std::move(left), std::move(right)}});
}

}  // namespace optimize

Plan PlanStatement(const Environment& environment, const BoundStatement& statement,
                   const LiteralValues& literals, Statistics& statistics) {
  optimize::Planning planning(environment, statement, literals, statistics);
  Plan& plan = planning.plan;
  const auto* modify = std::get_if<ModifyPtr>(&statement.body);
  plan.root =
      modify != nullptr ? PlanModify(planning, *modify, true) : PlanQuery(planning, *statement.query());
  for (const Target& target : OutputOf(statement.body)) {
    plan.result.push_back(MakeColumnRef(target.id, target.expr->type));
  }
  Finish(planning);
  plan.column_count = planning.columns.size();
  if (!planning.compared_sizes) plan.assumed_sizes.clear();
  return std::move(plan);
}

}  // namespace rigor::plan
