#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/exec/context.h"
#include "engine/exec/write/table_cache.h"
#include "engine/table/table.h"

namespace rigor::exec {

// Writes one statement's rows to one table and enforces its constraints. Costs nothing to make. Requires ROW
// EXCLUSIVE on the table. Rows have a value for each position, already of its column's type; generated
// columns are filled in here. When the statement's last writer is done, call FinishWrites.
class RowWriter {
 public:
  using Status = table::WriteResult::Status;

  // The row that an INSERT ... ON CONFLICT met.
  struct Conflict {
    std::string key;
    Row row;
  };

  // Both must outlive this. Writes go through context.statement, unless another is given.
  RowWriter(const WritePlan& plan, Context& context) : RowWriter(plan, context, *context.statement) {}
  RowWriter(const WritePlan& plan, Context& context, const table::Statement& statement)
      : plan_(plan), context_(context), statement_(statement) {}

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
  void Complete(Row& row) const;
  void AfterWrite(const table::WriteResult& result, std::span<const Value> old_row,
                  std::span<const Value> new_row);
  bool LockConflict(std::string_view key, Conflict& existing);

  const WritePlan& plan_;
  Context& context_;
  const table::Statement& statement_;
};

// Ends a statement that wrote: runs the foreign keys' actions, and the checks that are not deferred. Cheap if
// there are none.
void FinishWrites(Context& context);

}  // namespace rigor::exec
