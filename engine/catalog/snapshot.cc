#include "engine/catalog/snapshot.h"

#include <algorithm>
#include <utility>

#include "common/error.h"
#include "common/overloaded.h"
#include "engine/catalog/persistent_map.h"

namespace rigor::catalog {
namespace {

// Each kind of object has its own names.
struct NameKey {
  size_t kind;  // The alternative of Object.
  Oid parent;
  std::string_view name;  // A view of the object that the key maps to.

  auto operator<=>(const NameKey&) const = default;
};

template <typename Kind>
size_t KindIndex() {
  static const size_t index = Object(std::in_place_type<Kind>).index();
  return index;
}

NameKey NameKeyOf(const Object& object) {
  const Definition& definition = DefinitionOf(object);
  return {object.index(), definition.parent, definition.name};
}

bool HasPart(const Relation& relation, Oid part) {
  return part != Oid::kNone &&
         (relation.row_type == part || (relation.view() && relation.view()->rule_oid == part));
}

// The oids by which this object must be found: those of what it depends on, and those of its parts.
std::vector<Oid> LinksOf(const Object& object) {
  std::vector<Oid> links;
  for (const Dependency& dependency : DependenciesOf(object)) links.push_back(dependency.referenced.object);
  const auto* relation = std::get_if<Relation>(&object);
  if (relation != nullptr && relation->index() != nullptr) links.push_back(relation->index()->table);
  if (relation != nullptr && relation->row_type != Oid::kNone) links.push_back(relation->row_type);
  if (relation != nullptr && relation->view() != nullptr && !relation->system())
    links.push_back(relation->view()->rule_oid);
  if (const auto* schema = std::get_if<Schema>(&object)) links.push_back(schema->parent);
  std::ranges::sort(links);
  links.erase(std::unique(links.begin(), links.end()), links.end());
  return links;
}

}  // namespace

struct Snapshot::Maps {
  PersistentMap<Oid, ObjectPtr> objects;
  PersistentMap<NameKey, ObjectPtr> names;
  PersistentMap<std::pair<Oid, Oid>, ObjectPtr> links;  // By referenced object, then dependent one.
  PersistentMap<std::pair<std::string_view, Oid>, ObjectPtr> constraint_names;
  PersistentMap<Oid, std::shared_ptr<const TypeInfo>> types;
  PersistentMap<Oid, uint64_t> relation_versions;
  size_t object_count = 0;

  void Add(const ObjectPtr& object) {
    const Definition& definition = DefinitionOf(*object);
    objects.Put(definition.oid, object);
    ++object_count;
    names.Put(NameKeyOf(*object), object);
    for (const Oid referenced : LinksOf(*object)) links.Put({referenced, definition.oid}, object);
    if (const auto* type = std::get_if<UserType>(object.get())) {
      objects.Put(type->array_type, object);
      types.Put(type->oid, std::make_shared<TypeInfo>(DescribeUserType(*type)));
      types.Put(type->array_type, std::make_shared<TypeInfo>(DescribeArrayOf(*type)));
    }
    if (std::holds_alternative<Constraint>(*object)) {
      constraint_names.Put({definition.name, definition.oid}, object);
    }
  }

  void Remove(Oid oid) {
    const ObjectPtr* found = objects.Find(oid);
    if (found == nullptr) return;
    const ObjectPtr object = *found;
    objects.Erase(oid);
    --object_count;
    if (relation_versions.Find(oid) != nullptr) relation_versions.Erase(oid);
    // An earlier change of the same batch may have given the name to another object.
    const ObjectPtr* named = names.Find(NameKeyOf(*object));
    if (named != nullptr && *named == object) names.Erase(NameKeyOf(*object));
    for (const Oid referenced : LinksOf(*object)) links.Erase({referenced, oid});
    if (const auto* type = std::get_if<UserType>(object.get())) {
      objects.Erase(type->array_type);
      types.Erase(type->oid);
      types.Erase(type->array_type);
    }
    if (const auto* constraint = std::get_if<Constraint>(object.get())) {
      constraint_names.Erase({constraint->name, oid});
    }
  }

  template <typename Kind>
  const Kind* Named(Oid parent, std::string_view name) const {
    const ObjectPtr* found = names.Find({KindIndex<Kind>(), parent, name});
    return found == nullptr ? nullptr : &std::get<Kind>(**found);
  }

