#include "engine/catalog/access.h"

#include <algorithm>

#include "common/error.h"

namespace rigor::catalog {
namespace {

// Whether `privilege` is held on the listed columns, in the sense of RelationUse.
bool HeldOnColumns(const Access& access, const Relation& relation, const std::vector<ColumnNumber>& numbers,
                   Privileges privilege) {
  const auto held = [&](const Column& column) {
    return !column.dropped && (access.Held(relation, column.number) & privilege) != 0;
  };
  const auto held_or_dropped = [&](const Column& column) { return column.dropped || held(column); };
  if (numbers.empty()) return std::ranges::any_of(relation.columns, held);
  return std::ranges::all_of(numbers, [&](ColumnNumber number) {
    if (number > 0) return held(relation.column(number));
    return std::ranges::any_of(relation.columns, held) &&
           std::ranges::all_of(relation.columns, held_or_dropped);
  });
}

SqlError PermissionDenied(const Object& object) {
  return SqlError(sqlstate::kInsufficientPrivilege, "permission denied for {} {}", KindName(object),
                  DefinitionOf(object).name);
}

}  // namespace

Access::Access(const Snapshot& snapshot, Oid database, Oid role)
    : snapshot_(&snapshot), database_(database), role_(role) {
  const auto* definition = snapshot.Find<Role>(role);
  superuser_ = definition != nullptr && definition->superuser;
}

std::vector<Oid> Access::Reachable(bool inheriting_only) const {
  const auto* database = snapshot_->Find<Database>(database_);
  std::vector<Oid> roles{role_};
  const auto add = [&](Oid role) {
    if (std::ranges::find(roles, role) == roles.end()) roles.push_back(role);
  };
  for (size_t next = 0; next < roles.size();) {
    const auto* role = snapshot_->Find<Role>(roles[next++]);
    if (role == nullptr || (inheriting_only && !role->inherit)) continue;
    for (const Membership& membership : role->member_of) add(membership.role);
    if (database != nullptr && database->owner == role->oid) add(kDatabaseOwnerRole);
  }
  return roles;
}

std::vector<Oid> Access::InheritedRoles() const { return Reachable(true); }

bool Access::HasPrivilegesOf(Oid role) const {
  return superuser_ || role == role_ || std::ranges::count(Reachable(true), role) > 0;
}

bool Access::IsMemberOf(Oid role) const {
  return superuser_ || role == role_ || std::ranges::count(Reachable(false), role) > 0;
}

bool Access::IsAdminOf(Oid role) const {
  if (superuser_) return true;
  for (const Oid reached : Reachable(false)) {
    const auto* member = snapshot_->Find<Role>(reached);
    if (member == nullptr) continue;
    for (const Membership& membership : member->member_of) {
      if (membership.role == role && membership.admin) return true;
    }
  }
  return false;
}

AclItem Access::Collect(const Acl& acl, Oid owner) const {
  const std::vector<Oid> roles = InheritedRoles();
  AclItem total;
  for (const AclItem& item : acl) {
    if (item.grantee != kPublic && std::ranges::find(roles, item.grantee) == roles.end()) continue;
    total.privileges |= item.privileges;
    total.grantable |= item.grantable;
  }
  // An owner may revoke its own privileges, but never its right to grant them.
  if (std::ranges::find(roles, owner) != roles.end()) total.grantable = ~Privileges{0};
  return total;
}

AclItem Access::Collect(const Object& object) const {
  const Privileges all = AllPrivileges(object);
  if (superuser_) return {.privileges = all, .grantable = all};
  const Definition& definition = DefinitionOf(object);
  AclItem total = definition.acl ? Collect(*definition.acl, definition.owner)
                                 : Collect(DefaultAcl(object), definition.owner);
  const bool is_relation = std::holds_alternative<Relation>(object);
  const auto* schema = std::get_if<Schema>(&object);
  if (is_relation || schema != nullptr) {
    if (HasPrivilegesOf(kReadAllDataRole)) total.privileges |= is_relation ? kSelect : kUsage;
    if (HasPrivilegesOf(kWriteAllDataRole))
      total.privileges |= is_relation ? kInsert | kUpdate | kDelete : kUsage;
  }
  total.privileges &= all;
  total.grantable &= all;
  return total;
}

Privileges Access::Held(Oid object) const { return Collect(snapshot_->GetObject(object)).privileges; }

Privileges Access::Grantable(Oid object) const { return Collect(snapshot_->GetObject(object)).grantable; }

Privileges Access::Held(const Relation& relation, ColumnNumber column) const {
  return (Held(relation.oid) | Collect(relation.column(column).acl, relation.owner).privileges) &
         kColumnPrivileges;
}

Privileges Access::Grantable(const Relation& relation, ColumnNumber column) const {
  return (Grantable(relation.oid) | Collect(relation.column(column).acl, relation.owner).grantable) &
         kColumnPrivileges;
}

bool Access::Allows(const RelationUse& use) const {
  if (superuser_) return true;
  const Privileges missing = use.privileges & ~Held(use.relation);
  if ((missing & ~(kSelect | kInsert | kUpdate)) != 0) return false;
  const auto& relation = snapshot_->Get<Relation>(use.relation);
  const auto satisfied = [&](Privileges privilege, const std::vector<ColumnNumber>& columns) {
    return (missing & privilege) == 0 || HeldOnColumns(*this, relation, columns, privilege);
  };
  return satisfied(kSelect, use.selected) && satisfied(kInsert, use.inserted) &&
         satisfied(kUpdate, use.updated);
}

void Access::RequireAny(Oid object, Privileges privileges) const {
  if (!superuser_ && (Held(object) & privileges) == 0) throw PermissionDenied(snapshot_->GetObject(object));
}

void Access::RequireOwner(Oid object) const {
  const Object& found = snapshot_->GetObject(object);
  const Definition& definition = DefinitionOf(found);
  if (HasPrivilegesOf(definition.owner)) return;
  throw SqlError(sqlstate::kInsufficientPrivilege, "must be owner of {} {}", KindName(found),
                 definition.name);
}

void Access::Require(std::span<const RelationUse> uses) const {
  for (const RelationUse& use : uses) {
    const bool allowed =
        use.as_role == Oid::kNone ? Allows(use) : Access(*snapshot_, database_, use.as_role).Allows(use);
    if (!allowed) throw PermissionDenied(snapshot_->GetObject(use.relation));
  }
}

}  // namespace rigor::catalog
