#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <variant>
#include <vector>

#include "engine/plan/bound/statement.h"

// The steps of a plan. A step gives a row by setting columns, which all steps of a statement share, so an
// expression reads a column of its input, of the left side of a nested loop and of an outer query alike.
namespace rigor::plan {

// Sorted, without repeats.
using ColumnSet = std::vector<ColumnId>;

// The values of one part of an index that can satisfy a condition. No expression in it reads the table.
struct KeyFilter {
  enum class Kind : uint8_t {
    kCompare,  // `comparison` with `value`.
    kAnyOf,    // Equal to an element of the array `value`.
    kLike,     // Matches the pattern `value`.
    kNull,
    kNotNull,
    kAnd,
    kOr,
  };
  Kind kind = Kind::kCompare;
  Comparison comparison = Comparison::kEqual;
  Oid compared = Oid::kNone;  // As in RangeForComparison.
  ExprPtr value;
  std::vector<KeyFilter> operands;
};

struct KeyPart {
  KeyFilter filter;
  Oid type = Oid::kNone;
  bool descending = false;
  bool nulls_first = false;
};

// Reads a stored table.
struct ScanNode {
  FromItemPtr item;
  Oid table = Oid::kNone;
  Oid index = Oid::kNone;  // None for a scan in no particular order.
  bool secondary = false;  // Whether `index` has a tree of its own.
  bool backward = false;

  // For the first parts of the index. Each but the last allows only single values.
  std::vector<KeyPart> keys;
  bool whole_key = false;   // Each range is one value of the whole primary key.
  ExprList key_conditions;  // Those that `keys` come from.

  // What the ranges leave to be tested. `row_conditions` are the same as they stand in a lock: a ColumnId is
  // a position in the row, and Parameter i is the value that captures[i] had when the scan began.
  ExprList conditions;
  ExprList row_conditions;
  ExprList captures;

  std::optional<RowLock> lock;
  // Each row either reaches a KeepNode or is dropped before the next is read, so its lock can be given back.
  bool frees_dropped_rows = false;
  bool locks_later = false;  // It takes no lock at all: a LockRowsNode does.
  std::optional<ColumnId> row_key;

