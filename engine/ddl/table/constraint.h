#pragma once

#include "engine/ddl/table/index.h"

namespace rigor::ddl {

// Requires ACCESS EXCLUSIVE on the table, or for a foreign key SHARE ROW EXCLUSIVE.
void AddConstraint(Command& command, Oid table, const ast::Constraint& definition, Rows rows);

// Adds a PRIMARY KEY or UNIQUE constraint with its index, which is named here unless it has a name.
// `constraint` need only say whether it is deferred.
void AddKey(Command& command, Relation index, Constraint constraint, Rows rows);

// Checks that the foreign key's columns can be compared with those that it references. Throws 42804.
void RequireComparableKeys(Command& command, const Constraint& foreign_key);

// The columns of `table` that a CHECK reads.
std::vector<ColumnNumber> CheckedColumns(const catalog::StoredSql& check, Oid table);

}  // namespace rigor::ddl
