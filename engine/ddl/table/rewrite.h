#pragma once

#include <functional>
#include <utility>
#include <vector>

#include "engine/ddl/command.h"
#include "engine/exec/expression.h"
#include "engine/table/table.h"

namespace rigor::ddl {

// Stores a table's rows anew, after a change of its columns or of its primary key. Make it before changing
// the table's definition, and run it after. Requires ACCESS EXCLUSIVE on the table.
class Rewrite {
 public:
  Rewrite(Command& command, const Relation& table);

  // The column's new value, from the old row. Other columns keep theirs.
  void Convert(ColumnNumber column, plan::ExprPtr value);

  // Checks uniqueness and NOT NULL, but no other constraint.
  void Run();

 private:
  Command& command_;
  table::TablePtr old_;
  std::vector<std::pair<ColumnNumber, exec::RowExpression>> conversions_;
};

table::TablePtr OpenTable(Command& command, const Relation& table);

// Gives a table or a secondary index a new, empty tree. Leaves any other relation as it is.
void AssignNewTree(Command& command, Relation& relation);

// Gives the table and its indexes new, empty trees, ordered by the primary key that it now has.
void ReplaceTrees(Command& command, Oid table);

// Fills `target` and its indexes, whose trees are new, with the rows of `source` as `convert` leaves them.
void CopyRows(Command& command, const table::Table& source, const Relation& target,
              const std::function<void(Row&)>& convert);

}  // namespace rigor::ddl
