#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "engine/plan/bind/binder.h"
#include "engine/plan/optimize/node.h"

namespace rigor::plan {

// More FROM items, EXISTS and IN subqueries in one query fail with 54001.
inline constexpr size_t kMaxJoinedItems = 1000;

// What the planner must know of relations beyond their definitions.
class Statistics {
 public:
  virtual ~Statistics() = default;
  virtual uint64_t EstimatedRows(const catalog::Relation& table) = 0;
  // Whether the rows that the statement will read are known to obey this definition of a table or an index.
  // Those of a snapshot that is older than the definition may not: they can hold the duplicates and NULLs
  // that were removed to make way for it, and a newer index lacks their entries.
  virtual bool RowsObey(const catalog::Relation& relation) = 0;
  // The positions by which a system relation finds rows quickly, best first.
  virtual std::span<const size_t> LookupKeys(Oid system_relation) = 0;
};

// The plan of a Subquery expression. It sets the query's visible targets.
struct Subplan {
  NodePtr root;
  int number = 0;  // From 1, for EXPLAIN.
  bool is_volatile = false;
};

// Never changes once it is made.
struct Plan {
  NodePtr root;
  ExprList result;  // Evaluated for each row of `root`.
  std::unordered_map<const Query*, Subplan> subplans;
  size_t column_count = 0;  // Those of the bound statement and those that the planner added.

  // The plan is right only for texts that have these values among their LiteralValues::scalars,
  std::vector<std::pair<uint32_t, Value>> assumed_literals;
  // and good only while these tables have about this many rows.
  std::vector<std::pair<Oid, uint64_t>> assumed_sizes;
};

// The statement must outlive the plan.
Plan PlanStatement(const Environment& environment, const BoundStatement& statement,
                   const LiteralValues& literals, Statistics& statistics);

}  // namespace rigor::plan
