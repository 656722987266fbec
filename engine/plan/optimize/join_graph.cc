#include "engine/plan/optimize/join_graph.h"

#include <algorithm>
#include <numeric>

#include "common/error.h"
#include "engine/plan/bound/walk.h"

namespace rigor::plan::optimize {
namespace {

// Whether the query gives a row exactly if its FROM and WHERE do.
bool IsBareSelect(const Query& query) {
  return query.with.empty() && !query.from.empty() && !query.grouped && query.windows.empty() &&
         query.set_calls.empty() && query.limit == nullptr && query.offset == nullptr && !query.distinct_on;
}

bool Overlaps(const FromItem& item, const ColumnSet& columns) {
  return std::ranges::any_of(ColumnsOf(item), [&](ColumnId id) { return Contains(columns, id); });
}

bool HasVolatileCondition(const FromItem& item) {
  const auto* join = item.As<Join>();
  return join != nullptr && join->condition != nullptr && join->condition->has(kCallsVolatile);
}

bool CallsVolatile(const FromItem& item) {
  bool calls = false;
  ForEachExpr(item, [&](const ExprPtr& expr) { calls |= expr->has(kCallsVolatile); });
  return calls;
}

class GraphBuilder {
 public:
  explicit GraphBuilder(Planning& planning) : planning_(planning), dependencies_(planning.dependencies) {}

  JoinGraph Build(std::span<const FromItemPtr> from, const ExprList& conditions) {
    const bool has_joins =
        std::ranges::any_of(from, [](const FromItemPtr& item) { return item->As<Join>(); });
    const ColumnSet not_null = has_joins ? NotNullColumns(conditions) : ColumnSet{};
    for (const FromItemPtr& item : from) Flatten(item, not_null, from.size() == 1);
    pending_.insert(pending_.end(), conditions.begin(), conditions.end());
    for (const ExprPtr& condition : pending_) {
      if (TrySemiJoin(condition)) continue;
      for (const ExprPtr& conjunct : SimplifyCondition(planning_, condition)) Place(conjunct);
    }
    return std::move(graph_);
  }

 private:
  // A later condition drops the rows in which one of `not_null` is NULL, so an outer join need not make them.
  // A volatile ON is tested once for each pair of its own two sides. Its join therefore stays one item,
  // unless it is the whole of FROM.
  void Flatten(const FromItemPtr& item, const ColumnSet& not_null, bool is_whole_from = false) {
    const auto* join = item->As<Join>();
    if (join == nullptr || (HasVolatileCondition(*item) && !is_whole_from)) {
      return AddItem({item}, JoinKind::kInner, {});
    }
    const bool keeps_left = (join->kind == Join::Kind::kLeft || join->kind == Join::Kind::kFull) &&
                            !Overlaps(*join->right, not_null);
    const bool keeps_right = (join->kind == Join::Kind::kRight || join->kind == Join::Kind::kFull) &&
                             !Overlaps(*join->left, not_null);
    const ExprList conditions = Conjuncts(join->condition);
    if (keeps_left && keeps_right) {
      AddItem({item}, JoinKind::kInner, {});
    } else if (keeps_left || keeps_right) {
      Flatten(keeps_left ? join->left : join->right, not_null);
      AddItem({keeps_left ? join->right : join->left}, JoinKind::kLeft, conditions);
    } else {
      const ColumnSet more = Union(not_null, NotNullColumns(conditions));
      Flatten(join->left, more);
      Flatten(join->right, more);
      pending_.insert(pending_.end(), conditions.begin(), conditions.end());
    }
  }

  void AddItem(std::vector<FromItemPtr> from, JoinKind kind, const ExprList& conditions) {
    if (graph_.items.size() == kMaxJoinedItems) {
      throw SqlError(sqlstate::kStatementTooComplex, "a query may join at most {} tables", kMaxJoinedItems);
    }
    const int self = static_cast<int>(graph_.items.size());
    JoinGraph::Item item{.from = std::move(from), .kind = kind};
    ColumnSet read;
    for (const FromItemPtr& part : item.from) {
      const Dependencies::Facts facts = dependencies_.Of(*part);
      read = Union(read, facts.columns);
      const auto* table = part->As<TableScan>();
      item.locks_rows |= table != nullptr && table->lock.has_value();
      item.is_volatile |= table == nullptr && facts.is_volatile;
    }
    item.lateral = !graph_.ItemsOf(read).empty();
    for (const ExprPtr& condition : conditions) {
      const Dependencies::Facts facts = dependencies_.Of(condition);
      read = Union(read, facts.columns);
      if (facts.is_volatile || !graph_.ItemsOf(facts.columns).empty()) {
        const ExprList conjuncts = SimplifyCondition(planning_, condition);
        item.on.insert(item.on.end(), conjuncts.begin(), conjuncts.end());
      } else {
        item.own.push_back(condition);
      }
    }
    item.prerequisites = graph_.ItemsOf(read);
    KeepVolatileCallsInPlace(item);
    for (const FromItemPtr& part : item.from) {
      for (const ColumnId column : ColumnsOf(*part)) graph_.owners[column] = self;
    }
    graph_.items.push_back(std::move(item));
  }

