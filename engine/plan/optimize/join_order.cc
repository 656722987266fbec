// Orders joins greedily: from a first item, it adds whichever connected item is cheapest to add.
#include <algorithm>
#include <map>

#include "engine/plan/optimize/join_graph.h"

namespace rigor::plan::optimize {
namespace {

// Up to this many items, each is tried as the first. Beyond it, only the smallest.
constexpr size_t kMaxItemsForEveryStart = 8;
constexpr double kHashBuildCost = 3;
constexpr double kHashProbeCost = 2;
constexpr double kPairCost = 0.5;
// Estimates are capped, so that a long cross product cannot make them infinite.
constexpr double kMaxEstimatedRows = 1e30;

class JoinOrderer {
 public:
  JoinOrderer(Planning& planning, JoinGraph& graph)
      : planning_(planning), graph_(graph), plans_(graph.items.size()), links_of_(graph.items.size()) {
    for (const JoinGraph::Link& link : graph.links) {
      for (const int item : link.items) links_of_[item].push_back(&link);
    }
  }

  NodePtr Order(const WantedOrder& order) {
    if (graph_.items.size() == 1) return PlanWith(0, {}, order);
    planning_.compared_sizes = true;
    for (size_t item = 0; item < plans_.size(); ++item) plans_[item].alone = PlanWith(item, {});
    NodePtr best;
    for (const size_t first : Starts()) {
      NodePtr node = Extend(StartWith(first, plans_[first].alone));
      if (best == nullptr || node->cost < best->cost) best = std::move(node);
    }
    for (size_t item = 0; item < plans_.size(); ++item) {
      NodePtr node = StartWithSubquery(item);
      if (node != nullptr && node->cost < best->cost) best = std::move(node);
    }
    NodePtr ordered = order.limit ? KeepOrder(order) : nullptr;
    if (ordered != nullptr && ordered->cost * std::min(1.0, *order.limit / ordered->rows) <= best->cost) {
      return ordered;
    }
    return best;
  }

 private:
  struct ItemPlans {
    NodePtr alone;
    std::map<ExprList, NodePtr>
        inner;  // As the inner side of a nested loop, by the conditions pushed into it.
  };

  // Some items, joined.
  struct Partial {
    NodePtr node;
    std::vector<bool> joined;
    std::vector<JoinGraph::Link> extra_links;
    ColumnSet extra_columns;
    bool locks_rows = false;
    bool keeps_order = false;
  };

  // A way to add one item.
  struct Step {
    size_t item = 0;
    NodePtr node;
  };

  NodePtr PlanWith(size_t index, const ExprList& more, const WantedOrder& order = {}) {
    const JoinGraph::Item& item = graph_.items[index];
    ExprList conditions = item.own;
    conditions.insert(conditions.end(), more.begin(), more.end());
    return item.kind == JoinKind::kInner ? PlanItem(planning_, item.from.front(), conditions, order)
                                         : PlanJoins(planning_, item.from, conditions, order);
  }

  bool CanStart(size_t item) const {
    return graph_.items[item].kind == JoinKind::kInner && graph_.items[item].prerequisites.empty();
  }

  std::vector<size_t> Starts() const {
    std::vector<size_t> starts;
    for (size_t item = 0; item < plans_.size(); ++item) {
      if (CanStart(item)) starts.push_back(item);
    }
    if (plans_.size() <= kMaxItemsForEveryStart) return starts;
    return {*std::ranges::min_element(starts, {}, [&](size_t item) {
      return std::pair(plans_[item].alone->rows, plans_[item].alone->cost);
    })};
  }

  Partial StartWith(size_t item, NodePtr node) const {
    Partial partial{.node = std::move(node),
                    .joined = std::vector<bool>(plans_.size()),
                    .locks_rows = graph_.items[item].locks_rows};
    partial.joined[item] = true;
    return partial;
  }

