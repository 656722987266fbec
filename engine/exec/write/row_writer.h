#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/exec/context.h"
#include "engine/exec/transaction/constraint_queue.h"
#include "engine/exec/write/table_cache.h"
#include "engine/table/table.h"

namespace rigor::exec {

class ForeignKeyGuard;

// Writes one statement's rows to one table and enforces its constraints. Costs nothing to make. Requires ROW
// EXCLUSIVE on the table. Rows have a value for each position, already of its column's type; generated
// columns are filled in here. When the statement's last writer is done, call FinishWrites.
class RowWriter {
 public:
  using Status = table::WriteResult::Status;

  // The row that an INSERT ... ON CONFLICT met.
  struct Conflict {
    std::span<const int> columns;  // Given by the caller. A large value in any other is left unread.
    std::string key;
    Row row;
  };

  // Both must outlive this. Writes go through context.statement, unless another is given.
  RowWriter(const WritePlan& plan, Context& context);
  RowWriter(const WritePlan& plan, Context& context, const table::StatementView& statement);
  RowWriter(const RowWriter&) = delete;
  RowWriter& operator=(const RowWriter&) = delete;
  ~RowWriter();

  // The line of COPY's input that the next rows come from, for errors that are found later.
  void set_copy_line(uint64_t line) { copy_line_ = line; }

  void Insert(Row& row);

  // Returns false, having written nothing, if one of the unique indexes `arbiters` (any, if there are none)
  // has the row's key. If `existing` is given, the other row is then locked for Update and put there; and if
  // this statement wrote that row, 21000 is thrown.
  bool InsertUnlessConflict(Row& row, std::span<const Oid> arbiters, Conflict* existing);

  // As Table::Update and Table::Delete. They give kDone, kRetry or kAlreadyWritten.
  Status Update(std::string_view key, std::span<const Value> old_row, Row& new_row,
                table::Cursor* source = nullptr);
  Status Delete(std::string_view key, std::span<const Value> old_row, table::Cursor* source = nullptr);

 private:
  // An empty row stands for the side of an INSERT or a DELETE that does not exist.
  void Prepare(std::span<const Value> old_row, Row& new_row);
  void LockParents(std::span<const Value> old_row, std::span<const Value> new_row);
  Status Conclude(const table::WriteResult& result, std::span<const Value> old_row,
                  std::span<const Value> new_row);
  void QueueUniqueChecks(std::span<const int> positions, catalog::ConstraintKind kind,
                         std::span<const Value> row);
  void QueueForReferrers(std::span<const Value> old_row, std::span<const Value> new_row);
  void Queue(PendingCheck::Kind kind, const catalog::Constraint& constraint, Row values);
  bool LockConflict(const table::WriteResult& duplicate, const Row& row, Conflict& existing);

  const WritePlan& plan_;
  Context& context_;
  const table::StatementView& statement_;
  uint64_t copy_line_ = 0;
  std::vector<std::unique_ptr<ForeignKeyGuard>> guards_;  // For WritePlan::references, made when needed.
  std::vector<const catalog::Constraint*> unsettled_;     // The foreign keys that the row at hand may break.
};

// Ends a statement that wrote: runs the foreign keys' actions, and the checks that are not deferred. Cheap if
// there are none.
void FinishWrites(Context& context);

}  // namespace rigor::exec
