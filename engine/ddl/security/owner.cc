#include "engine/ddl/security/owner.h"

#include <set>
#include <utility>

#include "engine/ddl/drop.h"
#include "engine/ddl/security/grant.h"
#include "engine/ddl/security/role.h"
#include "engine/ddl/statements.h"

namespace rigor::ddl {
namespace {

void SetOwner(Command& command, Oid oid, Oid owner) {
  command.editor().LockForChange(oid);
  catalog::Object object = command.catalog().GetObject(oid);
  catalog::Definition& definition = DefinitionOf(object);
  const Oid old_owner = std::exchange(definition.owner, owner);
  if (definition.acl) ReplaceOwner(*definition.acl, old_owner, owner);
  if (auto* relation = std::get_if<Relation>(&object)) {
    for (Column& column : relation->columns) ReplaceOwner(column.acl, old_owner, owner);
  }
  command.editor().Put(std::move(object));
}

// An index or an owned sequence always has its table's owner.
bool FollowsTable(const Relation& relation) {
  return relation.index() || (relation.sequence() && relation.sequence()->owned_by.object != Oid::kNone);
}

// The new owner must be one that could have created the object.
void RequireMayGiveAway(Command& command, const catalog::Object& object, const catalog::Role& owner) {
  if (command.access().superuser()) return;
  const catalog::Definition& definition = DefinitionOf(object);
  command.access().RequireOwner(definition.oid);
  command.RequireMemberOf(owner);
  if (std::holds_alternative<catalog::Database>(object)) {
    RequireCreateDatabase(command, "change owner of");
  } else if (std::holds_alternative<catalog::Schema>(object)) {
    command.access().RequireAny(command.database(), catalog::kCreate);
  } else if (definition.parent != command.scope().temporary_schema()) {
    catalog::Access(command.catalog(), command.database(), owner.oid)
        .RequireAny(definition.parent, catalog::kCreate);
  }
}

// What depends on the role in this database, and the databases themselves.
std::vector<catalog::Dependency> LocalDependents(Command& command, const ast::RoleSpec& name,
                                                 std::string_view verb) {
  const catalog::Role& role = command.GetRole(name);
  if (!command.access().HasPrivilegesOf(role.oid)) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied to {} objects", verb);
  }
  if (role.oid < catalog::kFirstUserOid) {
    throw SqlError(sqlstate::kDependentObjectsStillExist,
                   "cannot {} objects owned by role {} because they are required by the database system",
                   verb, role.name);
  }
  std::vector<catalog::Dependency> dependents = command.catalog().Dependents(role.oid);
  std::erase_if(dependents, [&](const catalog::Dependency& dependency) {
    const Oid oid = dependency.dependent.object;
    const Oid database = command.catalog().DatabaseOf(oid);
    const auto* relation = command.catalog().Find<Relation>(oid);
    return dependency.kind == catalog::DependencyKind::kMention ||
           (database != command.database() && database != oid && database != Oid::kNone) ||
           (dependency.kind == catalog::DependencyKind::kOwner && relation != nullptr &&
            FollowsTable(*relation));
  });
  return dependents;
}

}  // namespace

void ChangeOwner(Command& command, Oid object, const catalog::Role& owner) {
  const catalog::Object& found = command.catalog().GetObject(object);
  if (DefinitionOf(found).owner == owner.oid) return;
  const auto* relation = std::get_if<Relation>(&found);
  if (relation != nullptr && relation->index()) {
    command.Warn(sqlstate::kWrongObjectType,
                 fmt::format("cannot change owner of index \"{}\"", relation->name));
    return;
  }
  if (relation != nullptr && FollowsTable(*relation)) {
    throw SqlError(sqlstate::kFeatureNotSupported, "cannot change owner of sequence \"{}\"", relation->name)
        .Hint("Change the owner of its table instead.");
  }
  RequireMayGiveAway(command, found, owner);
  if (relation != nullptr) {
    command.editor().LockRelation(*relation, lock::Mode::kAccessExclusive);
    for (const Relation* index : command.catalog().Indexes(object)) SetOwner(command, index->oid, owner.oid);
    for (const Relation* sequence : command.catalog().OwnedSequences(object))
      SetOwner(command, sequence->oid, owner.oid);
  }
  SetOwner(command, object, owner.oid);
}

void Run(Command& command, const ast::AlterOwner& statement) {
  const catalog::Role& owner = command.GetRole(statement.owner);
  ChangeOwner(command, command.GetObject(statement.kind, statement.name), owner);
}

void Run(Command& command, const ast::ReassignOwned& statement) {
  const catalog::Role& owner = command.GetRole(statement.new_owner);
  if (!command.access().HasPrivilegesOf(owner.oid)) {
    throw SqlError(sqlstate::kInsufficientPrivilege, "permission denied to reassign objects");
  }
  for (const ast::RoleSpec& name : statement.roles) {
    for (const catalog::Dependency& dependency : LocalDependents(command, name, "reassign")) {
      if (dependency.kind == catalog::DependencyKind::kOwner)
        ChangeOwner(command, dependency.dependent.object, owner);
    }
  }
}

void Run(Command& command, const ast::DropOwned& statement) {
  std::vector<Address> owned;
  for (const ast::RoleSpec& name : statement.roles) {
    const Oid role = command.GetRole(name).oid;
    std::set<Oid> granted;
    for (const catalog::Dependency& dependency : LocalDependents(command, name, "drop")) {
      const Oid oid = dependency.dependent.object;
      if (dependency.kind == catalog::DependencyKind::kAcl) {
        if (granted.insert(oid).second) RevokeEverything(command, oid, role);
      } else if (command.catalog().Find<catalog::Database>(oid) == nullptr) {
        owned.push_back({oid});
      }
    }
    command.editor().Modify<catalog::Role>(role, [&](catalog::Role& changed) {
      std::erase_if(changed.default_privileges, [&](const catalog::DefaultPrivileges& item) {
        return item.database == command.database();
      });
    });
  }
  DropObjects(command, owned, statement.cascade);
}

}  // namespace rigor::ddl