  // A semi join on equalities alone is an inner join with the subquery's distinct values, which may go first.
  NodePtr StartWithSubquery(size_t index) {
    const JoinGraph::Item& item = graph_.items[index];
    if (item.kind != JoinKind::kSemi || item.lateral || plans_.size() > kMaxItemsForEveryStart)
      return nullptr;
    if (graph_.last_fixed_item) return nullptr;
    std::vector<GroupKey> keys;
    std::vector<JoinGraph::Link> links;
    const std::vector self{static_cast<int>(index)};
    for (const ExprPtr& condition : item.on) {
      if (ComparisonOf(*condition) != Comparison::kEqual || condition->has(kCallsVolatile)) return nullptr;
      ExprList sides = condition->args;
      const size_t inner = ItemsRead(sides[0]) == self ? 0 : 1;
      std::vector<int> others = ItemsRead(sides[1 - inner]);
      if (ItemsRead(sides[inner]) != self || others.empty() || std::ranges::count(others, self[0]) != 0) {
        return nullptr;
      }
      keys.push_back({planning_.NewColumn(), sides[inner]});
      planning_.columns.back().distinct =
          std::min(DistinctValues(planning_, sides[inner]), plans_[index].alone->rows);
      sides[inner] = MakeColumnRef(keys.back().id, sides[inner]->type);
      links.push_back({WithArgs(*condition, std::move(sides)), std::move(others)});
    }
    if (keys.empty()) return nullptr;
    Partial partial = StartWith(index, AddAggregate(planning_, plans_[index].alone, keys));
    partial.extra_links = std::move(links);
    for (const GroupKey& key : keys) partial.extra_columns.push_back(key.id);
    return Extend(std::move(partial));
  }

  // Starts from an index that gives the order, and adds the rest by nested loops. Null if that cannot be
  // done.
  NodePtr KeepOrder(const WantedOrder& order) {
    if (order.keys.empty()) return nullptr;
    const std::vector<int> items = ItemsRead(order.keys.front().expr);
    const bool of_one_item = items.size() == 1 && std::ranges::all_of(order.keys, [&](const SortKey& key) {
                               return ItemsRead(key.expr) == items;
                             });
    if (!of_one_item || !CanStart(items[0]) || !MayReplan(items[0])) return nullptr;
    Partial partial = StartWith(items[0], PlanWith(items[0], {}, order));
    partial.keeps_order = true;
    return partial.node->ordered ? Extend(std::move(partial)) : nullptr;
  }

  std::vector<int> ItemsRead(const ExprPtr& expr) const {
    return graph_.ItemsOf(planning_.dependencies.Of(expr).columns);
  }

  // Adds all items that are left. Null only if the order cannot be kept.
  NodePtr Extend(Partial partial) {
    for (size_t left = plans_.size() - 1; left > 0; --left) {
      planning_.environment.context.Tick();
      Step step = BestStep(partial, true);
      if (step.node == nullptr) step = BestStep(partial, false);
      if (step.node == nullptr) return nullptr;
      partial.node = std::move(step.node);
      partial.joined[step.item] = true;
      partial.locks_rows |= graph_.items[step.item].locks_rows;
    }
    return partial.node;
  }

  Step BestStep(const Partial& partial, bool only_connected) {
    const auto is_joined = [&](int item) { return partial.joined[item]; };
    Step best;
    for (size_t index = 0; index < plans_.size(); ++index) {
      const JoinGraph::Item& item = graph_.items[index];
      if (partial.joined[index] || !std::ranges::all_of(item.prerequisites, is_joined)) continue;
      if (item.kind != JoinKind::kInner && !HasInnerItem(partial)) continue;
      const ExprList links = LinksTo(partial, index);
      if (only_connected && links.empty() && item.prerequisites.empty()) continue;
      NodePtr node =
          item.kind == JoinKind::kInner ? Join(partial, index, links) : Join(partial, index, item.on);
      if (node == nullptr) continue;
      if (item.kind != JoinKind::kInner) node = AddFilter(planning_, std::move(node), links);
      if (best.node == nullptr || Weight(*node) < Weight(*best.node)) best = {index, std::move(node)};
    }
    return best;
  }

