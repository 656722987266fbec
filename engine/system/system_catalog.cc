#include "engine/system/system_catalog.h"

#include <absl/strings/str_split.h>

#include <algorithm>

#include "common/check.h"
#include "engine/exec/context.h"
#include "engine/system/functions/functions.h"
#include "engine/system/relations/relations.h"
#include "engine/types/io.h"

namespace rigor::system {

const Value* SystemScan::Wanted(std::string_view column) const {
  return lookup && relation.columns[lookup->position].name == column ? &lookup->value : nullptr;
}

SystemCatalog::SystemCatalog() {
  for (const auto& group : {TableCatalogs(), TypeCatalogs(), RoleCatalogs(), DependencyCatalogs(),
                            EmptyCatalogs(), InformationSchema(), LockViews()}) {
    for (const SystemRelation& relation : group) Add(relation);
  }
}

// "name type", "name* type" or "name type = value".
void SystemCatalog::AddColumn(Entry& entry, std::string_view declaration) {
  const std::vector<std::string> words = absl::StrSplit(std::string(declaration), ' ', absl::SkipEmpty());
  RIGOR_CHECK(words.size() == 2 || (words.size() == 4 && words[2] == "="));
  const TypeInfo* type = FindBuiltinType(words[1]);
  RIGOR_CHECK(type != nullptr);

  std::vector<catalog::Column>& columns = entry.definition.columns;
  std::string name = words[0];
  if (name.ends_with('*')) {
    name.pop_back();
    entry.keys.push_back(columns.size());
  }
  columns.push_back({static_cast<catalog::ColumnNumber>(columns.size() + 1), std::move(name), {type->oid}});
  std::optional<Value>& constant = entry.constants.emplace_back();
  if (words.size() == 4) {
    constant = words[3] == "null" ? Value() : ParseText(words[3] == "''" ? "" : words[3], {type->oid}, {});
  }
}

Oid SystemCatalog::Add(SystemRelation relation) {
  Entry entry{.produce = std::move(relation.produce)};
  catalog::Relation& definition = entry.definition;
  definition.oid = Oid{relation.oid != 0 ? relation.oid : next_oid_++};
  definition.name = relation.name;
  definition.parent = relation.schema;
  definition.owner = catalog::kBootstrapRole;
  definition.acl = {{catalog::kBootstrapRole, catalog::kBootstrapRole, catalog::kTablePrivileges}};
  if (!relation.superuser_only)
    definition.acl->push_back({catalog::kPublic, catalog::kBootstrapRole, catalog::kSelect});
  if (!relation.query.empty()) definition.body = catalog::View{{std::string(relation.query)}};
  const std::vector<std::string> columns = absl::StrSplit(std::string(relation.columns), ',');
  for (const std::string& column : columns) AddColumn(entry, column);
  const Oid oid = definition.oid;
  RIGOR_CHECK(entries_.emplace(oid, std::move(entry)).second);
  return oid;
}

std::vector<catalog::Relation> SystemCatalog::Definitions() const {
  std::vector<catalog::Relation> definitions;
  definitions.reserve(entries_.size());
  for (const auto& [oid, entry] : entries_) definitions.push_back(entry.definition);
  return definitions;
}

std::span<const size_t> SystemCatalog::Keys(Oid relation) const {
  const auto found = entries_.find(relation);
  return found != entries_.end() ? found->second.keys : std::span<const size_t>();
}

std::vector<Row> SystemCatalog::Read(Oid relation, Context& context,
                                     std::optional<SystemLookup> lookup) const {
  return Read(relation, context, std::move(lookup), [&](SystemScan& scan) {
    if (const RowProducer& produce = entries_.at(relation).produce) produce(scan);
  });
}

std::vector<Row> SystemCatalog::Read(Oid relation, Context& context, std::optional<SystemLookup> lookup,
                                     absl::FunctionRef<void(SystemScan&)> produce) const {
  const Entry& entry = entries_.at(relation);
  SystemScan scan{context, entry.definition, std::move(lookup)};
  produce(scan);

  std::vector<Row> rows;
  for (Row& produced : scan.rows) {
    context.waiter().Tick();
    Row row;
    row.reserve(entry.constants.size());
    size_t next = 0;
    for (const std::optional<Value>& constant : entry.constants) {
      row.push_back(constant ? Value(*constant) : std::move(produced.at(next++)));
    }
    RIGOR_CHECK(next == produced.size());
    produced = Row();
    if (!scan.lookup || row[scan.lookup->position] == scan.lookup->value) rows.push_back(std::move(row));
  }
  return rows;
}

void AddSystemFunctions(StatementFunctions& functions) {
  AddObjectFunctions(functions);
  AddDefinitionFunctions(functions);
  AddPrivilegeFunctions(functions);
  AddSizeFunctions(functions);
  AddAdvisoryLockFunctions(functions);
}

}  // namespace rigor::system
