#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "common/ids.h"
#include "engine/catalog/definitions.h"
#include "engine/types/value.h"
#include "parser/ast.h"

namespace rigor::exec {

class Context;

// The most memory that one transaction's waiting checks and actions may hold. More fails with 53200.
inline constexpr size_t kMaxPendingCheckBytes = size_t{1} << 30;

// What a constraint still has to do about one written row.
struct PendingCheck {
  enum class Kind : uint8_t {
    kUnique,         // `values` is the row, whose key may be duplicated.
    kReference,      // `values` is a foreign key, which may have no parent.
    kParentDeleted,  // `values` is a referenced key that is gone.
    kParentUpdated,  // `values` is the old referenced key, and then the new one.
  };
  Kind kind = Kind::kUnique;
  Oid constraint = Oid::kNone;
  Oid table = Oid::kNone;  // The one that was written.
  Row values;
};

// One session's checks and referential actions that wait for the end of the statement or of the transaction,
// and its SET CONSTRAINTS.
class ConstraintQueue {
 public:
  // A plain value, to keep with each savepoint.
  struct Mark {
    size_t deferred = 0;
    size_t modes = 0;
    size_t checked = 0;
  };

  Mark mark() const { return {deferred_.size(), modes_.size(), checked_}; }
  // Call on ROLLBACK TO, and with no argument whenever a transaction ends.
  void RollbackTo(const Mark& mark);
  void Clear() { RollbackTo({}); }

  // If so, call CheckDeferred before anything else of a commit or PREPARE.
  bool has_deferred() const { return checked_ < deferred_.size(); }
  // These two may park and throw. They need no context.statement, and take their own table locks.
  void CheckDeferred(Context& context);
  void SetConstraints(Context& context, const ast::SetConstraints& statement);

  // Throws 55006 if checks are waiting because of writes to `table`. For DDL: `command` is "ALTER TABLE",
  // "DROP TABLE", "TRUNCATE" or "CREATE INDEX".
  void RequireNonePending(const catalog::Relation& table, std::string_view command) const;

  // For RowWriter.
  bool IsDeferred(const catalog::Constraint& constraint) const;
  void Add(PendingCheck check, bool deferred);
  void EndStatement(Context& context);

 private:
  struct Mode {
    Oid constraint = Oid::kNone;  // None for ALL.
    bool deferred = false;
  };

  std::deque<PendingCheck> immediate_;
  // A check stays here after it has passed, since a rollback to a savepoint makes it due again. None before
  // `checked_` is waiting.
  std::deque<PendingCheck> deferred_;
  size_t checked_ = 0;
  size_t bytes_ = 0;
  std::vector<Mode> modes_;  // Oldest first.
};

}  // namespace rigor::exec
