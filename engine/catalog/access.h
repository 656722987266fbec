#pragma once

#include <span>
#include <vector>

#include "engine/catalog/snapshot.h"

namespace rigor::catalog {

// What a statement needs on one relation. A cached plan keeps these, and has them checked whenever the
// role or the catalog differs from that of the last check.
struct RelationUse {
  Oid relation = Oid::kNone;
  Oid as_role = Oid::kNone;  // The owner of the view that it is reached through; none for the current role.
  Privileges privileges = 0;
  // A privilege that is missing on the relation may be held on each of these columns instead, or on any
  // one column if its list is empty. Column 0 stands for all of them.
  std::vector<ColumnNumber> selected;
  std::vector<ColumnNumber> inserted;
  std::vector<ColumnNumber> updated;
};

// What one role may do in one database. The snapshot must outlive it. Cheap to make.
class Access {
 public:
  // A role that no longer exists has what PUBLIC has, and so does kPublic.
  Access(const Snapshot& snapshot, Oid database, Oid role);

  Oid role() const { return role_; }
  bool superuser() const { return superuser_; }

  // Each is true of a superuser. The first is also what makes a role count as an object's owner.
  bool HasPrivilegesOf(Oid role) const;  // Through memberships that inherit.
  bool IsMemberOf(Oid role) const;       // Through any: it may SET ROLE.
  bool IsAdminOf(Oid role) const;

  // What the role holds, and what it may grant. Requires that the object exists.
  Privileges Held(Oid object) const;
  Privileges Grantable(Oid object) const;
  // The same for a column, counting what is held on its whole relation.
  Privileges Held(const Relation& relation, ColumnNumber column) const;
  Privileges Grantable(const Relation& relation, ColumnNumber column) const;

  // Whether the use is allowed. Ignores `as_role`.
  bool Allows(const RelationUse& use) const;

  // These throw 42501.
  void RequireAny(Oid object, Privileges privileges) const;
  void RequireOwner(Oid object) const;
  void Require(std::span<const RelationUse> uses) const;

  // The role and those whose privileges it has, nearest first.
  std::vector<Oid> InheritedRoles() const;

 private:
  std::vector<Oid> Reachable(bool inheriting_only) const;
  AclItem Collect(const Acl& acl, Oid owner) const;
  AclItem Collect(const Object& object) const;

  const Snapshot* snapshot_;
  Oid database_;
  Oid role_;
  bool superuser_;
};

}  // namespace rigor::catalog
