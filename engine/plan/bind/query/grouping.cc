#include <algorithm>
#include <set>

#include "engine/plan/bind/query/query_binder.h"
#include "engine/plan/bound/walk.h"

namespace rigor::plan {
namespace {

// A set-returning call in a key must run before the grouping, so it becomes a FROM item.
void MoveSetCallsToFrom(Level& level, const ExprList& keys) {
  Query& query = *level.query;
  std::set<ColumnId> needed;
  const auto note = [&](const ExprList& exprs) {
    for (const ExprPtr& expr : exprs) ForEachColumn(expr, [&](ColumnId id) { needed.insert(id); });
  };
  note(keys);
  const size_t first_added = query.from.size();
  for (size_t i = query.set_calls.size(); i-- > 0;) {
    std::vector<SetCall>& calls = query.set_calls[i];
    const auto moved = std::ranges::stable_partition(calls, [&](const SetCall& call) {
      return std::ranges::none_of(call.columns, [&](ColumnId id) { return needed.contains(id); });
    });
    if (moved.empty()) continue;
    FromItem item{.node = FunctionScan{{moved.begin(), moved.end()}},
                  .alias = std::string(moved.front().function->name),
                  .lateral = true};
    for (const SetCall& call : moved) {
      note(call.args);
      item.columns.insert(item.columns.end(), call.columns.begin(), call.columns.end());
    }
    for (const ColumnId id : item.columns) level.state.facts(id).kind = ColumnFacts::Kind::kInput;
    calls.erase(moved.begin(), moved.end());
    query.from.insert(query.from.begin() + first_added, std::make_shared<FromItem>(std::move(item)));
  }
  std::erase_if(query.set_calls, [](const std::vector<SetCall>& calls) { return calls.empty(); });
}

// Rewrites the expressions that are evaluated after the grouping.
class GroupedReader {
 public:
  explicit GroupedReader(Level& level) : level_(level), state_(level.state), keys_(level.query->group_by) {}

  void AddKey(const ExprPtr& key) {
    // SELECT random(), random() ... GROUP BY 1, 2 has two keys, although they look alike.
    const bool is_volatile_target =
        key->has(kCallsVolatile) && std::ranges::count(level_.query->targets, key, &Target::expr) > 0;
    const auto repeats = [&](const GroupKey& other) {
      return is_volatile_target ? other.expr == key : state_.Same(other.expr, key);
    };
    if (std::ranges::any_of(keys_, repeats)) return;
    const auto* column = key->As<ColumnRef>();
    if (column != nullptr && state_.facts(column->id).depth == level_.depth) {
      keys_.push_back({column->id, key});
      return;
    }
    const ColumnFacts facts{.depth = level_.depth, .shape = state_.ShapeOf(*key)};
    keys_.push_back({state_.AddColumn({"", key->type}, facts), key});
  }

  void Apply(ExprPtr& expr) {
    if (expr != nullptr) expr = Rewrite(expr, [&](const ExprPtr& node) { return Replace(node); });
  }
  void Apply(ExprList& exprs) {
    for (ExprPtr& expr : exprs) Apply(expr);
  }
  void Apply(Window& window) {
    Apply(window.partition_by);
    for (SortKey& key : window.order_by) Apply(key.expr);
    for (FrameBound* bound : {&window.frame.start, &window.frame.end}) {
      Apply(bound->range_key);
      Apply(bound->range_limit);
    }
    for (WindowCall& call : window.calls) {
      Apply(call.args);
      Apply(call.filter);
    }
  }

 private:
  ExprPtr Replace(const ExprPtr& node) {
    // An expression that reads no column need not match a group key, but a volatile one must use the key that
    // it matches.
    if (!node->has(kReadsColumns | kCallsVolatile)) return node;
    if (node->Is<ColumnRef>()) {
      Check(node, false);
      return node;
    }
    auto key = std::ranges::find(keys_, node, &GroupKey::expr);
    if (key == keys_.end()) {
      key = std::ranges::find_if(keys_, [&](const GroupKey& other) { return state_.Same(other.expr, node); });
    }
    if (key != keys_.end()) return MakeExpr(ColumnRef{key->id}, node->type, {}, node->position);
    if (const auto* subquery = node->As<Subquery>()) {
      ForEachExpr(*subquery->query, [&](const ExprPtr& root) {
        Walk(root, [&](const ExprPtr& inner) {
          if (inner->Is<ColumnRef>()) Check(inner, true);
          return inner->has(kReadsColumns);
        });
      });
    }
    return nullptr;
  }

  bool IsKey(ColumnId id) const { return std::ranges::count(keys_, id, &GroupKey::id) > 0; }

  bool GroupsByPrimaryKey(const Range& range) {
    if (range.relation == nullptr || range.relation->table() == nullptr) return false;
    const catalog::Constraint* primary = state_.snapshot().PrimaryKey(range.relation->oid);
    if (primary == nullptr || primary->deferrable) return false;
    const auto covered = std::ranges::count_if(range.columns, [&](const RangeColumn& column) {
      return IsKey(column.id) && std::ranges::count(primary->columns, state_.info(column.id).number) > 0;
    });
    if (static_cast<size_t>(covered) != primary->columns.size()) return false;
    state_.Reference({primary->oid});
    return true;
  }

  void Check(const ExprPtr& reference, bool in_subquery) {
    const ColumnId id = reference->As<ColumnRef>()->id;
    const ColumnFacts& facts = state_.facts(id);
    if (facts.depth != level_.depth || facts.kind != ColumnFacts::Kind::kInput || IsKey(id)) return;
    if (facts.range != nullptr && GroupsByPrimaryKey(*facts.range)) {
      keys_.push_back({id, reference, true});
      return;
    }
    const std::string name = (facts.range != nullptr ? facts.range->name + "." : "") + state_.info(id).name;
    state_.Fail(
        reference->position,
        in_subquery
            ? SqlError(sqlstate::kGroupingError, "subquery uses ungrouped column \"{}\" from outer query",
                       name)
            : SqlError(sqlstate::kGroupingError,
                       "column \"{}\" must appear in the GROUP BY clause or be used in an aggregate function",
                       name));
  }

  Level& level_;
  BindState& state_;
  std::vector<GroupKey>& keys_;
};

}  // namespace

void ApplyGrouping(Level& level, const ExprList& keys) {
  Query& query = *level.query;
  if (keys.size() > kMaxTargets) throw TooManyTargets();
  if (!query.set_calls.empty()) MoveSetCallsToFrom(level, keys);
  GroupedReader reader(level);
  for (const ExprPtr& key : keys) reader.AddKey(key);
  for (Target& target : query.targets) reader.Apply(target.expr);
  for (Window& window : query.windows) reader.Apply(window);
  for (std::vector<SetCall>& calls : query.set_calls) {
    for (SetCall& call : calls) reader.Apply(call.args);
  }
  reader.Apply(query.having);
}

}  // namespace rigor::plan
