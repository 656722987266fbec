#pragma once

#include <map>
#include <utility>

#include "engine/catalog/access.h"

namespace rigor::catalog {

// The grants on one object and its columns, as edges from grantor to grantee. A grant is *supported* while
// its grantor has the grant option by a chain of supported grants from the owner, or belongs to a role that
// does. An option on a relation counts for each of its columns. Column 0 means the object itself.
class GrantGraph {
 public:
  // The snapshot and the object must outlive this.
  GrantGraph(const Snapshot& snapshot, Oid database, const Object& object);

  // The one role, of those whose privileges `access` has, that can grant most of `wanted`, and what of it. An
  // owner or a superuser acts as the owner.
  std::pair<Oid, Privileges> BestGrantor(const Access& access, ColumnNumber column, Privileges wanted) const;

  // Whether `grantor` would lose one of these options if `grantee` lost its own.
  bool OwesOptionsTo(Oid grantor, Oid grantee, ColumnNumber column, Privileges options) const;

  // Takes out of `revoked`, which is the object after some grants were removed, the grants that have lost
  // their support by that. Returns whether there were any.
  bool Prune(Object& revoked) const;

 private:
  // For each role, the options that supported grants give it directly.
  using Options = std::map<Oid, Privileges>;

  Acl AclOf(ColumnNumber column) const;  // With that of the whole object.
  Options Supported(const Acl& acl, Options options = {}) const;
  Privileges OptionsOf(const Options& options, Oid role) const;
  bool Prune(Acl& acl, const Options& before, const Options& after) const;

  const Snapshot& snapshot_;
  Oid database_;
  const Object& object_;
  Oid owner_;
  Acl acl_;
};

}  // namespace rigor::catalog
