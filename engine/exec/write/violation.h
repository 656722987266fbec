#pragma once

#include <optional>
#include <span>
#include <string>

#include "engine/exec/context.h"
#include "engine/table/table.h"

// The errors for broken constraints, with PostgreSQL's words and fields. Their details leave out the values
// that the current role may not read. They consult the newest catalog, since a cascade may reach a table that
// is newer than the statement.
namespace rigor::exec {

// Sets the schema and table fields, and the constraint's unless it is empty.
SqlError AboutTable(SqlError error, const Context& context, const catalog::Relation& table,
                    std::string_view constraint = {});

SqlError NotNullViolation(const Context& context, const catalog::Relation& table,
                          const catalog::Column& column, std::span<const Value> row);
SqlError CheckViolation(const Context& context, const catalog::Relation& table,
                        const catalog::Constraint& check, std::span<const Value> row);
// `index` is a position, and `row` a whole row.
SqlError UniqueViolation(const Context& context, const catalog::Relation& table, const table::Table& opened,
                         int index, std::span<const Value> row);

// "(a, b)=(1, 2)", or nothing if the role may not see it.
std::optional<std::string> ShowIndexKey(const Context& context, const catalog::Relation& table,
                                        const table::Table& opened, int index, std::span<const Value> key);
std::optional<std::string> ShowColumns(const Context& context, const catalog::Relation& table,
                                       std::span<const catalog::ColumnNumber> columns,
                                       std::span<const Value> values);

}  // namespace rigor::exec
