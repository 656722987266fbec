// Plans the steps of one SELECT above its joins.
#include <absl/container/flat_hash_map.h>

#include <algorithm>

#include "engine/plan/bound/walk.h"
#include "engine/plan/optimize/planning.h"

namespace rigor::plan::optimize {
namespace {

constexpr double kDefaultLimit = 10;
constexpr double kRowsPerSetCall = 10;
// Conditions are pushed through targets only while that cannot make them much larger.
constexpr uint32_t kMaxSubstitutedNodes = 200;
constexpr uint32_t kMaxPushedNodes = 10'000;
constexpr uint32_t kMaxPushedDepth = kMaxExpressionDepth / 2;

using Definitions = absl::flat_hash_map<ColumnId, ExprPtr>;

class QueryPlanner {
 public:
  QueryPlanner(Planning& planning, const Query& query)
      : planning_(planning), query_(query), where_(Conjuncts(query.where)) {
    for (const Target& target : query.targets) targets_[target.id] = target.expr;
  }

  NodePtr Plan(const ExprList& conditions, const WantedOrder& order) {
    NodePtr with = PlanCommonTables(planning_, query_.with);
    having_ = SimplifyCondition(planning_, query_.having);
    ExprList above;
    for (const ExprPtr& condition : conditions) {
      if (!PushDown(condition)) above.push_back(condition);
    }
    const std::vector<SortKey> sort_keys = SortKeys();
    const WantedOrder wanted = OrderForJoins(sort_keys, order);
    NodePtr node = query_.grouped ? PlanGroups() : PlanJoins(planning_, query_.from, where_, wanted);
    const bool in_order = !wanted.keys.empty() && node->ordered;
    const bool needs_sort = !sort_keys.empty() && !in_order;
    node = PlanLocks(std::move(node), needs_sort);
    node = PlanSetCalls(PlanWindows(std::move(node)));
    node = PlanResult(std::move(node), needs_sort ? sort_keys : std::vector<SortKey>{});
    node->ordered = in_order && sort_keys.empty();
    return AddFilter(planning_, AddCommonTables(with, std::move(node)), std::move(above));
  }

 private:
  // `expr` with its columns replaced by their definitions. Null if that would change how often something is
  // evaluated, or if a subquery reads one of them.
  ExprPtr Substitute(const ExprPtr& expr, const Definitions& definitions) const {
    if (expr->has(kCallsVolatile) || expr->depth > kMaxPushedDepth) return nullptr;
    const auto is_defined = [&](ColumnId id) { return definitions.contains(id); };
    bool possible = true;
    ExprPtr result = Rewrite(expr, [&](const ExprPtr& part) -> ExprPtr {
      if (const auto* subquery = part->As<Subquery>()) {
        possible &= std::ranges::none_of(planning_.dependencies.Of(*subquery->query).columns, is_defined);
      }
      const auto* column = part->As<ColumnRef>();
      if (column == nullptr || !is_defined(column->id)) return nullptr;
      const ExprPtr& definition = definitions.at(column->id);
      const bool is_small = definition->node_count == 1 || (definition->node_count <= kMaxSubstitutedNodes &&
                                                            expr->node_count <= kMaxPushedNodes);
      possible &= is_small && !definition->has(kCallsVolatile | kHasSubquery);
      return possible ? definition : nullptr;
    });
    return possible ? result : nullptr;
  }

  // Whether a condition that is tested before the windows and set-returning calls drops the same rows as
  // after. `fixed` are columns that are set outside this query.
  bool PassesWindowsAndSetCalls(const ExprPtr& condition, const ColumnSet& fixed) const {
    if (query_.windows.empty() && query_.set_calls.empty()) return true;
    const ColumnSet read = planning_.dependencies.Of(condition).columns;
    const auto is_read = [&](ColumnId id) { return Contains(read, id); };
    for (const std::vector<SetCall>& level : query_.set_calls) {
      for (const SetCall& call : level) {
        if (std::ranges::any_of(call.columns, is_read)) return false;
      }
    }
    const ColumnSet outer = Union(planning_.dependencies.Of(query_).columns, fixed);
    return std::ranges::all_of(query_.windows, [&](const Window& window) {
      return std::ranges::all_of(Difference(read, outer), [&](ColumnId id) {
        return std::ranges::any_of(window.partition_by, [&](const ExprPtr& key) {
          return key->Is<ColumnRef>() && key->As<ColumnRef>()->id == id;
        });
      });
    });
  }