  // A volatile LATERAL item or ON condition runs once for each row that is joined before it. If the join
  // order moved another table across it, one row on its left would get several different values.
  void KeepVolatileCallsInPlace(JoinGraph::Item& item) {
    const auto is_volatile = [](const ExprPtr& condition) { return condition->has(kCallsVolatile); };
    const auto calls_volatile = [](const FromItemPtr& part) { return CallsVolatile(*part); };
    if (graph_.last_fixed_item) item.prerequisites.push_back(*graph_.last_fixed_item);
    if (std::ranges::any_of(item.on, is_volatile) ||
        (item.lateral && std::ranges::any_of(item.from, calls_volatile))) {
      item.prerequisites.resize(graph_.items.size());
      std::iota(item.prerequisites.begin(), item.prerequisites.end(), 0);
      graph_.last_fixed_item = static_cast<int>(graph_.items.size());
    }
  }

  void Place(const ExprPtr& conjunct) {
    if (conjunct->has(kCallsVolatile)) return graph_.last.push_back(conjunct);
    std::vector<int> items = graph_.ItemsOf(dependencies_.Of(conjunct).columns);
    if (items.empty()) {
      graph_.gates.push_back(conjunct);
    } else if (items.size() == 1 && graph_.items[items[0]].kind == JoinKind::kInner) {
      graph_.items[items[0]].own.push_back(conjunct);
    } else {
      graph_.links.push_back({conjunct, std::move(items)});
    }
  }

  bool ReadsItems(const ColumnSet& columns) const { return !graph_.ItemsOf(columns).empty(); }

  // Makes an item of EXISTS, NOT EXISTS or ANY, if a join can do its work.
  bool TrySemiJoin(const ExprPtr& condition) {
    const auto* logical = condition->As<Logical>();
    const bool negated = logical != nullptr && logical->kind == Logical::Kind::kNot;
    const ExprPtr& test = negated ? condition->args[0] : condition;
    const auto* subquery = test->As<Subquery>();
    if (subquery == nullptr || !ReadsItems(dependencies_.Of(test).columns)) return false;
    if (subquery->kind != Subquery::Kind::kExists && (negated || subquery->kind != Subquery::Kind::kAny)) {
      return false;
    }
    if (std::ranges::any_of(test->args, [](const ExprPtr& arg) { return arg->has(kCallsVolatile); })) {
      return false;
    }
    const Query& query = *subquery->query;
    const Dependencies::Facts& facts = dependencies_.Of(query);
    const bool dissolves = IsBareSelect(query) && !facts.is_volatile &&
                           std::ranges::none_of(query.from, [&](const FromItemPtr& item) {
                             return ReadsItems(dependencies_.Of(*item).columns);
                           });
    if (!dissolves && ReadsItems(facts.columns)) return false;

    ExprList conditions = dissolves ? Conjuncts(query.where) : ExprList{};
    for (size_t i = 0; i < subquery->comparisons.size(); ++i) {
      const Target& target = query.targets[i];
      conditions.push_back(MakeExpr(FunctionCall{subquery->comparisons[i]}, {type::kBool},
                                    {test->args[i], dissolves ? target.expr : planning_.Ref(target.id)}));
    }
    AddItem(dissolves ? query.from : std::vector{AsItem(subquery->query)},
            negated ? JoinKind::kAnti : JoinKind::kSemi, conditions);
    return true;
  }

  static FromItemPtr AsItem(const QueryPtr& query) {
    FromItem item{.node = DerivedTable{query}};
    for (const Target& target : query->visible()) item.columns.push_back(target.id);
    return std::make_shared<FromItem>(std::move(item));
  }

  Planning& planning_;
  Dependencies& dependencies_;
  JoinGraph graph_;
  ExprList pending_;
};

}  // namespace

std::vector<int> JoinGraph::ItemsOf(const ColumnSet& columns) const {
  std::vector<int> found;
  for (const ColumnId column : columns) {
    const auto owner = owners.find(column);
    if (owner != owners.end()) found.push_back(owner->second);
  }
  std::sort(found.begin(), found.end());
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

JoinGraph BuildJoinGraph(Planning& planning, std::span<const FromItemPtr> from, const ExprList& conditions) {
  return GraphBuilder(planning).Build(from, conditions);
}

}  // namespace rigor::plan::optimize
