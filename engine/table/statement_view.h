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
class StatementView {
 public:
  // How often a READ COMMITTED statement starts again, in place or from its beginning, to see a newer state.
  static constexpr uint32_t kMaxRefreshes = 8;

  // May park.
  explicit StatementView(Transaction& transaction, StatementKind kind = StatementKind::kOrdinary);
  StatementView(const StatementView&) = delete;
  StatementView& operator=(const StatementView&) = delete;
  ~StatementView();

  Transaction& transaction() const { return transaction_; }
  IsolationLevel level() const { return level_; }
  bool is_constraint() const { return is_constraint_; }
  // The commit order up to here is what plain reads see. None if they take locks instead, or read dirty.
  Lsn snapshot() const;
  // Whether plain reads neither lock nor wait.
  bool reads_freely() const { return snapshot() != Lsn::kNone && !waits_for_writers_; }
  const Savepoint& start() const { return start_; }

  // The rest is for READ COMMITTED's scans, which share the statement.

  // Says that something has come of the snapshot: a row, or the absence of one.
  void NoteRead() const { has_read_ = true; }
  // Whether it could move to a newer snapshot, one way or the other.
  bool MayRefresh() const;
  // Moves the snapshot to the log's end, if nothing has come of it yet. Returns whether it did.
  bool RefreshInPlace() const;
  void StopWaitingForWriters() const { waits_for_writers_ = false; }

 private:
  Transaction& transaction_;
  IsolationLevel level_;
  const bool is_constraint_;
  const Savepoint start_;
  mutable Lsn snapshot_ = Lsn::kNone;  // Its own, apart from the transaction's.
  mutable bool waits_for_writers_ = false;
  mutable bool has_read_ = false;
  mutable uint32_t refreshes_in_place_ = 0;
};

}  // namespace rigor::table
