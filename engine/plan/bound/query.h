#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "engine/plan/bound/expression.h"
#include "parser/ast_query.h"

// Bound queries. Every query is a SELECT: VALUES and set operations are FROM items of one. Immutable.
namespace rigor::plan {

struct FromItem;
using FromItemPtr = std::shared_ptr<const FromItem>;

// FOR UPDATE and its kin. The binder has carried it down to each table, through subqueries and views.
struct RowLock {
  ast::LockingClause::Strength strength = ast::LockingClause::Strength::kUpdate;
  ast::LockingClause::Wait wait = ast::LockingClause::Wait::kBlock;
};

// A table, a sequence read as one, or a system relation. The item has a column for each position of the
// relation's rows, dropped ones too.
struct TableScan {
  Oid relation = Oid::kNone;
  std::optional<RowLock> lock;
};

// A subquery or a view. The item's columns are the ids of the query's visible targets.
struct DerivedTable {
  QueryPtr query;
  Oid view = Oid::kNone;
  std::optional<RowLock> lock;  // On a view, as written. Only for showing the query.
};

// Reads BoundStatement::common_tables[index] into columns of its own. With `work_table`, this is a recursive
// table's reference to itself, which reads the rows of the last round.
struct CommonTableScan {
  uint32_t index = 0;
  bool work_table = false;
  ExprList outer_reads;  // The columns of outer queries that its body reads, so that a traversal meets them.
};

// Each expression has the type of its column.
struct ValuesList {
  std::vector<ExprList> rows;
};

// A long VALUES list that was lifted out of the text: LiteralValues::tables[index], row after row.
struct LiteralTable {
  uint32_t index = 0;
};

// A call that gives rows.
struct SetCall {
  const Function* function = nullptr;
  ExprList args;
  Type result;  // For Call::result: a record if the function has several columns.
  // One for each place of the row that its RowSource fills, so at least one.
  std::vector<ColumnId> columns;
};

// Runs the calls side by side, and pads the shorter ones with NULL. A function that gives no set arrives as a
// ValuesList instead.
struct FunctionScan {
  std::vector<SetCall> calls;
  std::optional<ColumnId> ordinality;  // An int8 that counts from 1.
};

// Combines two or more operands from left to right, into columns of its own. The operands' visible targets
// already have the columns' types.
struct SetOperation {
  using Kind = ast::SetOperation::Kind;
  Kind kind = Kind::kUnion;
  bool all = false;
  std::vector<QueryPtr> operands;
};

// Has no columns of its own. USING and NATURAL are part of `condition`, and a merged column is an expression
// wherever it is used.
struct Join {
  enum class Kind : uint8_t { kInner, kLeft, kRight, kFull };
  Kind kind = Kind::kInner;
  FromItemPtr left;
  FromItemPtr right;
  ExprPtr condition;  // Null for a cross join.
  // The columns that USING paired, left and right, if they are all plain ones. Only for showing the query.
  std::vector<std::pair<ColumnId, ColumnId>> using_columns;
};

struct FromItem {
  std::variant<TableScan, DerivedTable, CommonTableScan, ValuesList, LiteralTable, FunctionScan, SetOperation,
               Join>
      node;
  std::vector<ColumnId> columns;
  std::string alias;  // As written, or else the name of the relation or function. Not unique.
  bool aliased = false;
  // The names that an alias gave to the first columns. Only for showing the query.
  std::vector<std::string> column_aliases;
  bool lateral = false;  // It reads columns of items to its left.

  template <typename Kind>
  const Kind* As() const {
    return std::get_if<Kind>(&node);
  }
};

// A value that is computed for each row and put into `id`.
struct Target {
  ColumnId id{};
  ExprPtr expr;
  std::string name;
};

struct SortKey {
  ExprPtr expr;
  bool descending = false;
  bool nulls_first = false;
};

// A key that is a plain column keeps that column's id, so that subqueries can go on reading it. Any other has
// an id of its own.
struct GroupKey {
  ColumnId id{};
  ExprPtr expr;
  // Not written: a column of a table whose primary key is among the keys. It splits no group.
  bool implied = false;
};

// An ordered-set aggregate has its WITHIN GROUP expression both last in `args` and in `order_by`.
struct Aggregate {
  ColumnId id{};
  const Function* function = nullptr;
  Type type;
  ExprList args;
  bool distinct = false;  // Then each of `order_by` is one of `args`.
  std::vector<SortKey> order_by;
  ExprPtr filter;  // May be null.
};

struct FrameBound {
  using Kind = ast::FrameBound::Kind;
  Kind kind = Kind::kCurrentRow;
  // For kPreceding and kFollowing. It reads no column of its query, and for ROWS and GROUPS is an int8.
  ExprPtr offset;
  // For RANGE with an offset: the sort key's value at this bound, as an expression over the current row (the
  // key plus or minus the offset, as the direction demands), and the key cast so that Compare takes the two.
  ExprPtr range_limit;
  ExprPtr range_key;
  // Set by the planner for a volatile `offset`: the column from which `range_limit` reads its one value.
  std::optional<ColumnId> offset_column;
};

struct Frame {
  ast::Frame::Unit unit = ast::Frame::Unit::kRange;
  FrameBound start{.kind = FrameBound::Kind::kUnboundedPreceding};
  FrameBound end;
  ast::Frame::Exclusion exclusion = ast::Frame::Exclusion::kNone;
};

// A window function proper, or an aggregate used as one.
struct WindowCall {
  ColumnId id{};
  const Function* function = nullptr;
  Type type;
  ExprList args;
  ExprPtr filter;  // May be null.
};

// A volatile key that is the same object as another window's key, or as a target, has one value for both.
struct Window {
  ExprList partition_by;
  std::vector<SortKey> order_by;
  Frame frame;
  std::vector<WindowCall> calls;  // At least one.
};

// The members are in the order of their evaluation. Each step reads the columns that the steps before it
// made, and those of outer queries.
struct Query {
  std::vector<uint32_t> with;     // The common tables that are defined here, each after those that it reads.
  std::vector<FromItemPtr> from;  // Their cross product. None gives one empty row.
  ExprPtr where;                  // May be null.

  // If `grouped`, later steps read only the keys and the aggregates. No key means exactly one group.
  bool grouped = false;
  std::vector<GroupKey> group_by;
  std::vector<Aggregate> aggregates;
  ExprPtr having;  // May be null.

  std::vector<Window> windows;

  // The set-returning calls of the select list. Those of one level run side by side, as in a FunctionScan,
  // and may read the columns of the levels before it.
  std::vector<std::vector<SetCall>> set_calls;

  // The first `width` are the result. The rest serve ORDER BY and DISTINCT ON.
  std::vector<Target> targets;
  size_t width = 0;

  // Each of these expressions is a ColumnRef to a target. Of the rows that agree on `distinct_keys`, the
  // first in the order of `order_by` is kept. For DISTINCT ON, each key is in `order_by` unless all of that
  // are keys.
  std::vector<SortKey> order_by;
  bool distinct = false;
  bool distinct_on = false;
  ExprList distinct_keys;

  // Each is an int8 that reads no column of this query, or null.
  ExprPtr offset;
  ExprPtr limit;
  bool with_ties = false;

  // Made by the binder to hold a VALUES list, a set operation or casts, and not written as a SELECT.
  bool synthetic = false;

  std::span<const Target> visible() const { return std::span(targets).first(width); }
};

}  // namespace rigor::plan
