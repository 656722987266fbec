#include "engine/catalog/definitions.h"

#include <array>

#include "common/overloaded.h"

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

std::string_view KindName(RelationKind kind) {
  static constexpr std::array<std::string_view, 4> kNames{"table", "view", "index", "sequence"};
  return kNames[Raw(kind)];
}

std::string_view KindName(const Object& object) {
  return std::visit(Overloaded{
                        [](const Database&) -> std::string_view { return "database"; },
                        [](const Role&) -> std::string_view { return "role"; },
                        [](const Schema&) -> std::string_view { return "schema"; },
                        [](const Relation& relation) { return KindName(relation.kind()); },
                        [](const Constraint&) -> std::string_view { return "constraint"; },
                        [](const Enum&) -> std::string_view { return "type"; },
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
                        [](const Enum&) { return kTypePrivileges; },
                        [](const Definition&) { return Privileges{0}; },
                    },
                    object);
}

Acl DefaultAcl(const Object& object) {
  const Oid owner = DefinitionOf(object).owner;
  Acl acl;
  if (std::holds_alternative<Database>(object)) AddGrant(acl, {kPublic, owner, kTemporary | kConnect});
  if (std::holds_alternative<Enum>(object)) AddGrant(acl, {kPublic, owner, kUsage});
  AddGrant(acl, {owner, owner, AllPrivileges(object)});
  return acl;
}

}  // namespace rigor::catalog
