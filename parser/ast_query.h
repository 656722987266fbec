#pragma once

#include "parser/ast_expression.h"

// The syntax tree: queries, INSERT, UPDATE and DELETE.
namespace rigor::ast {

struct Dml;
struct FromItem;
using FromItemPtr = Ptr<FromItem>;

// An item of a select list or of RETURNING. `*` and `t.*` are ColumnRefs.
struct Target {
  ExprPtr expr;
  std::string alias;
};

// AS name (columns). `name` is empty if there is no alias.
struct Alias {
  std::string name;
  std::vector<std::string> columns;
};

// ONLY is dropped, since no table has children.
struct TableRef {
  QualifiedName name;
};

// Always has an alias.
struct SubqueryRef {
  QueryPtr query;
  bool lateral = false;
};

// f(...), or ROWS FROM (f(...), g(...)). Always lateral.
struct FunctionRef {
  ExprList calls;
  bool with_ordinality = false;
  std::vector<TypeName> column_types;  // From AS t(a int, b text); the names are the alias's columns.
};

enum class JoinKind : uint8_t { kCross, kInner, kLeft, kRight, kFull };

struct Join {
  JoinKind kind = JoinKind::kCross;
  bool natural = false;
  FromItemPtr left;
  FromItemPtr right;
  ExprPtr condition;  // Optional.
  std::vector<std::string> using_columns;
  std::string using_alias;
};

struct FromItem {
  std::variant<TableRef, SubqueryRef, FunctionRef, Join> node;
  Alias alias;
  Position position{};
};

struct NamedWindow {
  std::string name;
  WindowSpec spec;
};

// `TABLE t` arrives as SELECT * FROM t.
struct Select {
  bool distinct = false;  // Also set with DISTINCT ON.
  ExprList distinct_on;
  std::vector<Target> targets;
  std::vector<FromItemPtr> from;
  ExprPtr where;  // Optional.
  ExprList group_by;
  bool group_by_nothing = false;  // GROUP BY (): one group, with or without aggregates.
  ExprPtr having;                 // Optional.
  std::vector<NamedWindow> windows;
};

// Has either `rows`, which may differ in length, or `block`.
struct Values {
  std::vector<ExprList> rows;
  std::optional<LiteralBlock> block;
};

// Two or more operands, combined from left to right. A chain of one operator is one node.
struct SetOperation {
  enum class Kind : uint8_t { kUnion, kIntersect, kExcept };
  Kind kind = Kind::kUnion;
  bool all = false;
  std::vector<QueryPtr> operands;
};

struct CommonTable {
  enum class Materialized : uint8_t { kDefault, kAlways, kNever };
  std::string name;
  std::vector<std::string> columns;
  Materialized materialized = Materialized::kDefault;
  Ptr<Dml> body;
  Position position{};
};

// No tables means no WITH.
struct With {
  bool recursive = false;
  std::vector<CommonTable> tables;
};

// FOR UPDATE and its kin.
struct LockingClause {
  enum class Strength : uint8_t { kKeyShare, kShare, kNoKeyUpdate, kUpdate };
  enum class Wait : uint8_t { kBlock, kSkipLocked, kNoWait };
  Strength strength = Strength::kUpdate;
  Wait wait = Wait::kBlock;
  std::vector<Identifier> tables;  // OF
};

// Brackets leave no trace: the clauses inside and outside them are merged.
struct Query {
  With with;
  std::variant<Select, Values, SetOperation> body;
  std::vector<SortKey> order_by;
  ExprPtr limit;   // Optional. FETCH FIRST arrives here too, and LIMIT ALL as a NULL.
  ExprPtr offset;  // Optional.
  bool with_ties = false;
  std::vector<LockingClause> locking;
  Position position{};
};

// The table that a statement writes.
struct TargetTable {
  QualifiedName name;
  std::string alias;
};

// column, or column[subscript]
struct AssignedColumn {
  std::string name;
  ExprPtr subscript;  // Optional.
  Position position{};
};

// a = value; with `multiple`, (a, b) = value, where the value should be a row or a subquery.
struct Assignment {
  std::vector<AssignedColumn> columns;
  bool multiple = false;
  ExprPtr value;
};

// A key of an index. Has either `column` or `expr`.
struct IndexElement {
  std::string column;
  ExprPtr expr;
  std::optional<QualifiedName> collation;
  std::optional<QualifiedName> operator_class;
  bool descending = false;
  NullsOrder nulls = NullsOrder::kDefault;
  Position position{};
};

struct OnConflict {
  std::vector<IndexElement> keys;
  ExprPtr index_predicate;              // Optional.
  std::string constraint;               // ON CONSTRAINT
  std::vector<Assignment> assignments;  // Empty for DO NOTHING.
  ExprPtr where;                        // Optional.
  Position position{};
};

struct Insert {
  enum class Overriding : uint8_t { kNone, kSystemValue, kUserValue };
  With with;
  TargetTable table;
  std::vector<Identifier> columns;
  Overriding overriding = Overriding::kNone;
  QueryPtr source;  // Optional: none for DEFAULT VALUES.
  std::optional<OnConflict> on_conflict;
  std::vector<Target> returning;
};

struct Update {
  With with;
  TargetTable table;
  std::vector<Assignment> assignments;
  std::vector<FromItemPtr> from;
  ExprPtr where;  // Optional.
  std::vector<Target> returning;
};

struct Delete {
  With with;
  TargetTable table;
  std::vector<FromItemPtr> from;  // USING
  ExprPtr where;                  // Optional.
  std::vector<Target> returning;
};

// A statement that is bound and planned.
struct Dml {
  std::variant<Query, Insert, Update, Delete> node;
};

}  // namespace rigor::ast
