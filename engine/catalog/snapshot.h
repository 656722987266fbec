#pragma once

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "engine/catalog/definitions.h"
#include "engine/catalog/dependency.h"

namespace rigor::catalog {

// One object made, changed or (with a null `object`) dropped.
struct ObjectChange {
  Oid oid = Oid::kNone;
  ObjectPtr object;
};

class Snapshot;
using SnapshotPtr = std::shared_ptr<const Snapshot>;

// Every database's definitions at one moment. Immutable, so any thread may read it, and cheap to keep:
// snapshots share all that they have in common. Look-ups take logarithmic time and give null for what is
// absent. What they return lives as long as the snapshot.
class Snapshot {
 public:
  // An empty one.
  Snapshot();
  ~Snapshot();

  // A copy with the changes made in order, in time that grows with their number.
  SnapshotPtr With(const std::vector<ObjectChange>& changes, uint64_t version) const;

  // Snapshots of one catalog with the same version are the same, uncommitted ones included. Never 0.
  uint64_t version() const { return version_; }

  // These tell what is derived from definitions, such as a plan, whether it still holds in another snapshot
  // of the same catalog. It does if these agree, for every relation that it used.
  //
  // The version that last changed the relation, one of its indexes or constraints, or a table at the other
  // end of one of its foreign keys. 0 if there is no such relation.
  uint64_t VersionOf(Oid relation) const;
  // The version that last changed what any statement may depend on: a role, a database, a type, or a schema
  // that is not temporary.
  uint64_t shared_version() const { return shared_version_; }

  // Of all databases.
  size_t object_count() const;

  // A user type is also found by the oid of its array type.
  const Object* FindObject(Oid oid) const;
  template <typename Kind>
  const Kind* Find(Oid oid) const {
    return std::get_if<Kind>(FindObject(oid));
  }
  // These throw 42704 if it does not exist.
  template <typename Kind>
  const Kind& Get(Oid oid) const {
    return std::get<Kind>(GetObject(oid));
  }
  const Object& GetObject(Oid oid) const;

  // A user type or its array, as the types layer knows it. For CatalogLookup.
  const TypeInfo* FindTypeInfo(Oid type) const;

  const Database* FindDatabase(std::string_view name) const;
  const Role* FindRole(std::string_view name) const;
  const Schema* FindSchema(Oid database, std::string_view name) const;  // The system schemas too.
  const Relation* FindRelation(Oid schema, std::string_view name) const;
  const UserType* FindUserType(Oid schema, std::string_view name) const;
  const Constraint* FindConstraint(Oid table, std::string_view name) const;
  const StatisticsObject* FindStatistics(Oid schema, std::string_view name) const;
  // The table or view whose row type or rule has this oid.
  const Relation* FindRelationOfPart(Oid part) const;

  // These list in the order of names.
  std::vector<const Database*> Databases() const;
  std::vector<const Role*> Roles() const;
  std::vector<const Schema*> Schemas(Oid database) const;  // After the system schemas.
  std::vector<const Relation*> Relations(Oid schema) const;
  std::vector<const UserType*> UserTypes(Oid schema) const;
  std::vector<const Constraint*> Constraints(Oid table) const;
  std::vector<const StatisticsObject*> StatisticsIn(Oid schema) const;

  // These list in the order of oids, which is that of creation.
  std::vector<const Relation*> Indexes(Oid table) const;
  std::vector<const Constraint*> ForeignKeysTo(Oid table) const;
  std::vector<const Relation*> OwnedSequences(Oid table) const;
  std::vector<const StatisticsObject*> StatisticsOn(Oid table) const;
  std::vector<const Constraint*> ConstraintsNamed(Oid schema, std::string_view name) const;
  // The dependencies on the object or on any of its columns.
  std::vector<Dependency> Dependents(Oid referenced) const;

  // The objects that depend on it, with a table's indexes and a database's schemas.
  std::vector<const Object*> Attached(Oid oid) const;

  const Constraint* PrimaryKey(Oid table) const;

  // Whether it is a session's temporary schema or lies in one. The object itself need not be here.
  bool IsTemporary(const Object& object) const;

  // The database that holds the object, or is it. None for roles and for what all databases share.
  Oid DatabaseOf(Oid oid) const;

 private:
  struct Maps;

  // Call before an object is removed, and after one is added.
  void NoteChangeOf(const Object& object);

  std::unique_ptr<Maps> maps_;
  uint64_t version_ = 1;
  uint64_t shared_version_ = 1;
};

}  // namespace rigor::catalog
