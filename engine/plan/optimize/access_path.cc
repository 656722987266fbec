// Chooses how to read one stored table.
#include <algorithm>
#include <tuple>

#include "engine/plan/optimize/index_match.h"
#include "engine/plan/prove/implication.h"

namespace rigor::plan::optimize {
namespace {

constexpr double kSeekCost = 10;
constexpr double kSecondaryRowCost = 8;
// Penalties for choosing between indexes. They are small, so that the narrower range, which locks less, still
// wins.
constexpr double kSecondaryPenalty = 1.5;
constexpr double kSortPenalty = 1.6;
// The lists of values for several parts are multiplied out only up to this many ranges.
constexpr double kMaxCombinedValues = 10'000;

struct AccessPath {
  const IndexInfo* index = nullptr;
  std::vector<KeyMatch> keys;
  ExprList key_conditions;
  ExprList settled;  // Conditions that every row in the ranges satisfies.
  double seeks = 1;
  double selectivity = 1;
  bool unique = false;
  bool ordered = false;
  bool backward = false;
};

class PathChooser {
 public:
  PathChooser(Planning& planning, const FromItemPtr& item, const ExprList& conditions,
              const WantedOrder& order)
      : planning_(planning),
        item_(*item),
        table_(DescribeTable(planning, item)),
        conditions_(conditions),
        order_(order) {}

  AccessPath Choose() {
    AccessPath best;
    for (const IndexInfo& index : table_.indexes) {
      if (!Implies(conditions_, index.predicate, planning_.known_values)) continue;
      AccessPath path = Consider(index);
      if (Rank(path) < Rank(best)) best = std::move(path);
    }
    return best;
  }

 private:
  AccessPath Consider(const IndexInfo& index) {
    AccessPath path{.index = &index, .selectivity = index.predicate.empty() ? 1 : 0.3};
    while (path.keys.size() < index.key_size && AddKey(path) &&
           path.keys.back().shape != KeyMatch::Shape::kRanges) {
    }
    path.unique = index.unique && path.keys.size() == index.key_size &&
                  std::ranges::all_of(path.keys, [](const KeyMatch& key) {
                    return key.shape == KeyMatch::Shape::kOneValue && !key.allows_null;
                  });
    if (!order_.keys.empty()) {
      path.ordered = path.unique || GivesOrder(path, false);
      path.backward = !path.ordered && GivesOrder(path, true);
      path.ordered |= path.backward;
    }
    return path;
  }

  // Narrows the next part of the index, if any condition does.
  bool AddKey(AccessPath& path) {
    std::vector<KeyMatch> matches;
    ExprList used;
    ExprList settled;
    for (const ExprPtr& condition : conditions_) {
      std::optional<KeyMatch> match =
          MatchKey(planning_, item_, path.index->parts[path.keys.size()].expr, condition);
      if (!match) continue;
      if (std::ranges::count(path.key_conditions, condition) == 0) used.push_back(condition);
      if (match->exact) settled.push_back(condition);
      matches.push_back(std::move(*match));
    }
    if (matches.empty()) return false;
    KeyMatch key = MatchAll(std::move(matches));
    if (path.seeks > 1 && key.count > 1 && path.seeks * key.count > kMaxCombinedValues) return false;
    path.seeks *= key.count;
    path.selectivity *= key.selectivity;
    path.keys.push_back(std::move(key));
    path.key_conditions.insert(path.key_conditions.end(), used.begin(), used.end());
    path.settled.insert(path.settled.end(), settled.begin(), settled.end());
    return true;
  }

  // Whether all rows that satisfy the conditions agree on the expression.
  bool IsFixed(const ExprPtr& expr) {
    if (expr->has(kCallsVolatile)) return false;
    if (!ReadsItem(planning_, expr, item_)) return true;
    return expr->Is<ColumnRef>() && std::ranges::any_of(conditions_, [&](const ExprPtr& condition) {
             const std::optional<KeyMatch> match = MatchKey(planning_, item_, expr, condition);
             return match && match->shape == KeyMatch::Shape::kOneValue;
           });
  }

  bool CanBeNull(const AccessPath& path, size_t part) const {
    if (part < path.keys.size()) return path.keys[part].allows_null;
    const auto* column = path.index->parts[part].expr->As<ColumnRef>();
    return column == nullptr || !table_.trusts_not_null ||
           !table_.relation->columns[Raw(column->id) - Raw(item_.columns.front())].not_null;
  }

