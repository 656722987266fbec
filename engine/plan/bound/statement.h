#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "engine/catalog/access.h"
#include "engine/lock/mode.h"
#include "engine/plan/bound/query.h"
#include "parser/ast.h"

// Bound INSERT, UPDATE and DELETE, and what is known of a whole statement.
namespace rigor::plan {

// The value has the column's type, and has been fitted to its typmod.
struct Assignment {
  uint32_t position = 0;  // In the table's rows.
  ExprPtr value;
};

// While these run, the target's columns hold the existing row, and `excluded` the one that was proposed.
struct OnConflict {
  std::vector<Oid> arbiters;            // Unique indexes. Empty for any.
  std::vector<ColumnId> excluded;       // One for each position. Empty for DO NOTHING.
  std::vector<Assignment> assignments;  // Empty for DO NOTHING.
  ExprPtr where;                        // May be null.
  // For DO UPDATE. While RETURNING is evaluated, it holds whether the row was updated rather than inserted.
  std::optional<ColumnId> updated;
};

// Generated columns are left to the writer: they are NULL in `rows`, and no assignment names one.
struct Modify {
  enum class Kind : uint8_t { kInsert, kUpdate, kDelete };
  Kind kind = Kind::kInsert;
  std::vector<uint32_t> with;  // As in a Query.
  Oid table = Oid::kNone;
  FromItemPtr target;  // A TableScan of `table`.

  // INSERT adds each of `rows`, which have an expression for each position of the table's rows, with the
  // defaults filled in. If there is a `source`, there is one of `rows`, evaluated for each row of the source.
  QueryPtr source;
  std::vector<ExprList> rows;
  std::optional<OnConflict> on_conflict;

  // UPDATE and DELETE join the target with `from`. The assignments read the old row.
  std::vector<FromItemPtr> from;
  ExprPtr where;  // May be null.
  std::vector<Assignment> assignments;

  // While these are evaluated, the target's columns hold the row as written, or for DELETE the old one.
  std::vector<Target> returning;
};

// "INSERT", "UPDATE" or "DELETE".
std::string_view CommandOf(Modify::Kind kind);

using ModifyPtr = std::shared_ptr<const Modify>;
using Body = std::variant<QueryPtr, ModifyPtr>;

// An item of WITH. Its rows are the visible targets of a query, or RETURNING. One that writes is defined by
// the outermost statement, and runs exactly once, to its end, whether or not it is read.
struct CommonTable {
  std::string name;
  std::vector<std::string> column_aliases;
  Body body;
  ast::CommonTable::Materialized materialized = ast::CommonTable::Materialized::kDefault;
  // Then the body does nothing but read one UNION, whose last operand alone reads the work table, once.
  bool recursive = false;
  uint32_t reference_count = 0;  // Not counting the work table.
};

struct ColumnInfo {
  std::string name;  // For display. Empty for the result of an aggregate and the like.
  Type type;
  // The relation's column that it is a plain copy of, if any.
  Oid table = Oid::kNone;
  catalog::ColumnNumber number = 0;
};

// How to make one of LiteralValues::scalars.
struct LiteralUse {
  uint32_t slot = 0;  // Of ParsedStatement::literals, or with `block` the index of a block.
  bool block = false;
  Type type;  // Of the value, or of the elements of the array that a block becomes.
};

// How to make one of LiteralValues::tables.
struct LiteralTableUse {
  uint32_t block = 0;
  std::vector<Type> types;  // Each cell is cast to its column's, as in an assignment.
};

// What one text puts into a bound statement. See EvaluateLiterals.
struct LiteralValues {
  std::vector<Value> scalars;
  std::vector<std::vector<Value>> tables;
};

struct RelationLock {
  Oid relation = Oid::kNone;
  lock::Mode mode = lock::Mode::kAccessShare;
};

// Valid for as long as the Scope that it was bound in resolves names alike. It points into the
// FunctionRegistry, but neither into the catalog nor into the text.
struct BoundStatement {
  Body body;
  std::vector<CommonTable> common_tables;
  std::vector<ColumnInfo> columns;  // By ColumnId.

  bool returns_rows = false;       // A query, or a write with RETURNING.
  std::vector<ColumnInfo> result;  // For RowDescription.
  std::vector<Oid> parameter_types;

  std::vector<LiteralUse> literals;
  std::vector<LiteralTableUse> literal_tables;
  // The slots whose values decided its meaning, in order. It serves only texts that agree on them.
  std::vector<uint32_t> pinned_slots;
  // What no slot can pin, such as the cells of a literal block, decided its meaning. It is not to be reused.
  bool pins_blocks = false;

  // Each user table, view and sequence that it reads or writes, once, with its strongest mode.
  std::vector<RelationLock> locks;
  std::vector<catalog::RelationUse> uses;    // For Access::Require.
  std::vector<catalog::Address> references;  // As in StoredSql. What its views name is left out.

  bool writes = false;      // It is or holds an INSERT, UPDATE or DELETE.
  bool locks_rows = false;  // It holds FOR UPDATE or its kin.
  Traits traits = 0;        // Of all its expressions.

  const ColumnInfo& column(ColumnId id) const { return columns[Raw(id)]; }
  // Whether it may run on a snapshot, with no lock on any row.
  bool only_reads() const { return !writes && !locks_rows && (traits & kCallsWriter) == 0; }
  // Each is null unless the body is of that kind.
  const Query* query() const;
  const Modify* modify() const;
};

// The visible targets of a query, or RETURNING.
std::span<const Target> OutputOf(const Body& body);

}  // namespace rigor::plan
