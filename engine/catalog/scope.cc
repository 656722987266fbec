#include "engine/catalog/scope.h"

#include <algorithm>
#include <utility>

#include "common/error.h"
#include "parser/keywords.h"

namespace rigor::catalog {
namespace {

constexpr std::string_view kOwnTemporarySchema = "pg_temp";

}  // namespace

std::string TemporarySchemaName(int32_t backend_id) {
  return fmt::format("{}_{}", kOwnTemporarySchema, backend_id);
}

Scope::Scope(SnapshotPtr snapshot, Viewpoint viewpoint)
    : snapshot_(std::move(snapshot)),
      viewpoint_(std::move(viewpoint)),
      access_(*snapshot_, viewpoint_.database, viewpoint_.role) {
  if (const Schema* schema = FindSchema(viewpoint_.temporary_schema)) temporary_schema_ = schema->oid;
  const auto listed = [&](Oid schema) { return std::ranges::find(path_, schema) != path_.end(); };
  const auto* role = snapshot_->Find<Role>(viewpoint_.role);
  for (const std::string& entry : viewpoint_.search_path) {
    const Schema* schema = FindSchema(entry == "$user" && role != nullptr ? role->name : entry);
    if (schema == nullptr || listed(schema->oid)) continue;
    if (schema->oid == temporary_schema_ || (access_.Held(schema->oid) & kUsage) != 0) {
      path_.push_back(schema->oid);
    }
  }
  for (const Oid schema : {kCatalogSchema, temporary_schema_}) {
    if (schema == Oid::kNone || listed(schema)) continue;
    path_.insert(path_.begin(), schema);
    ++implicit_count_;
  }
}

const Schema* Scope::FindSchema(std::string_view name) const {
  if (name == kOwnTemporarySchema) return snapshot_->Find<Schema>(temporary_schema_);
  return snapshot_->FindSchema(database(), name);
}

const Schema* Scope::FindUsableSchema(std::string_view name) const {
  const Schema* schema = FindSchema(name);
  if (schema != nullptr && !trusted_ && schema->oid != temporary_schema_)
    access_.RequireAny(schema->oid, kUsage);
  return schema;
}

const Schema& Scope::GetSchema(std::string_view name) const {
  const Schema* schema = FindUsableSchema(name);
  if (schema == nullptr) throw SqlError(sqlstate::kInvalidSchemaName, "schema \"{}\" does not exist", name);
  return *schema;
}

const Relation* Scope::FindRelation(std::string_view schema, std::string_view name) const {
  const Relation* relation = nullptr;
  if (schema.empty()) {
    for (const Oid searched : path_) {
      relation = snapshot_->FindRelation(searched, name);
      if (relation != nullptr) break;
    }
  } else if (const Schema* named = FindUsableSchema(schema)) {
    relation = snapshot_->FindRelation(named->oid, name);
  }
  if (relation != nullptr && relation->temporary() && relation->parent != temporary_schema_ && !trusted_) {
    throw SqlError(sqlstate::kFeatureNotSupported, "cannot access temporary tables of other sessions");
  }
  return relation;
}

const Relation& Scope::GetRelation(std::string_view schema, std::string_view name) const {
  if (const Relation* relation = FindRelation(schema, name)) return *relation;
  throw SqlError(sqlstate::kUndefinedTable, "relation \"{}{}{}\" does not exist", schema,
                 schema.empty() ? "" : ".", name);
}

const UserType* Scope::FindUserType(std::string_view schema, std::string_view name) const {
  if (!schema.empty()) {
    const Schema* named = FindUsableSchema(schema);
    return named == nullptr ? nullptr : snapshot_->FindUserType(named->oid, name);
  }
  for (const Oid searched : path_) {
    if (const UserType* type = snapshot_->FindUserType(searched, name)) return type;
  }
  return nullptr;
}

const StatisticsObject* Scope::FindStatistics(std::string_view schema, std::string_view name) const {
  if (!schema.empty()) {
    const Schema* named = FindUsableSchema(schema);
    return named == nullptr ? nullptr : snapshot_->FindStatistics(named->oid, name);
  }
  for (const Oid searched : path_) {
    if (const StatisticsObject* statistics = snapshot_->FindStatistics(searched, name)) return statistics;
  }
  return nullptr;
}

bool Scope::IsVisible(const StatisticsObject& statistics) const {
  const StatisticsObject* found = FindStatistics("", statistics.name);
  return found != nullptr && found->oid == statistics.oid;
}

bool Scope::IsVisible(const Relation& relation) const {
  for (const Oid searched : path_) {
    if (searched == relation.parent) return true;
    if (snapshot_->FindRelation(searched, relation.name) != nullptr) return false;
  }
  return false;
}

bool Scope::IsVisible(const UserType& type) const {
  const UserType* found = FindUserType("", type.name);
  return found != nullptr && found->oid == type.oid;
}

std::string Scope::Qualify(const Definition& definition, bool visible) const {
  std::string name = parser::QuoteIdentifier(definition.name);
  if (visible) return name;
  return parser::QuoteIdentifier(snapshot_->Get<Schema>(definition.parent).name) + "." + name;
}

std::string Scope::DisplayName(const Relation& relation) const {
  return Qualify(relation, IsVisible(relation));
}

std::string Scope::DisplayName(const UserType& type) const { return Qualify(type, IsVisible(type)); }

std::string Scope::Describe(Address address) const {
  const Object& object = snapshot_->GetObject(address.object);
  if (const auto* relation = std::get_if<Relation>(&object)) {
    std::string whole = fmt::format("{} {}", KindName(object), DisplayName(*relation));
    if (address.column == 0) return whole;
    return fmt::format("column {} of {}", relation->column(address.column).name, whole);
  }
  if (const auto* constraint = std::get_if<Constraint>(&object)) {
    return fmt::format("constraint {} on {}", constraint->name, Describe({constraint->table()}));
  }
  if (const auto* type = std::get_if<UserType>(&object)) {
    return fmt::format("type {}{}", DisplayName(*type), address.object == type->array_type ? "[]" : "");
  }
  if (const auto* statistics = std::get_if<StatisticsObject>(&object)) {
    return fmt::format("{} {}", KindName(object), Qualify(*statistics, IsVisible(*statistics)));
  }
  return fmt::format("{} {}", KindName(object), DefinitionOf(object).name);
}

Scope Scope::ForStoredSql() const {
  Scope stored = *this;
  stored.viewpoint_.search_path.clear();
  stored.path_ = {kCatalogSchema};
  stored.implicit_count_ = 1;
  stored.trusted_ = true;
  return stored;
}

}  // namespace rigor::catalog
