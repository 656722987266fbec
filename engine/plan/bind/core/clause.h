#pragma once

#include <cstdint>
#include <string_view>

namespace rigor::plan {

// A place where an expression may stand, and what it may hold there.
struct Clause {
  enum Allowance : uint8_t { kAggregates = 1, kWindows = 2, kSets = 4, kSubqueries = 8 };

  std::string_view plural;  // "... are not allowed in check constraints"
  uint8_t allowed = 0;
  std::string_view singular;  // "cannot use subquery in check constraint"

  bool Allows(Allowance what) const { return (allowed & what) != 0; }
};

namespace clause {

inline constexpr uint8_t kPlain = Clause::kSubqueries;
inline constexpr uint8_t kAnything = kPlain | Clause::kAggregates | Clause::kWindows | Clause::kSets;

inline constexpr Clause kFrom{"FROM clause of their own query level", kPlain};
inline constexpr Clause kFromFunction{"functions in FROM", kPlain | Clause::kSets};
inline constexpr Clause kJoin{"JOIN conditions", kPlain};
inline constexpr Clause kWhere{"WHERE", kPlain};
inline constexpr Clause kGroupBy{"GROUP BY", kPlain | Clause::kSets};
inline constexpr Clause kHaving{"HAVING", kPlain | Clause::kAggregates};
inline constexpr Clause kFilter{"FILTER", kPlain};
inline constexpr Clause kWindow{"window definitions", kPlain | Clause::kAggregates};
inline constexpr Clause kFrame{"window frames", kPlain};
inline constexpr Clause kSelectList{"the select list", kAnything};
inline constexpr Clause kLimit{"LIMIT", kPlain};
inline constexpr Clause kOffset{"OFFSET", kPlain};
inline constexpr Clause kValues{"VALUES", kPlain};
inline constexpr Clause kInsertRow{"VALUES", kPlain | Clause::kSets};
inline constexpr Clause kUpdate{"UPDATE", kPlain};
inline constexpr Clause kReturning{"RETURNING", kPlain};

inline constexpr Clause kDefault{"DEFAULT expressions", 0, "DEFAULT expression"};
inline constexpr Clause kGenerated{"column generation expressions", 0, "column generation expression"};
inline constexpr Clause kCheck{"check constraints", 0, "check constraint"};
inline constexpr Clause kIndexKey{"index expressions", 0, "index expression"};
inline constexpr Clause kIndexPredicate{"index predicates", 0, "index predicate"};
inline constexpr Clause kTransform{"transform expressions", 0, "transform expression"};
inline constexpr Clause kCopyWhere{"COPY FROM WHERE conditions", 0, "COPY FROM WHERE condition"};
inline constexpr Clause kExecuteArgument{"EXECUTE parameters", 0, "EXECUTE parameter"};
inline constexpr Clause kStatisticsKey{"statistics expressions", 0, "statistics expression"};

}  // namespace clause
}  // namespace rigor::plan