  bool PushDown(const ExprPtr& condition) {
    if (query_.limit != nullptr || query_.offset != nullptr || query_.distinct_on) return false;
    const ExprPtr pushed = Substitute(condition, targets_);
    if (pushed == nullptr) return false;
    ColumnSet fixed = planning_.dependencies.Of(condition).columns;
    std::erase_if(fixed, [&](ColumnId id) { return targets_.contains(id); });
    if (!PassesWindowsAndSetCalls(pushed, fixed)) return false;
    (query_.grouped ? having_ : where_).push_back(pushed);
    return true;
  }

  // ORDER BY, and then what else DISTINCT ON needs to have equal rows together. Each is a reference to a
  // target.
  std::vector<SortKey> SortKeys() const {
    std::vector<SortKey> keys = query_.order_by;
    if (!query_.distinct_on) return keys;
    for (const ExprPtr& distinct : query_.distinct_keys) {
      if (std::ranges::none_of(keys, [&](const SortKey& key) { return Equal(key.expr, distinct); })) {
        keys.push_back({distinct});
      }
    }
    return keys;
  }

  std::optional<double> EstimateLimit() const {
    if (query_.limit == nullptr) return std::nullopt;
    const auto estimate = [&](const ExprPtr& count) {
      const Value* value = planning_.Peek(count);
      if (value == nullptr || value->kind() != Value::Kind::kInt) return kDefaultLimit;
      return std::max(0.0, static_cast<double>(value->integer()));
    };
    return std::max(1.0, estimate(query_.limit) + (query_.offset != nullptr ? estimate(query_.offset) : 0));
  }

  // The order to ask of the joins: one that the later steps preserve, and that saves a sort here or in the
  // caller.
  WantedOrder OrderForJoins(const std::vector<SortKey>& sort_keys, const WantedOrder& callers) const {
    if (query_.grouped || !query_.windows.empty() || !query_.set_calls.empty() || IsPlainDistinct())
      return {};
    if (sort_keys.empty() && (query_.limit != nullptr || query_.offset != nullptr)) return {};
    WantedOrder order = sort_keys.empty() ? callers : WantedOrder{sort_keys, EstimateLimit()};
    for (SortKey& key : order.keys) {
      key.expr = Substitute(key.expr, targets_);
      if (key.expr == nullptr) return {};
    }
    return order;
  }

  bool IsPlainDistinct() const { return query_.distinct && !query_.distinct_on; }

  NodePtr PlanGroups() {
    // A condition on the keys alone drops whole groups, so it may drop their rows instead.
    Definitions keys;
    for (const GroupKey& key : query_.group_by) keys[key.id] = key.expr;
    std::erase_if(having_, [&](const ExprPtr& condition) {
      const ColumnSet read = planning_.dependencies.Of(condition).columns;
      const auto is_read = [&](const Aggregate& call) { return Contains(read, call.id); };
      if (keys.empty() || std::ranges::any_of(query_.aggregates, is_read)) return false;
      const ExprPtr pushed = Substitute(condition, keys);
      if (pushed != nullptr) where_.push_back(pushed);
      return pushed != nullptr;
    });
    NodePtr node = PlanExtremes();
    if (node == nullptr) {
      std::vector<Aggregate> aggregates = query_.aggregates;
      node = PlanJoins(planning_, query_.from, where_);
      for (Aggregate& call : aggregates) node = EvaluateSortedArgumentsOnce(std::move(node), call);
      node = AddAggregate(planning_, std::move(node), query_.group_by, std::move(aggregates));
    }
    return AddFilter(planning_, std::move(node), having_);
  }

  // An argument that is also a sort key must be sorted by the very value that the aggregate is given.
  NodePtr EvaluateSortedArgumentsOnce(NodePtr node, Aggregate& call) const {
    const auto project = [&](const ExprPtr& expr) {
      const ColumnId id = planning_.NewColumn();
      node = Above(std::move(node), ProjectNode{{{id, expr}}});
      return MakeColumnRef(id, expr->type);
    };
    for (ExprPtr& arg : call.args) {
      if (!arg->has(kCallsVolatile) || std::ranges::count(call.order_by, arg, &SortKey::expr) == 0) continue;
      ExprPtr value = arg;
      if (call.filter != nullptr) {
        call.filter = project(call.filter);
        value = MakeExpr(Case{}, arg->type, {call.filter, arg, MakeConstant({}, arg->type)});
      }
      value = project(value);
      for (SortKey& key : call.order_by) {
        if (key.expr == arg) key.expr = value;
      }
      arg = value;
    }
    return node;
  }

