#pragma once

#include <span>
#include <string>
#include <string_view>

#include "engine/ddl/command.h"

// Checks the names of new objects, and makes up those that a statement leaves out, as PostgreSQL does.
namespace rigor::ddl {

// "first_second_label", with the longer of the first two parts cut until it fits. `second` may be empty.
std::string MakeObjectName(std::string_view first, std::string_view second, std::string_view label);

// "a_b_c", for MakeObjectName's second part.
std::string JoinNames(std::span<const std::string> names);

// A free name for an index or a sequence of `table`, such as "t_a_idx" or "t_a_idx1". With `for_constraint`,
// no constraint in the schema has it either.
std::string ChooseRelationName(Command& command, const Relation& table, std::string_view columns,
                               std::string_view label, bool for_constraint = false);

// A name that no statistics object in the table's schema has.
std::string ChooseStatisticsName(Command& command, const Relation& table, std::string_view columns);

// A name that no constraint in the table's schema has.
std::string ChooseConstraintName(Command& command, const Relation& table, std::string_view columns,
                                 std::string_view label);

// Locks the name for a relation of this kind. If it is taken, throws; or with `if_not_exists` notes that and
// returns false.
bool ClaimRelationName(Command& command, Oid schema, std::string_view name, RelationKind kind,
                       bool if_not_exists = false);

// Throws 42710 if an enum, or a table's or view's row type, has this name.
void RequireFreeTypeName(const Command& command, Oid schema, std::string_view name);

// Throws 42710 if a statistics object has this name; or with `if_not_exists` notes that and returns false.
bool RequireFreeStatisticsName(Command& command, Oid schema, std::string_view name,
                               bool if_not_exists = false);

// Throws 42710 if the table has a constraint of this name.
void RequireFreeConstraintName(const Command& command, const Relation& table, std::string_view name);

// Throws 42939 if the name of a schema or role begins with "pg_".
void RequireUnreservedName(ast::ObjectKind kind, std::string_view name);

// A relation with no columns and no body yet, owned by the current role.
Relation NewRelation(Command& command, const catalog::Schema& schema, std::string name);

}  // namespace rigor::ddl
