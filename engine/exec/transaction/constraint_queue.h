#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/ids.h"
#include "engine/catalog/definitions.h"
#include "engine/types/value.h"
#include "parser/ast.h"

namespace rigor::exec {

class Context;

// The most memory that a transaction's waiting checks and actions may hold, at about 20 bytes each. More
// fails with 53200.
inline constexpr size_t kMaxPendingCheckBytes = size_t{512} << 20;

// What a constraint still has to do about one written row. A check tests the tables as they are when it runs,
// so it does no harm if the row has changed again by then.
struct PendingCheck {
  enum class Kind : uint8_t {
    kUnique,     // `values` is a row whose key may be duplicated.
    kChildKey,   // `values` is a foreign key that may have no parent.
    kParentKey,  // `values` is a referenced key that is gone, under NO ACTION.
    kAction,     // The same under another action. After an update, the new key follows. Never deferred.
  };
  Kind kind = Kind::kUnique;
  Oid constraint = Oid::kNone;
  Oid table = Oid::kNone;  // The one that was written.
  uint64_t copy_line = 0;  // 0 unless COPY wrote the row.
  Row values;
};

// One session's checks and referential actions that wait for the end of the statement or of the transaction,
// and its SET CONSTRAINTS.
class ConstraintQueue {
 public:
  // A place among the checks that wait for the end of a statement. A statement that runs inside another
  // adds its checks after those of the outer one, and at its end runs only its own.
  enum class Position : size_t {};

  // A plain value, to keep with each savepoint.
  struct Mark {
    size_t immediate_bytes = 0;
    size_t deferred_bytes = 0;
    size_t modes = 0;
  };

  Position end_of_immediate() const { return Position{immediate_.size()}; }
  Mark mark() const { return {immediate_.size(), deferred_.size(), modes_.size()}; }
  void RollbackTo(const Mark& mark);
  // Call whenever a transaction ends.
  void Clear() { RollbackTo({}); }

  // If so, call CheckDeferred before anything else of a commit or PREPARE.
  bool has_deferred() const { return !deferred_.empty(); }
  // These two may park and throw. They need no context.statement, and take their own table locks.
  void CheckDeferred(Context& context);
  void SetConstraints(Context& context, const ast::SetConstraints& statement);

  // Throws 55006 if checks are waiting because of writes to `table`. For DDL: `command` is "ALTER TABLE",
  // "DROP TABLE", "TRUNCATE" or "CREATE INDEX".
  void RequireNonePending(const catalog::Relation& table, std::string_view command) const;

  // For RowWriter.
  bool IsDeferred(const catalog::Constraint& constraint) const;
  void Add(const PendingCheck& check, bool deferred);
  void EndStatement(Context& context);

 private:
  struct Mode {
    Oid constraint = Oid::kNone;  // None for ALL.
    bool deferred = false;
  };

  void RunDeferred(Context& context, bool at_commit);

  // Encoded checks, oldest first. One in `deferred_` stays after SET CONSTRAINTS has run it, marked as
  // settled, since a rollback to a savepoint makes it due again.
  std::string immediate_;
  std::string deferred_;
  std::vector<Mode> modes_;  // Oldest first.
};

}  // namespace rigor::exec
