#pragma once

#include <cstdint>

#include "engine/table/transaction.h"

namespace rigor::table {

enum class StatementKind : uint8_t {
  kOrdinary,
  // Writes nothing, locks no row explicitly, and is known to be its whole transaction.
  kLoneRead,
  // A constraint check, a cascade or DDL reading a table: as SERIALIZABLE at any level, never in a snapshot.
  kConstraint,
};

// One statement's or SQL cursor's view of the data: its snapshot, if it reads one, and its transaction's own
// writes up to where it began. To see later writes, make another; that is cheap. Make it after taking the
// statement's table locks and checking its plan. It must outlive its cursors.
class Statement {
 public:
  // May park.
  explicit Statement(Transaction& transaction, StatementKind kind = StatementKind::kOrdinary);
  Statement(const Statement&) = delete;
  Statement& operator=(const Statement&) = delete;
  ~Statement();

  Transaction& transaction() const { return transaction_; }
  IsolationLevel level() const { return level_; }
  // The commit order up to here is what plain reads see. None if they take locks instead.
  Lsn snapshot() const { return snapshot_; }
  const Savepoint& start() const { return start_; }

 private:
  Transaction& transaction_;
  IsolationLevel level_;
  Lsn snapshot_ = Lsn::kNone;
  Savepoint start_;
};

}  // namespace rigor::table