  // If the aggregates are all MIN and MAX and indexes have their values at an end, reads just those ends.
  NodePtr PlanExtremes() const {
    if (!query_.group_by.empty() || query_.from.size() != 1 || query_.from[0]->As<TableScan>() == nullptr ||
        (query_.where != nullptr && query_.where->has(kCallsVolatile))) {
      return nullptr;
    }
    NodePtr all;
    for (const Aggregate& call : query_.aggregates) {
      const bool is_max = call.function->name == "max";
      if ((!is_max && call.function->name != "min") || call.filter != nullptr) return nullptr;
      if (call.args[0]->has(kCallsVolatile)) return nullptr;
      ExprList conditions = where_;
      conditions.push_back(MakeExpr(IsTest{IsTest::Kind::kNull, true}, {type::kBool}, {call.args[0]}));
      NodePtr node = PlanJoins(planning_, query_.from, conditions, {{{call.args[0], is_max}}, 1});
      if (!node->ordered) return nullptr;
      node = Above(std::move(node), LimitNode{.limit = MakeConstant(Value::Int(1), {type::kInt8})});
      node->cost /= node->rows;
      node->rows = 1;
      node = AddAggregate(planning_, std::move(node), {}, {call});
      if (all != nullptr) {
        all = Above(std::move(all), NestedLoopNode{});
        all->cost += node->cost;
        all->inputs.push_back(std::move(node));
      } else {
        all = std::move(node);
      }
    }
    return all;
  }

  // A scan normally locks each row that it finds. With ORDER BY ... LIMIT 1 FOR UPDATE SKIP LOCKED, the first
  // worker would then lock the whole queue in order to sort it, and the others would find nothing. So there
  // the rows are locked after the sort.
  NodePtr PlanLocks(NodePtr joins, bool needs_sort) {
    const std::vector<ScanNode*> scans = LockingScans(*joins);
    const bool skips = std::ranges::all_of(scans, [](const ScanNode* scan) {
      return scan->lock->wait == ast::LockingClause::Wait::kSkipLocked;
    });
    if (scans.empty() || !needs_sort || !skips) return FreeDroppedRows(std::move(joins));
    for (ScanNode* scan : scans) {
      scan->locks_later = true;
      scan->row_key = planning_.NewColumn();
      late_locks_.scans.push_back(scan);
    }
    return joins;
  }

  NodePtr PlanWindows(NodePtr node) {
    std::vector<SortKey> sorted_by;
    for (const Window& window : query_.windows) {
      WindowNode step{window};
      node = EvaluateKeysOnce(std::move(node), step.window);
      std::vector<SortKey> keys;
      for (const ExprPtr& key : step.window.partition_by) keys.push_back({key});
      keys.insert(keys.end(), step.window.order_by.begin(), step.window.order_by.end());
      const bool is_sorted =
          keys.size() <= sorted_by.size() && std::equal(keys.begin(), keys.end(), sorted_by.begin(),
                                                        [](const SortKey& left, const SortKey& right) {
                                                          return left.descending == right.descending &&
                                                                 left.nulls_first == right.nulls_first &&
                                                                 Equal(left.expr, right.expr);
                                                        });
      if (!is_sorted) {
        sorted_by = keys;
        node = AddSort(std::move(node), std::move(keys));
      }
      node = Above(std::move(node), std::move(step));
      node->cost += node->rows;
    }
    return node;
  }

  // The sort, the window and its RANGE bounds all read the keys, and must see the same values. So must
  // another window or a target that shares a key.
  NodePtr EvaluateKeysOnce(NodePtr node, Window& window) {
    ProjectNode project;
    const auto evaluate_once = [&](ExprPtr& key) {
      if (!key->has(kCallsVolatile)) return;
      ExprPtr& column = window_keys_[key.get()];
      if (column == nullptr) {
        project.targets.push_back({planning_.NewColumn(), key});
        column = MakeColumnRef(project.targets.back().id, key->type);
      }
      key = column;
    };
    for (ExprPtr& key : window.partition_by) evaluate_once(key);
    for (SortKey& key : window.order_by) evaluate_once(key.expr);
    for (FrameBound* bound : {&window.frame.start, &window.frame.end}) {
      if (bound->range_key != nullptr) ReadEvaluatedValues(*bound, window.order_by.front().expr);
    }
    return project.targets.empty() ? node : Above(std::move(node), std::move(project));
  }

