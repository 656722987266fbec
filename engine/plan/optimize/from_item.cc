// Plans each kind of FROM item.
#include <algorithm>

#include "common/overloaded.h"
#include "engine/plan/bound/walk.h"
#include "engine/plan/optimize/index_match.h"

namespace rigor::plan::optimize {
namespace {

constexpr double kSystemRelationRows = 1000;
constexpr double kSystemRowCost = 10;
// Of finding the matches of one outer row by hash. It is above the cost of a lookup, which reads less at
// first.
constexpr double kSystemMatchCost = 3 * kSystemRowCost;
constexpr double kFunctionRows = 100;
constexpr double kRecursionRounds = 10;

NodePtr MakeLeaf(PlanNode::Step step, double rows) {
  return std::make_shared<PlanNode>(
      PlanNode{.step = std::move(step), .rows = std::max(rows, 1.0), .cost = rows});
}

// What one of the conditions says that the item's column equals, or null.
ExprPtr RequiredValue(Planning& planning, const FromItem& item, size_t position, const ExprList& conditions) {
  const ExprPtr column = planning.Ref(item.columns[position]);
  for (const ExprPtr& condition : conditions) {
    if (ComparisonOf(*condition) != Comparison::kEqual) continue;
    const size_t side = planning.known_values.Same(condition->args[0], column) ? 0 : 1;
    const ExprPtr& value = condition->args[1 - side];
    if (planning.known_values.Same(condition->args[side], column) && !ReadsItem(planning, value, item) &&
        !value->has(kCallsVolatile)) {
      return value;
    }
  }
  return nullptr;
}

NodePtr PlanSystemScan(Planning& planning, const FromItemPtr& item, const ExprList& conditions) {
  SystemScanNode scan{.item = item, .relation = item->As<TableScan>()->relation};
  for (const size_t position : planning.statistics.LookupKeys(scan.relation)) {
    scan.lookup_position = position;
    scan.lookup = RequiredValue(planning, *item, position, conditions);
    if (scan.lookup != nullptr) break;
  }
  for (size_t position = 0; position < item->columns.size() && !conditions.empty(); ++position) {
    ExprPtr value = RequiredValue(planning, *item, position, conditions);
    const bool is_lookup = scan.lookup != nullptr && position == scan.lookup_position;
    if (value == nullptr || is_lookup || !value->has(kReadsColumns) || value->has(kHasSubquery)) continue;
    scan.match_positions.push_back(position);
    scan.matches.push_back(std::move(value));
  }
  const double rows = scan.lookup != nullptr ? 1 : kSystemRelationRows;
  const double cost =
      scan.lookup == nullptr && !scan.matches.empty() ? kSystemMatchCost : rows * kSystemRowCost;
  NodePtr node = MakeLeaf(std::move(scan), rows);
  node->cost = cost;
  return AddFilter(planning, std::move(node), conditions);
}

// Reads the visible targets of a query as the columns of an item.
class Renaming {
 public:
  Renaming(Planning& planning, const FromItem& item, const Query& query)
      : planning_(planning), item_(item), query_(query) {}

  // Rewrite does not enter subqueries, so a condition whose subquery reads the item's columns is not pushed
  // down.
  static bool CanApply(Planning& planning, const FromItem& item, const ExprPtr& expr) {
    bool possible = !expr->has(kCallsVolatile);
    Walk(expr, [&](const ExprPtr& part) {
      const auto* subquery = part->As<Subquery>();
      if (subquery == nullptr) return part->has(kHasSubquery);
      const ColumnSet& read = planning.dependencies.Of(*subquery->query).columns;
      possible &= std::ranges::none_of(item.columns, [&](ColumnId id) { return Contains(read, id); });
      return true;
    });
    return possible;
  }

  // Requires CanApply of the conditions.
  NodePtr Plan(const ExprList& conditions, const WantedOrder& order, std::vector<Target> more = {}) const {
    ExprList inner_conditions;
    for (const ExprPtr& condition : conditions) inner_conditions.push_back(Apply(condition));
    WantedOrder inner_order = order;
    for (SortKey& key : inner_order.keys) key.expr = Apply(key.expr);
    NodePtr node = PlanQuery(planning_, query_, inner_conditions, inner_order);
    for (size_t i = 0; i < item_.columns.size(); ++i) {
      const ColumnId source = query_.targets[i].id;
      more.push_back({item_.columns[i], planning_.Ref(source)});
      planning_.columns[Raw(item_.columns[i])] = planning_.columns[Raw(source)];
    }
    return Above(std::move(node), ProjectNode{std::move(more)});
  }

