#include "engine/system/system_catalog.h"

#include <utility>

#include "common/check.h"
#include "engine/system/functions/functions.h"
#include "engine/system/relations/relations.h"

namespace rigor::system {
namespace {

catalog::Relation DefinitionFor(Oid oid, const SystemRelation& declared) {
  catalog::Relation definition{
      {oid, std::string(declared.heading.name), declared.heading.schema, catalog::kBootstrapRole}};
  definition.acl = {{catalog::kBootstrapRole, catalog::kBootstrapRole, catalog::kTablePrivileges}};
  if (!declared.heading.superuser_only)
    definition.acl->push_back({catalog::kPublic, catalog::kBootstrapRole, catalog::kSelect});
  if (!declared.query.empty()) definition.body = catalog::View{{declared.query}};
  for (const SystemColumn& column : declared.columns) {
    const auto number = static_cast<catalog::ColumnNumber>(definition.columns.size() + 1);
    definition.columns.push_back({number, std::string(column.name), {column.type}});
  }
  return definition;
}

}  // namespace

SystemCatalog::SystemCatalog() {
  for (const auto group : {TableCatalogs, ConstraintCatalogs, TypeCatalogs, FunctionCatalogs, RoleCatalogs,
                           DependencyCatalogs, EmptyCatalogs, InformationSchema, LockViews}) {
    for (SystemRelation& relation : group()) Add(std::move(relation));
  }
}

Oid SystemCatalog::Add(SystemRelation relation) {
  const Oid oid = relation.heading.oid != Oid::kNone ? relation.heading.oid : Oid{next_oid_++};
  Entry entry{std::move(relation)};
  for (size_t position = 0; position < entry.declared.columns.size(); ++position) {
    if (entry.declared.columns[position].key) entry.keys.push_back(position);
  }
  RIGOR_CHECK(entries_.emplace(oid, std::move(entry)).second);
  return oid;
}

std::vector<catalog::Relation> SystemCatalog::Definitions() const {
  std::vector<catalog::Relation> definitions;
  definitions.reserve(entries_.size());
  for (const auto& [oid, entry] : entries_) definitions.push_back(DefinitionFor(oid, entry.declared));
  return definitions;
}

std::span<const size_t> SystemCatalog::Keys(Oid relation) const {
  const auto found = entries_.find(relation);
  return found != entries_.end() ? found->second.keys : std::span<const size_t>();
}

exec::SystemRows SystemCatalog::Read(Oid relation, Context& context,
                                     const exec::SystemRequest& request) const {
  const auto& list = entries_.at(relation).declared.list;
  return list ? Read(relation, context, request, list) : exec::SystemRows();
}

exec::SystemRows SystemCatalog::Read(Oid relation, Context& context, const exec::SystemRequest& request,
                                     absl::FunctionRef<void(SystemScan&)> list) const {
  SystemScan scan(context, entries_.at(relation).declared.columns, request);
  list(scan);
  return scan.TakeRows();
}

void AddSystemFunctions(StatementFunctions& functions) {
  AddObjectFunctions(functions);
  AddDefinitionFunctions(functions);
  AddPrivilegeFunctions(functions);
  AddSizeFunctions(functions);
  AddAdvisoryLockFunctions(functions);
}

}  // namespace rigor::system
