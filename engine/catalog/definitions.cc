#include "engine/catalog/definitions.h"

#include "common/overloaded.h"
#include "parser/keywords.h"

namespace rigor::catalog {

const Column* Relation::FindColumn(std::string_view column_name) const {
  for (const Column& candidate : columns) {
    if (!candidate.dropped && candidate.name == column_name) return &candidate;
  }
  return nullptr;
}

const Definition& DefinitionOf(const Object& object) {
  return *std::visit([](const Definition& definition) { return &definition; }, object);
}

Definition& DefinitionOf(Object& object) {
  return *std::visit([](Definition& definition) { return &definition; }, object);
}

TypeInfo DescribeUserType(const UserType& type) {
  TypeInfo info{.oid = type.oid,
                .name = type.name,
                .sql_name = parser::QuoteIdentifier(type.name),
                .array = type.array_type};
  std::visit(Overloaded{[&](const Enumeration& enumeration) {
               info.category = TypeCategory::kEnum;
               info.length = 4;
               info.labels = enumeration.labels;
             }},
             type.body);
  return info;
}

TypeInfo DescribeArrayOf(const UserType& type) {
  return {.oid = type.array_type,
          .name = "_" + type.name,
          .sql_name = parser::QuoteIdentifier(type.name) + "[]",
          .category = TypeCategory::kArray,
          .element = type.oid};
}

std::string_view KindName(RelationKind kind) {
  switch (kind) {
    case RelationKind::kTable: return "table";
    case RelationKind::kView: return "view";
    case RelationKind::kIndex: return "index";
    case RelationKind::kSequence: break;
  }
  return "sequence";
}

std::string_view KindName(const Object& object) {
  return std::visit(Overloaded{
                        [](const Database&) -> std::string_view { return "database"; },
                        [](const Role&) -> std::string_view { return "role"; },
                        [](const Schema&) -> std::string_view { return "schema"; },
                        [](const Relation& relation) { return KindName(relation.kind()); },
                        [](const Constraint&) -> std::string_view { return "constraint"; },
                        [](const UserType&) -> std::string_view { return "type"; },
                        [](const StatisticsObject&) -> std::string_view { return "statistics object"; },
                    },
                    object);
}

Privileges AllPrivileges(const Object& object) {
  return std::visit(Overloaded{
                        [](const Database&) { return kDatabasePrivileges; },
                        [](const Schema&) { return kSchemaPrivileges; },
                        [](const Relation& relation) {
                          return relation.sequence() ? kSequencePrivileges : kTablePrivileges;
                        },
                        [](const UserType&) { return kTypePrivileges; },
                        [](const Definition&) { return Privileges{0}; },
                    },
                    object);
}

Acl DefaultAcl(const Object& object) {
  const Oid owner = DefinitionOf(object).owner;
  Acl acl;
  if (std::holds_alternative<Database>(object)) AddGrant(acl, {kPublic, owner, kTemporary | kConnect});
  if (std::holds_alternative<UserType>(object)) AddGrant(acl, {kPublic, owner, kUsage});
  AddGrant(acl, {owner, owner, AllPrivileges(object)});
  return acl;
}

}  // namespace rigor::catalog