  // Each row that a join gives will cost about a look-up in the next.
  static double Weight(const PlanNode& node) { return node.cost + node.rows * 10; }

  bool HasInnerItem(const Partial& partial) const {
    for (size_t item = 0; item < plans_.size(); ++item) {
      if (partial.joined[item] && graph_.items[item].kind == JoinKind::kInner) return true;
    }
    return false;
  }

  // The conditions that joining the item completes.
  ExprList LinksTo(const Partial& partial, size_t index) const {
    const int self = static_cast<int>(index);
    const auto is_ready = [&](int item) { return item == self || partial.joined[item]; };
    ExprList conditions;
    for (const JoinGraph::Link* link : links_of_[index]) {
      if (std::ranges::all_of(link->items, is_ready)) conditions.push_back(link->condition);
    }
    for (const JoinGraph::Link& link : partial.extra_links) {
      if (std::ranges::count(link.items, self) != 0 && std::ranges::all_of(link.items, is_ready)) {
        conditions.push_back(link.condition);
      }
    }
    return conditions;
  }

  NodePtr Join(const Partial& partial, size_t index, const ExprList& conditions) {
    const JoinGraph::Item& item = graph_.items[index];
    const PlanNode& outer = *partial.node;
    NodePtr node = JoinByLoop(partial, index, conditions);
    // With at most one outer row, a nested loop is never worse than a hash join, and locks only the matching
    // rows.
    if (node == nullptr || (!item.lateral && !outer.at_most_one && !partial.keeps_order)) {
      if (partial.keeps_order) return nullptr;
      NodePtr hashed = JoinByHash(partial, index, conditions);
      const bool narrowed = node != nullptr && node->inputs[1]->cost < plans_[index].alone->cost;
      if (!narrowed || hashed->cost < node->cost) node = std::move(hashed);
    }
    const double matches = plans_[index].alone->rows * Selectivity(planning_, conditions);
    switch (item.kind) {
      case JoinKind::kSemi: node->rows = outer.rows * std::min(matches, 0.5); break;
      case JoinKind::kAnti: node->rows = outer.rows * 0.5; break;
      case JoinKind::kLeft: node->rows = outer.rows * std::max(matches, 1.0); break;
      default: node->rows = outer.rows * matches;
    }
    node->rows = std::clamp(node->rows, 1.0, kMaxEstimatedRows);
    return node;
  }

  bool MayReplan(size_t index) {
    const JoinGraph::Item& item = graph_.items[index];
    const bool is_table = item.from.size() == 1 && item.from.front()->As<TableScan>() != nullptr;
    return is_table || (!item.is_volatile && planning_.replans_left-- > 0);
  }

  // Pushes the conditions into the item, where an index may serve them. Null if the item must not run twice.
  NodePtr JoinByLoop(const Partial& partial, size_t index, const ExprList& conditions) {
    const JoinGraph::Item& item = graph_.items[index];
    const PlanNode& outer = *partial.node;
    NodePtr& pushed = plans_[index].inner[conditions];
    if (pushed == nullptr && !conditions.empty() && MayReplan(index)) pushed = PlanWith(index, conditions);
    if (pushed == nullptr && !item.lateral && !outer.at_most_one) return nullptr;
    NodePtr inner = pushed != nullptr ? pushed : plans_[index].alone;
    NodePtr node =
        Above(partial.node, NestedLoopNode{item.kind, pushed != nullptr ? ExprList{} : conditions});
    node->cost += outer.rows * inner->cost;
    node->at_most_one &= inner->at_most_one || item.kind == JoinKind::kSemi || item.kind == JoinKind::kAnti;
    node->ordered = partial.keeps_order;
    node->inputs.push_back(std::move(inner));
    return node;
  }

