#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/catalog/access.h"
#include "engine/catalog/snapshot.h"

namespace rigor::catalog {

// What decides how a name is resolved: the database, the role and the search path.
struct Viewpoint {
  Oid database = Oid::kNone;
  Oid role = Oid::kNone;  // The current one.
  // The setting's entries, unquoted. They may be "$user" and "pg_temp", or name no schema.
  std::vector<std::string> search_path;
  std::string temporary_schema;  // What the session's is called, once it exists: see TemporarySchemaName.

  bool operator==(const Viewpoint&) const = default;
};

std::string TemporarySchemaName(int32_t backend_id);

// A snapshot as one role sees it through a search path: all that binding a statement needs. Immutable, so
// threads may share it. Two with the same version, database, role and path resolve every name alike.
//
// Where a function takes a schema's name, an empty one means the search path.
class Scope {
 public:
  Scope(SnapshotPtr snapshot, Viewpoint viewpoint);

  const Snapshot& snapshot() const { return *snapshot_; }
  const SnapshotPtr& shared_snapshot() const { return snapshot_; }
  const Viewpoint& viewpoint() const { return viewpoint_; }
  Oid database() const { return viewpoint_.database; }
  Oid role() const { return viewpoint_.role; }
  const Access& access() const { return access_; }

  // The schemas that are searched, in order: those that exist and that the role may use, with the
  // temporary one and pg_catalog in front unless the setting places them.
  std::span<const Oid> path() const { return path_; }
  // Only those that the setting names. The first is current_schema().
  std::span<const Oid> explicit_path() const { return std::span(path_).subspan(implicit_count_); }
  Oid temporary_schema() const { return temporary_schema_; }  // None until the session has one.

  // Null if there is none. Knows "pg_temp". Checks no privilege.
  const Schema* FindSchema(std::string_view name) const;
  // Throws 3F000 if there is none, and 42501 if the role may not use it.
  const Schema& GetSchema(std::string_view name) const;

  // Null if it or its schema is absent. Throws 42501 if the role may not use the schema that is named, and
  // 0A000 for another session's temporary relation.
  const Relation* FindRelation(std::string_view schema, std::string_view name) const;
  // As FindRelation, but throws 42P01 if it is absent.
  const Relation& GetRelation(std::string_view schema, std::string_view name) const;
  // As FindRelation. Built-in types are not in the catalog, and the caller tries them first.
  const UserType* FindUserType(std::string_view schema, std::string_view name) const;
  // As FindRelation.
  const StatisticsObject* FindStatistics(std::string_view schema, std::string_view name) const;

  // Whether the bare name finds it.
  bool IsVisible(const Relation& relation) const;
  bool IsVisible(const UserType& type) const;
  bool IsVisible(const StatisticsObject& statistics) const;

  // Quoted as needed, and qualified unless it is visible: how regclass shows it.
  std::string DisplayName(const Relation& relation) const;
  std::string DisplayName(const UserType& type) const;

  // As messages name it: "table t", "column a of table t", "constraint c on table t".
  std::string Describe(Address address) const;

  // This scope for stored SQL, which names everything in full and was checked when it was written: its
  // path is empty, and it needs no privilege on schemas.
  Scope ForStoredSql() const;

 private:
  const Schema* FindUsableSchema(std::string_view name) const;
  std::string Qualify(const Definition& definition, bool visible) const;

  SnapshotPtr snapshot_;
  Viewpoint viewpoint_;
  Access access_;
  std::vector<Oid> path_;
  size_t implicit_count_ = 0;
  Oid temporary_schema_ = Oid::kNone;
  bool trusted_ = false;
};

using ScopePtr = std::shared_ptr<const Scope>;

}  // namespace rigor::catalog
