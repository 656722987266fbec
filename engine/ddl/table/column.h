#pragma once

#include <span>
#include <string>

#include "engine/ddl/command.h"

// Builds the columns of a relation that the caller then puts in the catalog.
namespace rigor::ddl {

// Whether the relation is a table and the name is ctid, xmin or the like.
bool IsSystemColumnName(const Relation& relation, std::string_view name);

// Checks its name, its type and the number of columns, and gives it the next number.
Column& AppendColumn(Command& command, Relation& relation, Column column);

// Appends the column, and makes the sequence of a serial or identity one. Leaves out its constraints but NOT
// NULL, and what BindColumnExpression adds.
Column& DefineColumn(Command& command, Relation& table, const ast::ColumnDefinition& definition);
// Adds the default or the generation expression, which may name any of the table's columns.
void BindColumnExpression(Command& command, Relation& table, const ast::ColumnDefinition& definition);

// One for each result column of a query. `names` replace the first names.
void AppendResultColumns(Command& command, Relation& relation, const plan::BoundStatement& query,
                         std::span<const std::string> names);

// Sets the default or the generation expression. A plain NULL leaves the column without a default.
void StoreDefault(Command& command, const Relation& table, Column& column,
                  const plan::BoundExpression& value);

void MakeIdentity(Command& command, const Relation& table, Column& column, const ast::Identity& identity);

// Checks that a column may have this type, and that the role may use it.
void RequireColumnType(Command& command, const std::string& column, Type type);
// None if there is no `name`. Throws 42804 if the type has no collation.
Oid ColumnCollation(Command& command, Type type, const std::optional<ast::QualifiedName>& name);

// Throws 42701 if it is a table's, and the name is one that PostgreSQL keeps for itself, such as "ctid".
void RequireOrdinaryColumnName(const Relation& relation, std::string_view name);
SqlError DuplicateColumn(const Relation& relation, std::string_view name);

}  // namespace rigor::ddl
