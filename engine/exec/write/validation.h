#pragma once

#include <absl/functional/function_ref.h>

#include <optional>

#include "engine/exec/context.h"

// For DDL: checks of the rows that a table already has. What they are given must be in the context's catalog,
// and the tables locked against writers. They need no context.statement, and throw PostgreSQL's errors.
namespace rigor::exec {

void ValidateNotNull(Context& context, const catalog::Relation& table, const catalog::Column& column);

// A CHECK or a foreign key.
void ValidateConstraint(Context& context, const catalog::Constraint& constraint);

// Fills an index whose tree is new and empty. Throws 23505 if it is unique and two rows have one key.
void FillIndex(Context& context, const catalog::Relation& index);

// Fills a table whose tree is new and empty, but not its indexes. `next_row` returns null at the end. If two
// rows have one primary key, returns its values.
std::optional<Row> FillTable(Context& context, const catalog::Relation& table,
                             absl::FunctionRef<const Row*()> next_row);

}  // namespace rigor::exec
