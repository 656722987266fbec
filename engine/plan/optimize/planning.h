#pragma once

#include <optional>
#include <span>
#include <unordered_map>
#include <vector>

#include "engine/plan/optimize/analysis.h"
#include "engine/plan/optimize/plan.h"
#include "engine/plan/prove/known_values.h"

// What the parts of the planner share. See engine/plan/README.md.
namespace rigor::plan::optimize {

struct IndexPart {
  ExprPtr expr;  // Over the columns of one FROM item.
  bool descending = false;
  bool nulls_first = false;
};

struct IndexInfo {
  Oid oid = Oid::kNone;
  bool secondary = false;
  bool unique = false;  // False for a deferrable index, which may hold duplicates for a while.
  size_t key_size = 0;
  std::vector<IndexPart> parts;  // The keys, and then the primary key, which orders their ties.
  ExprList predicate;            // The conjuncts of a partial index.
};

// A stored table as one FROM item reads it.
struct TableInfo {
  const catalog::Relation* relation = nullptr;
  bool trusts_not_null = true;
  double rows = 0;
  // The row count for costs. It has a floor, so that a small table is still read through its indexes and a
  // scan locks little of it.
  double size = 0;
  std::vector<IndexInfo> indexes;
};

struct ColumnStatistics {
  double distinct = 0;  // In a table of TableInfo::size. Zero if nothing is known.
  double table_rows = 0;
  bool unique = false;
};

// An order that would spare the caller a sort. PlanNode::ordered tells whether a plan has it.
struct WantedOrder {
  std::vector<SortKey> keys;
  std::optional<double> limit;  // About how many rows the caller will take.
};

// The state of planning one statement.
struct Planning {
  Planning(const Environment& environment, const BoundStatement& statement, const LiteralValues& literals,
           Statistics& statistics);

  ColumnId NewColumn();
  ExprPtr Ref(ColumnId id) const { return MakeColumnRef(id, statement.column(id).type); }
  // The value that a Constant or Literal has for the text at hand, or null. Good only for estimates.
  const Value* Peek(const ExprPtr& expr) const;
  // As Peek, but the plan may rely on it.
  const Value* Assume(const ExprPtr& expr);

  const Environment& environment;
  const BoundStatement& statement;
  const LiteralValues& literals;
  Statistics& statistics;
  Dependencies dependencies;
  KnownValues known_values;  // Reads literals through Assume.
  Plan plan;

  std::unordered_map<FromItemPtr, TableInfo> tables;
  std::vector<ColumnStatistics> columns;  // By ColumnId.
  std::vector<double> common_table_rows;
  std::unordered_map<const FromItem*, uint32_t> recursive_unions;  // To the index of their common tables.
  bool compared_sizes = false;  // Whether the sizes of tables decided anything.
  // How many more times a subquery may be planned a second time, as the inner side of a nested loop. Without
  // a bound, nested ones would take exponential time.
  int replans_left = 200;
};

// Each of these gives a plan that applies all of `conditions`. Those may read columns that are set elsewhere.
NodePtr PlanQuery(Planning& planning, const Query& query, const ExprList& conditions = {},
                  const WantedOrder& order = {});
NodePtr PlanJoins(Planning& planning, std::span<const FromItemPtr> from, const ExprList& conditions,
                  const WantedOrder& order = {});
// Requires that a join is a full one or has a volatile condition.
NodePtr PlanItem(Planning& planning, const FromItemPtr& item, const ExprList& conditions,
                 const WantedOrder& order = {});
NodePtr PlanStoredTable(Planning& planning, const FromItemPtr& item, const ExprList& conditions,
                        const WantedOrder& order);
// Sets the RETURNING targets.
NodePtr PlanModify(Planning& planning, const ModifyPtr& modify, bool outermost);

// Whether the table is planned where it is read, as if it were a subquery.
bool IsInlined(Planning& planning, uint32_t common_table);
// The bodies of those of the common tables that are not. Plan them before what reads them.
NodePtr PlanCommonTables(Planning& planning, std::span<const uint32_t> tables);
// `with` is what PlanCommonTables gave, and may be null.
NodePtr AddCommonTables(const NodePtr& with, NodePtr node);

// The scans that lock rows in `joins`, a result of PlanJoins.
std::vector<ScanNode*> LockingScans(PlanNode& joins);
// Lets the scans of `joins` give back the locks on rows that a later condition drops.
NodePtr FreeDroppedRows(NodePtr joins);

// Plans the subqueries of expressions, drops what nothing reads, and fills in each node's outputs and
// dependencies.
void Finish(Planning& planning);

// Rewrites an expression into one with the same value that is cheaper or fails less often. Takes null.
ExprPtr Simplify(Planning& planning, const ExprPtr& expr);
// The conjuncts of Simplify(condition), with what all arms of an OR have in common taken out of it.
ExprList SimplifyCondition(Planning& planning, const ExprPtr& condition);

// A node over one input, with the input's estimates.
NodePtr Above(NodePtr input, PlanNode::Step step);
// Gives `input` itself if there are no conditions.
NodePtr AddFilter(Planning& planning, NodePtr input, ExprList conditions);
NodePtr AddSort(NodePtr input, std::vector<SortKey> keys);
NodePtr AddAggregate(Planning& planning, NodePtr input, std::vector<GroupKey> keys,
                     std::vector<Aggregate> aggregates = {});
NodePtr OneEmptyRow();
// The estimates are the caller's to fill in.
NodePtr MakeHashJoin(Planning& planning, JoinKind kind, NodePtr left, NodePtr right,
                     const ExprList& conditions, absl::FunctionRef<bool(ColumnId)> is_left,
                     absl::FunctionRef<bool(ColumnId)> is_right);

const TableInfo& DescribeTable(Planning& planning, const FromItemPtr& item);
// The share of rows for which the conditions hold.
double Selectivity(const Planning& planning, const ExprPtr& condition);
double Selectivity(const Planning& planning, std::span<const ExprPtr> conjuncts);
double DistinctValues(const Planning& planning, const ExprPtr& expr);
double ArrayLength(const Planning& planning, const ExprPtr& array);

}  // namespace rigor::plan::optimize