  template <typename Kind>
  std::vector<const Kind*> Children(Oid parent) const {
    std::vector<const Kind*> children;
    const NameKey first{KindIndex<Kind>(), parent, ""};
    names.VisitFrom(first, [&](const NameKey& key, const ObjectPtr& object) {
      if (key.kind != first.kind || key.parent != parent) return false;
      children.push_back(&std::get<Kind>(*object));
      return true;
    });
    return children;
  }

  std::vector<const Object*> Linked(Oid referenced) const {
    std::vector<const Object*> linked;
    links.VisitFrom({referenced, Oid::kNone}, [&](const std::pair<Oid, Oid>& key, const ObjectPtr& object) {
      if (key.first != referenced) return false;
      linked.push_back(object.get());
      return true;
    });
    return linked;
  }

  template <typename Kind, typename Test>
  std::vector<const Kind*> LinkedIf(Oid referenced, const Test& test) const {
    std::vector<const Kind*> matches;
    for (const Object* object : Linked(referenced)) {
      const auto* candidate = std::get_if<Kind>(object);
      if (candidate != nullptr && test(*candidate)) matches.push_back(candidate);
    }
    return matches;
  }
};

Snapshot::Snapshot() : maps_(std::make_unique<Maps>()) {}

Snapshot::~Snapshot() = default;

SnapshotPtr Snapshot::With(const std::vector<ObjectChange>& changes, uint64_t version) const {
  auto next = std::make_shared<Snapshot>();
  *next->maps_ = *maps_;
  next->version_ = version;
  next->shared_version_ = shared_version_;
  for (const ObjectChange& change : changes) {
    if (const Object* old = next->FindObject(change.oid)) next->NoteChangeOf(*old);
    next->maps_->Remove(change.oid);
    if (!change.object) continue;
    next->maps_->Add(change.object);
    next->NoteChangeOf(*change.object);
  }
  return next;
}

void Snapshot::NoteChangeOf(const Object& object) {
  const auto touch = [&](Oid relation) {
    if (FindObject(relation) != nullptr && VersionOf(relation) != version_)
      maps_->relation_versions.Put(relation, version_);
  };
  const auto touch_tables_of = [&](const Constraint& constraint) {
    touch(constraint.table());
    if (constraint.references) touch(constraint.references->table);
  };
  std::visit(Overloaded{
                 touch_tables_of,
                 [&](const Relation& relation) {
                   touch(relation.oid);
                   if (const Index* index = relation.index()) touch(index->table);
                   for (const Object* linked : maps_->Linked(relation.oid)) {
                     if (const auto* constraint = std::get_if<Constraint>(linked))
                       touch_tables_of(*constraint);
                   }
                 },
                 [&](const Schema& schema) {
                   if (!schema.temporary) shared_version_ = version_;
                 },
                 [](const StatisticsObject&) {},
                 [&](const Definition&) { shared_version_ = version_; },
             },
             object);
}

uint64_t Snapshot::VersionOf(Oid relation) const {
  const uint64_t* version = maps_->relation_versions.Find(relation);
  return version != nullptr ? *version : 0;
}

size_t Snapshot::object_count() const { return maps_->object_count; }

const Object* Snapshot::FindObject(Oid oid) const {
  const ObjectPtr* found = maps_->objects.Find(oid);
  return found == nullptr ? nullptr : found->get();
}

const Object& Snapshot::GetObject(Oid oid) const {
  const Object* object = FindObject(oid);
  if (object == nullptr) throw SqlError(sqlstate::kUndefinedObject, "object {} does not exist", Raw(oid));
  return *object;
}

const TypeInfo* Snapshot::FindTypeInfo(Oid type) const {
  const auto* found = maps_->types.Find(type);
  return found == nullptr ? nullptr : found->get();
}

const Database* Snapshot::FindDatabase(std::string_view name) const {
  return maps_->Named<Database>(Oid::kNone, name);
}

const Role* Snapshot::FindRole(std::string_view name) const { return maps_->Named<Role>(Oid::kNone, name); }

const Schema* Snapshot::FindSchema(Oid database, std::string_view name) const {
  const auto* schema = maps_->Named<Schema>(database, name);
  return schema != nullptr ? schema : maps_->Named<Schema>(Oid::kNone, name);
}

const Relation* Snapshot::FindRelation(Oid schema, std::string_view name) const {
  return maps_->Named<Relation>(schema, name);
}

const UserType* Snapshot::FindUserType(Oid schema, std::string_view name) const {
  return maps_->Named<UserType>(schema, name);
}

const Constraint* Snapshot::FindConstraint(Oid table, std::string_view name) const {
  return maps_->Named<Constraint>(table, name);
}

const StatisticsObject* Snapshot::FindStatistics(Oid schema, std::string_view name) const {
  return maps_->Named<StatisticsObject>(schema, name);
}

const Relation* Snapshot::FindRelationOfPart(Oid part) const {
  if (part < kFirstUserOid || FindObject(part) != nullptr) return nullptr;
  const auto found =
      maps_->LinkedIf<Relation>(part, [&](const Relation& relation) { return HasPart(relation, part); });
  return found.empty() ? nullptr : found.front();
}

std::vector<const Database*> Snapshot::Databases() const { return maps_->Children<Database>(Oid::kNone); }

std::vector<const Role*> Snapshot::Roles() const { return maps_->Children<Role>(Oid::kNone); }

std::vector<const Schema*> Snapshot::Schemas(Oid database) const {
  std::vector<const Schema*> schemas = maps_->Children<Schema>(Oid::kNone);
  for (const Schema* schema : maps_->Children<Schema>(database)) schemas.push_back(schema);
  return schemas;
}

std::vector<const Relation*> Snapshot::Relations(Oid schema) const {
  return maps_->Children<Relation>(schema);
}

std::vector<const UserType*> Snapshot::UserTypes(Oid schema) const {
  return maps_->Children<UserType>(schema);
}

std::vector<const Constraint*> Snapshot::Constraints(Oid table) const {
  return maps_->Children<Constraint>(table);
}

std::vector<const StatisticsObject*> Snapshot::StatisticsIn(Oid schema) const {
  return maps_->Children<StatisticsObject>(schema);
}

std::vector<const StatisticsObject*> Snapshot::StatisticsOn(Oid table) const {
  return maps_->LinkedIf<StatisticsObject>(
      table, [&](const StatisticsObject& statistics) { return statistics.table == table; });
}

std::vector<const Relation*> Snapshot::Indexes(Oid table) const {
  return maps_->LinkedIf<Relation>(
      table, [&](const Relation& relation) { return relation.index() && relation.index()->table == table; });
}

std::vector<const Constraint*> Snapshot::ForeignKeysTo(Oid table) const {
  return maps_->LinkedIf<Constraint>(table, [&](const Constraint& constraint) {
    return constraint.references && constraint.references->table == table;
  });
}

std::vector<const Relation*> Snapshot::OwnedSequences(Oid table) const {
  return maps_->LinkedIf<Relation>(table, [](const Relation& relation) { return relation.sequence(); });
}

std::vector<const Constraint*> Snapshot::ConstraintsNamed(Oid schema, std::string_view name) const {
  std::vector<const Constraint*> matches;
  maps_->constraint_names.VisitFrom({name, Oid::kNone}, [&](const auto& key, const ObjectPtr& object) {
    if (key.first != name) return false;
    const auto& constraint = std::get<Constraint>(*object);
    const auto* table = Find<Relation>(constraint.table());
    if (table != nullptr && table->parent == schema) matches.push_back(&constraint);
    return true;
  });
  return matches;
}

std::vector<Dependency> Snapshot::Dependents(Oid referenced) const {
  std::vector<Dependency> dependents;
  for (const Object* object : maps_->Linked(referenced)) {
    for (const Dependency& dependency : DependenciesOf(*object)) {
      if (dependency.referenced.object == referenced) dependents.push_back(dependency);
    }
  }
  return dependents;
}

std::vector<const Object*> Snapshot::Attached(Oid oid) const { return maps_->Linked(oid); }

const Constraint* Snapshot::PrimaryKey(Oid table) const {
  for (const Constraint* constraint : Constraints(table)) {
    if (constraint->kind == ConstraintKind::kPrimaryKey) return constraint;
  }
  return nullptr;
}

bool Snapshot::IsTemporary(const Object& object) const {
  if (const auto* schema = std::get_if<Schema>(&object)) return schema->temporary;
  const Object* parent = FindObject(DefinitionOf(object).parent);
  return parent != nullptr && IsTemporary(*parent);
}

Oid Snapshot::DatabaseOf(Oid oid) const {
  const Object* object = FindObject(oid);
  while (object != nullptr && !std::holds_alternative<Database>(*object)) {
    object = FindObject(DefinitionOf(*object).parent);
  }
  return object == nullptr ? Oid::kNone : DefinitionOf(*object).oid;
}

}  // namespace rigor::catalog