  NodePtr JoinByHash(const Partial& partial, size_t index, const ExprList& conditions) {
    const JoinGraph::Item& item = graph_.items[index];
    const NodePtr& inner = plans_[index].alone;
    const auto is_inner = [&](ColumnId id) {
      const auto owner = graph_.owners.find(id);
      return owner != graph_.owners.end() && owner->second == static_cast<int>(index);
    };
    const auto is_outer = [&](ColumnId id) {
      return !is_inner(id) && (graph_.owners.contains(id) || Contains(partial.extra_columns, id));
    };
    // The hash table is built from the smaller side. A side that locks rows is streamed instead, so that the
    // locks on its unmatched rows can be released: see FreeDroppedRows.
    const bool swap = item.kind == JoinKind::kInner && !partial.locks_rows &&
                      (item.locks_rows || partial.node->rows < inner->rows);
    NodePtr node =
        swap ? MakeHashJoin(planning_, item.kind, inner, partial.node, conditions, is_inner, is_outer)
             : MakeHashJoin(planning_, item.kind, partial.node, inner, conditions, is_outer, is_inner);
    const PlanNode& probe = *node->inputs[0];
    const PlanNode& build = *node->inputs[1];
    const double work = node->As<HashJoinNode>()->left_keys.empty() ? build.rows * kPairCost : kHashProbeCost;
    node->cost = probe.cost + build.cost + build.rows * kHashBuildCost + probe.rows * work;
    return node;
  }

  Planning& planning_;
  JoinGraph& graph_;
  std::vector<ItemPlans> plans_;
  std::vector<std::vector<const JoinGraph::Link*>> links_of_;
};

// Calls `visit` for each scan that locks rows. A scan is `streamed` if each of its rows goes all the way up,
// or is dropped, before it reads the next.
void ForEachLockingScan(PlanNode& node, bool streamed, bool may_drop,
                        absl::FunctionRef<void(ScanNode&, bool streamed, bool may_drop)> visit) {
  if (auto* scan = node.As<ScanNode>(); scan != nullptr && scan->lock) visit(*scan, streamed, may_drop);
  if (const auto* filter = node.As<FilterNode>()) {
    ForEachLockingScan(*node.inputs[0], streamed, may_drop || !filter->once, visit);
  } else if (const auto* loop = node.As<NestedLoopNode>()) {
    ForEachLockingScan(*node.inputs[0], streamed, true, visit);
    ForEachLockingScan(*node.inputs[1], streamed, may_drop || !loop->conditions.empty(), visit);
  } else if (node.As<HashJoinNode>() != nullptr) {
    ForEachLockingScan(*node.inputs[0], streamed, true, visit);
    ForEachLockingScan(*node.inputs[1], false, true, visit);
  } else if (node.As<KeepNode>() != nullptr) {
    ForEachLockingScan(*node.inputs[0], streamed, may_drop, visit);
  }
}

}  // namespace

NodePtr PlanJoins(Planning& planning, std::span<const FromItemPtr> from, const ExprList& conditions,
                  const WantedOrder& order) {
  JoinGraph graph = BuildJoinGraph(planning, from, conditions);
  NodePtr node = from.empty() ? OneEmptyRow() : JoinOrderer(planning, graph).Order(order);
  node = AddFilter(planning, std::move(node), std::move(graph.last));
  if (graph.gates.empty()) return node;
  return Above(std::move(node), FilterNode{.conditions = std::move(graph.gates), .once = true});
}

std::vector<ScanNode*> LockingScans(PlanNode& joins) {
  std::vector<ScanNode*> scans;
  ForEachLockingScan(joins, true, false, [&](ScanNode& scan, bool, bool) { scans.push_back(&scan); });
  return scans;
}

NodePtr FreeDroppedRows(NodePtr joins) {
  bool any = false;
  ForEachLockingScan(*joins, true, false, [&](ScanNode& scan, bool streamed, bool may_drop) {
    scan.frees_dropped_rows = streamed && may_drop;
    any |= scan.frees_dropped_rows;
  });
  return any ? Above(std::move(joins), KeepNode{}) : joins;
}

}  // namespace rigor::plan::optimize