  bool GivesOrder(const AccessPath& path, bool backward) {
    const std::vector<IndexPart>& parts = path.index->parts;
    size_t next = 0;
    for (const SortKey& key : order_.keys) {
      if (IsFixed(key.expr)) continue;
      while (next < path.keys.size() && path.keys[next].shape == KeyMatch::Shape::kOneValue) ++next;
      // Past the primary key, no two rows tie.
      if (next == parts.size()) return !table_.relation->table()->key.empty();
      const IndexPart& part = parts[next];
      if (!planning_.known_values.Same(key.expr, part.expr) ||
          (part.descending != backward) != key.descending ||
          ((part.nulls_first != backward) != key.nulls_first && CanBeNull(path, next))) {
        return false;
      }
      ++next;
    }
    return true;
  }

  // Lower is better. An index that narrows the range beats one that does not, unless a limit cuts that short.
  std::tuple<bool, bool, double> Rank(const AccessPath& path) const {
    double work = path.selectivity * table_.size;
    if (path.index != nullptr && path.index->secondary) work *= kSecondaryPenalty;
    const bool stops_early = path.ordered && order_.limit.has_value();
    if (stops_early) {
      const double matching = table_.size * std::min(path.selectivity, Selectivity(planning_, conditions_));
      work *= std::min(1.0, *order_.limit / matching);
    } else if (!path.ordered && !order_.keys.empty()) {
      work *= kSortPenalty;
    }
    return {!path.unique, path.selectivity >= 1 && !stops_early, work};
  }

  Planning& planning_;
  const FromItem& item_;
  const TableInfo& table_;
  const ExprList& conditions_;
  const WantedOrder& order_;
};

// Whether the expression may be part of a predicate lock, which any thread tests against a row. The parts
// that do not read the row are evaluated before the scan. So a subquery under a CASE does not qualify, since
// it would run even if its branch is never taken.
bool CanStandInLock(Planning& planning, const ExprPtr& expr, const FromItem& item, bool guarded) {
  if (!expr->has(kHasSubquery | kCallsHost)) return true;
  if (guarded && expr->has(kHasSubquery)) return false;
  if (!ReadsItem(planning, expr, item)) return true;
  if (NeedsSession(*expr)) return false;
  return std::ranges::all_of(expr->args, [&](const ExprPtr& arg) {
    return CanStandInLock(planning, arg, item, guarded || expr->Is<Case>() || expr->Is<Conditional>());
  });
}

ScanNode MakeScan(const FromItemPtr& item, AccessPath& path, ExprList conditions) {
  const TableScan& table = *item->As<TableScan>();
  std::erase_if(conditions, [&](const ExprPtr& expr) { return std::ranges::count(path.settled, expr) != 0; });
  ScanNode scan{.item = item,
                .table = table.relation,
                .backward = path.backward,
                .key_conditions = std::move(path.key_conditions),
                .conditions = std::move(conditions),
                .lock = table.lock};
  if (path.index == nullptr) return scan;
  scan.index = path.index->oid;
  scan.secondary = path.index->secondary;
  scan.whole_key = !scan.secondary && path.keys.size() == path.index->key_size &&
                   path.keys.back().shape != KeyMatch::Shape::kRanges;
  for (size_t i = 0; i < path.keys.size(); ++i) {
    const IndexPart& part = path.index->parts[i];
    scan.keys.push_back(
        {std::move(path.keys[i].filter), part.expr->type.oid, part.descending, part.nulls_first});
  }
  return scan;
}

}  // namespace

NodePtr PlanStoredTable(Planning& planning, const FromItemPtr& item, const ExprList& conditions,
                        const WantedOrder& order) {
  ExprList in_scan;
  ExprList above;
  for (const ExprPtr& condition : conditions) {
    const bool fits = !condition->has(kCallsVolatile) && CanStandInLock(planning, condition, *item, false);
    (fits ? in_scan : above).push_back(condition);
  }
  const TableInfo& table = DescribeTable(planning, item);
  AccessPath path = PathChooser(planning, item, in_scan, order).Choose();
  const double rows = path.unique ? 1 : std::max(1.0, table.rows * Selectivity(planning, in_scan));
  const double fetched = path.unique ? 1 : std::max(path.seeks, table.size * path.selectivity);
  ScanNode scan = MakeScan(item, path, std::move(in_scan));
  const double cost = path.seeks * kSeekCost + fetched * (scan.secondary ? kSecondaryRowCost : 1);
  auto node = std::make_shared<PlanNode>(PlanNode{.step = std::move(scan),
                                                  .rows = rows,
                                                  .cost = cost,
                                                  .at_most_one = path.unique,
                                                  .ordered = path.ordered});
  return AddFilter(planning, std::move(node), std::move(above));
}

}  // namespace rigor::plan::optimize
