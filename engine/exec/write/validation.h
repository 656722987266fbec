#pragma once

#include <optional>
#include <span>

#include "engine/exec/context.h"
#include "engine/table/layout.h"

// For DDL: checks of the rows that a table already has. What they are given must be in the context's catalog,
// and the tables locked against writers. They need no context.statement, and throw PostgreSQL's errors.
namespace rigor::exec {

void ValidateNotNull(Context& context, const catalog::Relation& table, const catalog::Column& column);

// A CHECK or a foreign key.
void ValidateConstraint(Context& context, const catalog::Constraint& constraint);

// Fills an index whose tree is new and empty. Throws 23505 if it is unique and two rows have one key.
void FillIndex(Context& context, const catalog::Relation& index);

// The bounds that the table's CHECKs put on a column, or nothing if one of them reads the column other than
// in a conjunct that compares it with a constant.
std::optional<table::IncrementBounds> FindIncrementBounds(Context& context, const catalog::Relation& table,
                                                          const catalog::Column& column);

}  // namespace rigor::exec