  std::vector<int> positions;  // The columns to decode.
  // Those of them that an expression reads. The rest are only carried to a step that locks or writes the row.
  std::vector<int> evaluated;
};

// Reads a system relation or a sequence.
struct SystemScanNode {
  FromItemPtr item;
  Oid relation = Oid::kNone;
  size_t lookup_position = 0;
  ExprPtr lookup;  // If not null, only rows with this value at `lookup_position` are wanted.
  // Further columns that must equal a value from an outer row. The filter above checks them too.
  std::vector<size_t> match_positions;
  ExprList matches;
  std::vector<size_t> positions;  // The columns to compute.
};

struct ValuesNode {
  std::vector<ColumnId> columns;
  std::vector<ExprList> rows;
};

struct LiteralTableNode {
  std::vector<ColumnId> columns;
  uint32_t index = 0;
};

struct CommonScanNode {
  FromItemPtr item;
  uint32_t index = 0;
  bool work_table = false;
};

// Runs the calls side by side for each row of its input.
struct SetCallsNode {
  std::vector<SetCall> calls;
  std::optional<ColumnId> ordinality;
};

struct FilterNode {
  ExprList conditions;
  bool once = false;  // They do not read the input, which is not even started unless they hold.
};

// Adds columns to those of its input.
struct ProjectNode {
  std::vector<Target> targets;
};

enum class JoinKind : uint8_t { kInner, kLeft, kFull, kSemi, kAnti };

// Runs its right input anew for each row of its left. Keeps the order of the left. Never kFull.
struct NestedLoopNode {
  JoinKind kind = JoinKind::kInner;
  ExprList conditions;
};

// Reads its right input once, into a table. With no keys, each pair of rows is tested.
struct HashJoinNode {
  JoinKind kind = JoinKind::kInner;
  ExprList left_keys;
  ExprList right_keys;
  ExprList conditions;
};

// Stable.
struct SortNode {
  std::vector<SortKey> keys;
  // If there is a `limit`, no row past the sum of the two will be asked for.
  ExprPtr limit;
  ExprPtr offset;
};

// Gives the first of each run of rows with equal keys.
struct UniqueNode {
  ExprList keys;
};

struct AggregateNode {
  std::vector<GroupKey> keys;
  std::vector<Aggregate> aggregates;
};

// Its input is sorted by the window's partition and order.
struct WindowNode {
  Window window;
};

struct LimitNode {
  ExprPtr limit;  // Either may be null.
  ExprPtr offset;
  ExprList tie_keys;  // For WITH TIES.
};

// One input after another. They all set the same columns.
struct AppendNode {};

// INTERSECT or EXCEPT. Its input has the rows of all operands, sorted by `columns`.
struct SetOperationNode {
  SetOperation::Kind kind = SetOperation::Kind::kExcept;
  bool all = false;
  std::vector<ColumnId> columns;
  ColumnId operand{};  // Which one a row is from, counted from 0.
  size_t operand_count = 0;
};

// Runs its first input once, and then its second over the rows of the round before. Both set `columns`.
struct RecursionNode {
  uint32_t index = 0;  // Of the common table.
  bool all = false;
  std::vector<ColumnId> columns;
  ColumnId round{};  // Changes with each round. What reads the work table depends on it.
};

// Gives the rows of its first input. The others are the bodies of these common tables.
struct WithNode {
  std::vector<uint32_t> tables;
};

// See ScanNode::frees_dropped_rows.
struct KeepNode {};

// SKIP LOCKED above a sort or a join: locks the row that each scan found, and drops the input's row if it
// cannot or if that row has changed since.
struct LockRowsNode {
  std::vector<const ScanNode*> scans;
};

// Writes a row for each row of its input, and gives it in the target's columns.
struct ModifyNode {
  ModifyPtr modify;
  const ScanNode* scan = nullptr;  // That of the target, for UPDATE and DELETE.
  bool outermost = false;          // Its rows are those of the command tag.
  // If not empty, the UPDATE does nothing but add these amounts to the one row that its scan's keys name.
  struct Increment {
    uint32_t position = 0;
    ExprPtr amount;
    bool subtract = false;
  };
  std::vector<Increment> increments;
  std::vector<int> evaluated;  // The columns of the row that ON CONFLICT meets which an expression reads.
};

struct PlanNode;
using NodePtr = std::shared_ptr<PlanNode>;

struct PlanNode {
  using Step = std::variant<ScanNode, SystemScanNode, ValuesNode, LiteralTableNode, CommonScanNode,
                            SetCallsNode, FilterNode, ProjectNode, NestedLoopNode, HashJoinNode, SortNode,
                            UniqueNode, AggregateNode, WindowNode, LimitNode, AppendNode, SetOperationNode,
                            RecursionNode, WithNode, KeepNode, LockRowsNode, ModifyNode>;

  Step step;
  std::vector<NodePtr> inputs;

  // Estimates for one pass. Reading one row of a table in order costs 1.
  double rows = 1;
  double cost = 0;
  bool at_most_one = false;  // Guaranteed, whereas `rows` is an estimate.
  bool ordered = false;      // Its rows come in the order that was asked of it.

  ColumnSet outputs;       // The columns that it or its inputs set and that a later step reads.
  ColumnSet dependencies;  // The columns that it or its inputs read and that are set elsewhere.
  bool calls_volatile = false;

  // Whether the rows of its last pass must not be reused, even if `dependencies` have the same values. Two
  // outer rows that happen to be equal each get their own random().
  bool must_run_again() const { return calls_volatile && !dependencies.empty(); }

  template <typename Kind>
  const Kind* As() const {
    return std::get_if<Kind>(&step);
  }
  template <typename Kind>
  Kind* As() {
    return std::get_if<Kind>(&step);
  }
};

}  // namespace rigor::plan