  // Replaces a RANGE bound's own copies of a volatile key or offset by the columns that hold their values.
  void ReadEvaluatedValues(FrameBound& bound, const ExprPtr& key) const {
    if (bound.range_key->has(kCallsVolatile)) {
      bound.range_key = bound.range_key->type.oid == key->type.oid ? key : WithArgs(*bound.range_key, {key});
    }
    ExprPtr offset = bound.range_limit->args[1];
    if (bound.offset->has(kCallsVolatile)) {
      bound.offset_column = planning_.NewColumn();
      const ExprPtr column = MakeColumnRef(*bound.offset_column, bound.offset->type);
      offset = offset == bound.offset ? column : WithArgs(*offset, {column});
    }
    bound.range_limit = WithArgs(*bound.range_limit, {bound.range_key, offset});
  }

  NodePtr PlanSetCalls(NodePtr node) const {
    for (const std::vector<SetCall>& level : query_.set_calls) {
      node = Above(std::move(node), SetCallsNode{level});
      node->rows *= kRowsPerSetCall;
      node->cost += node->rows;
      node->at_most_one = false;
    }
    return node;
  }

  // Computes each target as late as it can, so that rows beyond a limit cost little and have no effects.
  NodePtr PlanResult(NodePtr node, std::vector<SortKey> sort_keys) {
    ProjectNode early;
    ProjectNode late{query_.targets};
    for (Target& target : late.targets) {
      const auto evaluated = window_keys_.find(target.expr.get());
      if (evaluated != window_keys_.end()) target.expr = evaluated->second;
    }
    const auto needed_early = [&](const ExprPtr& reference) {
      const ColumnId id = reference->As<ColumnRef>()->id;
      if (targets_.at(id)->Is<ColumnRef>() && !IsPlainDistinct()) return targets_.at(id);
      const auto target = std::ranges::find(late.targets, id, &Target::id);
      if (target != late.targets.end()) {
        early.targets.push_back(*target);
        late.targets.erase(target);
      }
      return reference;
    };
    ExprList distinct_keys;
    for (const ExprPtr& key : query_.distinct_keys) distinct_keys.push_back(needed_early(key));
    for (SortKey& key : sort_keys) key.expr = needed_early(key.expr);
    LimitNode limit{query_.limit, query_.offset};
    if (query_.with_ties) {
      for (const SortKey& key : query_.order_by) limit.tie_keys.push_back(needed_early(key.expr));
    }
    CopyStatistics();

    if (!early.targets.empty()) node = Above(std::move(node), std::move(early));
    if (IsPlainDistinct()) node = PlanDistinct(std::move(node), distinct_keys);
    if (!sort_keys.empty()) node = PlanSort(std::move(node), std::move(sort_keys));
    if (query_.distinct_on) node = Above(std::move(node), UniqueNode{std::move(distinct_keys)});
    if (!late_locks_.scans.empty()) node = Above(std::move(node), late_locks_);
    if (limit.limit != nullptr || limit.offset != nullptr) {
      node = Above(std::move(node), std::move(limit));
      const double taken = std::min(node->rows, EstimateLimit().value_or(node->rows));
      if (node->inputs[0]->As<SortNode>() == nullptr) node->cost *= taken / node->rows;
      node->rows = taken;
    }
    return Above(std::move(node), std::move(late));
  }

  void CopyStatistics() const {
    for (const Target& target : query_.targets) {
      const auto* column = target.expr->As<ColumnRef>();
      if (column != nullptr) planning_.columns[Raw(target.id)] = planning_.columns[Raw(column->id)];
    }
  }

  NodePtr PlanDistinct(NodePtr node, const ExprList& references) const {
    std::vector<GroupKey> keys;
    for (const ExprPtr& key : references) keys.push_back({key->As<ColumnRef>()->id, key});
    return AddAggregate(planning_, std::move(node), std::move(keys));
  }

  NodePtr PlanSort(NodePtr node, std::vector<SortKey> keys) const {
    node = AddSort(std::move(node), std::move(keys));
    const auto is_volatile = [](const ExprPtr& count) {
      return count != nullptr && count->has(kCallsVolatile);
    };
    if (!query_.distinct_on && !query_.with_ties && late_locks_.scans.empty() && !is_volatile(query_.limit) &&
        !is_volatile(query_.offset)) {
      node->As<SortNode>()->limit = query_.limit;
      node->As<SortNode>()->offset = query_.offset;
    }
    return node;
  }

  Planning& planning_;
  const Query& query_;
  Definitions targets_;
  ExprList where_;
  ExprList having_;
  absl::flat_hash_map<const Expr*, ExprPtr> window_keys_;  // The column that holds each volatile one.
  LockRowsNode late_locks_;
};

}  // namespace

NodePtr PlanQuery(Planning& planning, const Query& query, const ExprList& conditions,
                  const WantedOrder& order) {
  planning.environment.context.Tick();
  return QueryPlanner(planning, query).Plan(conditions, order);
}

}  // namespace rigor::plan::optimize
