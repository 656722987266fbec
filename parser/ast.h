#pragma once

#include "common/isolation_level.h"
#include "parser/ast_ddl.h"
#include "parser/ast_query.h"

// The syntax tree: statements about the session, and the root of every tree.
namespace rigor::ast {

struct Statement;
using StatementPtr = Ptr<Statement>;

struct TransactionModes {
  std::optional<IsolationLevel> level;
  std::optional<bool> read_only;
  std::optional<bool> deferrable;
};

struct TransactionControl {
  enum class Kind : uint8_t {
    kBegin,
    kStart,
    kCommit,    // END too.
    kRollback,  // ABORT too.
    kSavepoint,
    kRelease,
    kRollbackTo,
    kPrepare,
    kCommitPrepared,
    kRollbackPrepared,
  };
  Kind kind = Kind::kBegin;
  TransactionModes modes;
  std::string name;  // Of the savepoint or the prepared transaction.
  bool chain = false;
};

// SET TRANSACTION, or with `session` SET SESSION CHARACTERISTICS AS TRANSACTION.
struct SetTransaction {
  TransactionModes modes;
  bool session = false;
};

struct SetConstraints {
  std::vector<QualifiedName> names;  // Empty for ALL.
  bool deferred = false;
};

// The special spellings arrive as timezone, transaction_isolation and session_authorization.
struct Show {
  std::string name;  // Empty for ALL.
};

struct Prepare {
  std::string name;
  std::vector<TypeName> parameter_types;
  StatementPtr statement;  // Holds a Dml.
};

struct Execute {
  std::string name;
  ExprList arguments;
};

struct Deallocate {
  std::string name;  // Empty for ALL.
};

struct DeclareCursor {
  std::string name;
  bool binary = false;
  std::optional<bool> scroll;
  bool with_hold = false;
  StatementPtr statement;  // Holds a Dml that holds a Query.
};

// FETCH or MOVE. NEXT is kForward 1, PRIOR kBackward 1, FIRST kAbsolute 1 and LAST kAbsolute -1.
struct Fetch {
  enum class Direction : uint8_t { kForward, kBackward, kAbsolute, kRelative };
  std::string cursor;
  bool move = false;
  Direction direction = Direction::kForward;
  std::optional<int64_t> count = 1;  // None for ALL. May be negative.
};

struct CloseCursor {
  std::string name;  // Empty for ALL.
};

// The old spellings arrive as the options analyze and verbose.
struct Explain {
  std::vector<Option> options;
  StatementPtr statement;  // Holds a Dml or an Execute.
};

// The old unbracketed options arrive under their new names. FORCE_QUOTE * has the value "*".
struct Copy {
  QualifiedName table;
  std::vector<Identifier> columns;
  StatementPtr query;  // Optional, in place of the table. Holds a Dml.
  bool from = false;
  std::optional<std::string> file;  // None for STDIN and STDOUT.
  std::vector<Option> options;
  ExprPtr where;  // Optional.
};

struct LockTable {
  std::vector<QualifiedName> tables;
  std::string mode = "access exclusive";  // The words as written, in lower case.
  Position mode_position{};
  bool nowait = false;
};

struct Discard {
  enum class Kind : uint8_t { kAll, kPlans, kSequences, kTemporary };
  Kind kind = Kind::kAll;
};

// VACUUM, or with `analyze_only` ANALYZE.
struct Vacuum {
  struct Table {
    QualifiedName name;
    std::vector<std::string> columns;
  };
  bool analyze_only = false;
  std::vector<Option> options;
  std::vector<Table> tables;
};

struct Checkpoint {};
struct Unlisten {};

struct Statement {
  std::variant<Dml, Ddl, TransactionControl, SetTransaction, SetConstraints, SetVariable, Show, Prepare,
               Execute, Deallocate, DeclareCursor, Fetch, CloseCursor, Explain, Copy, LockTable, Discard,
               Vacuum, Checkpoint, Unlisten>
      node;
};

}  // namespace rigor::ast
