#pragma once

#include <vector>

#include "engine/system/system_catalog.h"

// The declarations of the relations that follow from the catalog, by topic.
namespace rigor::system {

std::vector<SystemRelation> TableCatalogs();
std::vector<SystemRelation> ConstraintCatalogs();
std::vector<SystemRelation> TypeCatalogs();
std::vector<SystemRelation> FunctionCatalogs();
std::vector<SystemRelation> RoleCatalogs();
std::vector<SystemRelation> DependencyCatalogs();
// For the kinds of object that Rigor does not have.
std::vector<SystemRelation> EmptyCatalogs();
std::vector<SystemRelation> LockViews();
std::vector<SystemRelation> InformationSchema();

// The row of pg_opclass for an index key of this type. `name` is empty for the default class.
Oid OperatorClassOid(const TypeInfo& type, std::string_view name);

// How PostgreSQL would store a value of a type.
struct TypeStorage {
  bool by_value = false;
  char alignment = 'i';
  char strategy = 'p';
};
TypeStorage StorageOf(const TypeInfo& type);

// pg_class.relkind.
char KindLetter(const catalog::Relation& relation);

}  // namespace rigor::system
