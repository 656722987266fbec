// Plans INSERT, UPDATE and DELETE.
#include <algorithm>

#include "engine/plan/optimize/planning.h"

namespace rigor::plan::optimize {
namespace {

// The amount, if the assignment is `column + amount`, `amount + column` or `column - amount`.
std::optional<ModifyNode::Increment> AsIncrement(const Assignment& assignment, ColumnId column) {
  const ExprPtr& sum = assignment.value->Is<Coercion>() ? assignment.value->args[0] : assignment.value;
  const auto* call = sum->As<FunctionCall>();
  if (call == nullptr || sum->args.size() != 2) return std::nullopt;
  const bool subtract = call->function->name == "-";
  const auto is_column = [&](const ExprPtr& operand) {
    const auto* reference = WithoutRelabeling(operand)->As<ColumnRef>();
    return reference != nullptr && reference->id == column;
  };
  const size_t side = is_column(sum->args[0]) ? 0 : 1;
  const ExprPtr& amount = sum->args[1 - side];
  const bool adds = subtract ? side == 0 : call->function->name == "+";
  if (!adds || !is_column(sum->args[side]) || amount->has(kReadsColumns | kCallsVolatile | kHasSubquery)) {
    return std::nullopt;
  }
  return ModifyNode::Increment{assignment.position, amount, subtract};
}

std::vector<ModifyNode::Increment> FindIncrements(const Modify& modify, const catalog::Relation& table,
                                                  const PlanNode& input) {
  const auto* scan = input.As<ScanNode>();
  if (scan == nullptr || !scan->whole_key || !input.at_most_one || !scan->conditions.empty() ||
      !modify.returning.empty()) {
    return {};
  }
  std::vector<ModifyNode::Increment> increments;
  for (const Assignment& assignment : modify.assignments) {
    if (!table.columns[assignment.position].increment) return {};
    const auto increment = AsIncrement(assignment, modify.target->columns[assignment.position]);
    if (!increment) return {};
    increments.push_back(*increment);
  }
  return increments;
}

NodePtr PlanSearch(Planning& planning, const Modify& modify, ModifyNode& step) {
  using Strength = ast::LockingClause::Strength;
  FromItem target = *modify.target;
  std::get<TableScan>(target.node).lock =
      RowLock{modify.kind == Modify::Kind::kUpdate ? Strength::kNoKeyUpdate : Strength::kUpdate};
  std::vector<FromItemPtr> from{std::make_shared<FromItem>(std::move(target))};
  from.insert(from.end(), modify.from.begin(), modify.from.end());
  NodePtr node = PlanJoins(planning, from, Conjuncts(modify.where));

  ScanNode* scan = LockingScans(*node).front();
  step.scan = scan;
  const PlanNode* below = node.get();
  while (below->As<FilterNode>() != nullptr) below = below->inputs[0].get();
  // Above a join, the scan may have moved on by the time that a row is written.
  if (below->As<ScanNode>() == nullptr) scan->row_key = planning.NewColumn();
  step.increments = FindIncrements(modify, *DescribeTable(planning, from.front()).relation, *node);
  return FreeDroppedRows(std::move(node));
}

}  // namespace

NodePtr PlanModify(Planning& planning, const ModifyPtr& modify, bool outermost) {
  NodePtr with = PlanCommonTables(planning, modify->with);
  ModifyNode step{.modify = modify, .outermost = outermost};
  NodePtr input;
  if (modify->kind != Modify::Kind::kInsert) {
    input = PlanSearch(planning, *modify, step);
  } else {
    input = modify->source != nullptr ? PlanQuery(planning, *modify->source) : OneEmptyRow();
  }
  NodePtr node = Above(std::move(input), std::move(step));
  node->rows *= static_cast<double>(std::max<size_t>(modify->rows.size(), 1));
  node->at_most_one = false;
  return AddCommonTables(with, Above(std::move(node), ProjectNode{modify->returning}));
}

}  // namespace rigor::plan::optimize