 private:
  ExprPtr Apply(const ExprPtr& expr) const {
    return Rewrite(expr, [&](const ExprPtr& part) -> ExprPtr {
      const auto* column = part->As<ColumnRef>();
      if (column == nullptr) return nullptr;
      const auto found = std::ranges::find(item_.columns, column->id);
      if (found == item_.columns.end()) return nullptr;
      return MakeColumnRef(query_.targets[found - item_.columns.begin()].id, part->type);
    });
  }

  Planning& planning_;
  const FromItem& item_;
  const Query& query_;
};

// Moves to the result those of `conditions` that a Renaming can push into a query.
ExprList TakePushable(Planning& planning, const FromItem& item, ExprList& conditions) {
  ExprList pushable;
  std::erase_if(conditions, [&](const ExprPtr& condition) {
    if (!Renaming::CanApply(planning, item, condition)) return false;
    pushable.push_back(condition);
    return true;
  });
  return pushable;
}

NodePtr PlanCommonTableScan(Planning& planning, const FromItemPtr& item, ExprList conditions,
                            const WantedOrder& order) {
  const CommonTableScan& scan = *item->As<CommonTableScan>();
  if (scan.work_table || !IsInlined(planning, scan.index)) {
    NodePtr node =
        MakeLeaf(CommonScanNode{item, scan.index, scan.work_table}, planning.common_table_rows[scan.index]);
    return AddFilter(planning, std::move(node), std::move(conditions));
  }
  const Query& query = *std::get<QueryPtr>(planning.statement.common_tables[scan.index].body);
  const ExprList pushed = TakePushable(planning, *item, conditions);
  const bool can_order =
      std::ranges::none_of(order.keys, [](const SortKey& key) { return key.expr->has(kHasSubquery); });
  NodePtr node = Renaming(planning, *item, query).Plan(pushed, can_order ? order : WantedOrder{});
  return AddFilter(planning, std::move(node), std::move(conditions));
}

NodePtr MakeAppend(std::vector<NodePtr> inputs) {
  if (inputs.size() == 1) return inputs.front();
  auto node =
      std::make_shared<PlanNode>(PlanNode{.step = AppendNode{}, .inputs = std::move(inputs), .rows = 0});
  for (const NodePtr& input : node->inputs) {
    node->rows += input->rows;
    node->cost += input->cost;
  }
  return node;
}

NodePtr PlanRecursion(Planning& planning, const FromItem& item, uint32_t index) {
  const SetOperation& operation = *item.As<SetOperation>();
  std::vector<NodePtr> initial;
  for (size_t i = 0; i + 1 < operation.operands.size(); ++i) {
    initial.push_back(Renaming(planning, item, *operation.operands[i]).Plan({}, {}));
  }
  NodePtr node = Above(MakeAppend(std::move(initial)), RecursionNode{index, operation.all, item.columns,
                                                                     planning.dependencies.RoundOf(index)});
  planning.common_table_rows[index] = node->rows;
  NodePtr step = Renaming(planning, item, *operation.operands.back()).Plan({}, {});
  node->rows += step->rows * kRecursionRounds;
  node->cost += step->cost * kRecursionRounds;
  node->at_most_one = false;
  node->inputs.push_back(std::move(step));
  return node;
}

NodePtr PlanSetOperation(Planning& planning, const FromItem& item, const ExprList& conditions) {
  const SetOperation& operation = *item.As<SetOperation>();
  const bool is_union = operation.kind == SetOperation::Kind::kUnion;
  const ColumnId operand_column = planning.NewColumn();
  std::vector<NodePtr> inputs;
  for (const QueryPtr& operand : operation.operands) {
    const ExprPtr number = MakeConstant(Value::Int(static_cast<int64_t>(inputs.size())), {type::kInt4});
    inputs.push_back(Renaming(planning, item, *operand).Plan(conditions, {}, {{operand_column, number}}));
  }
  const double first_rows = inputs.front()->rows;
  NodePtr node = MakeAppend(std::move(inputs));
  if (is_union && operation.all) return node;

  std::vector<GroupKey> group_keys;
  std::vector<SortKey> sort_keys;
  for (const ColumnId column : item.columns) {
    group_keys.push_back({column, planning.Ref(column)});
    sort_keys.push_back({planning.Ref(column)});
  }
  // Rows without columns are all equal. They get a dummy key, since a grouping with no key gives one row even
  // for empty input.
  if (group_keys.empty()) group_keys.push_back({planning.NewColumn(), MakeConstant({}, {type::kBool})});
  if (is_union) return AddAggregate(planning, std::move(node), std::move(group_keys));
  node = Above(AddSort(std::move(node), std::move(sort_keys)),
               SetOperationNode{operation.kind, operation.all, item.columns, operand_column,
                                operation.operands.size()});
  node->rows = first_rows;
  return node;
}

NodePtr PlanFullJoin(Planning& planning, const Join& join) {
  const ColumnSet left = ColumnsOf(*join.left);
  const ColumnSet right = ColumnsOf(*join.right);
  NodePtr node = MakeHashJoin(
      planning, JoinKind::kFull, PlanJoins(planning, {&join.left, 1}, {}),
      PlanJoins(planning, {&join.right, 1}, {}), SimplifyCondition(planning, join.condition),
      [&](ColumnId id) { return Contains(left, id); }, [&](ColumnId id) { return Contains(right, id); });
  node->rows = node->inputs[0]->rows + node->inputs[1]->rows;
  node->cost = node->inputs[0]->cost + node->inputs[1]->cost + node->rows;
  return node;
}

NodePtr PlanFunctionScan(const FunctionScan& scan) {
  NodePtr node = Above(OneEmptyRow(), SetCallsNode{scan.calls, scan.ordinality});
  node->rows = node->cost = kFunctionRows;
  node->at_most_one = false;
  return node;
}

}  // namespace

NodePtr PlanItem(Planning& planning, const FromItemPtr& item, const ExprList& conditions,
                 const WantedOrder& order) {
  const auto filtered = [&](NodePtr node) { return AddFilter(planning, std::move(node), conditions); };
  const auto plan_table = [&](const TableScan& scan) {
    const auto& relation = planning.environment.scope.snapshot().Get<catalog::Relation>(scan.relation);
    const bool stored = relation.table() != nullptr && !relation.system();
    return stored ? PlanStoredTable(planning, item, conditions, order)
                  : PlanSystemScan(planning, item, conditions);
  };
  const auto plan_values = [&](const ValuesList& values) {
    NodePtr node = MakeLeaf(ValuesNode{item->columns, values.rows}, static_cast<double>(values.rows.size()));
    node->at_most_one = values.rows.size() == 1;
    return filtered(std::move(node));
  };
  const auto plan_literals = [&](const LiteralTable& table) {
    const size_t rows = planning.literals.tables[table.index].size() / item->columns.size();
    return filtered(MakeLeaf(LiteralTableNode{item->columns, table.index}, static_cast<double>(rows)));
  };
  const auto plan_set_operation = [&](const SetOperation&) {
    const auto recursive = planning.recursive_unions.find(item.get());
    if (recursive != planning.recursive_unions.end()) {
      return filtered(PlanRecursion(planning, *item, recursive->second));
    }
    ExprList rest = conditions;
    NodePtr node = PlanSetOperation(planning, *item, TakePushable(planning, *item, rest));
    return AddFilter(planning, std::move(node), std::move(rest));
  };
  return std::visit(
      Overloaded{
          plan_table,
          plan_values,
          plan_literals,
          plan_set_operation,
          [&](const DerivedTable& table) { return PlanQuery(planning, *table.query, conditions, order); },
          [&](const CommonTableScan&) { return PlanCommonTableScan(planning, item, conditions, order); },
          [&](const FunctionScan& scan) { return filtered(PlanFunctionScan(scan)); },
          [&](const Join& join) {
            return join.kind == Join::Kind::kFull ? filtered(PlanFullJoin(planning, join))
                                                  : PlanJoins(planning, {&item, 1}, conditions, order);
          },
      },
      item->node);
}

bool IsInlined(Planning& planning, uint32_t common_table) {
  const CommonTable& table = planning.statement.common_tables[common_table];
  const auto* query = std::get_if<QueryPtr>(&table.body);
  return query != nullptr && !table.recursive && table.reference_count == 1 &&
         table.materialized != ast::CommonTable::Materialized::kAlways &&
         !planning.dependencies.Of(**query).is_volatile;
}

NodePtr PlanCommonTables(Planning& planning, std::span<const uint32_t> tables) {
  WithNode with;
  std::vector<NodePtr> bodies;
  for (const uint32_t index : tables) {
    const CommonTable& table = planning.statement.common_tables[index];
    if (const auto* modify = std::get_if<ModifyPtr>(&table.body)) {
      bodies.push_back(PlanModify(planning, *modify, false));
    } else if (table.reference_count > 0 && !IsInlined(planning, index)) {
      const Query& query = *std::get<QueryPtr>(table.body);
      if (table.recursive) planning.recursive_unions[query.from.front().get()] = index;
      bodies.push_back(PlanQuery(planning, query));
    } else {
      continue;
    }
    planning.common_table_rows[index] = bodies.back()->rows;
    with.tables.push_back(index);
  }
  if (bodies.empty()) return nullptr;
  return std::make_shared<PlanNode>(PlanNode{.step = std::move(with), .inputs = std::move(bodies)});
}

NodePtr AddCommonTables(const NodePtr& with, NodePtr node) {
  if (with == nullptr) return node;
  NodePtr whole = Above(std::move(node), std::move(with->step));
  for (NodePtr& body : with->inputs) {
    whole->cost += body->cost;
    whole->inputs.push_back(std::move(body));
  }
  return whole;
}

}  // namespace rigor::plan::optimize
