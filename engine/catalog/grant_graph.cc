#include "engine/catalog/grant_graph.h"

#include <bit>

namespace rigor::catalog {

GrantGraph::GrantGraph(const Snapshot& snapshot, Oid database, const Object& object)
    : snapshot_(snapshot),
      database_(database),
      object_(object),
      owner_(DefinitionOf(object).owner),
      acl_(DefinitionOf(object).acl.value_or(Acl{})) {}

Acl GrantGraph::AclOf(ColumnNumber column) const {
  Acl acl = acl_;
  if (column != 0) {
    for (const AclItem& item : std::get<Relation>(object_).column(column).acl) AddGrant(acl, item);
  }
  return acl;
}

std::pair<Oid, Privileges> GrantGraph::BestGrantor(const Access& access, ColumnNumber column,
                                                   Privileges wanted) const {
  if (access.superuser() || access.role() == owner_) return {owner_, wanted};
  const Acl acl = AclOf(column);
  std::pair<Oid, Privileges> best{access.role(), 0};
  for (const Oid role : access.InheritedRoles()) {
    Privileges options = role == owner_ ? wanted : 0;
    for (const AclItem& item : acl) {
      if (item.grantee == role) options |= item.grantable & wanted;
    }
    if (std::popcount(options) > std::popcount(best.second)) best = {role, options};
  }
  return best;
}

Privileges GrantGraph::OptionsOf(const Options& options, Oid role) const {
  const Access access(snapshot_, database_, role);
  if (access.HasPrivilegesOf(owner_)) return AllPrivileges(object_);
  Privileges held = 0;
  for (const Oid inherited : access.InheritedRoles()) {
    if (const auto found = options.find(inherited); found != options.end()) held |= found->second;
  }
  return held;
}

GrantGraph::Options GrantGraph::Supported(const Acl& acl, Options options) const {
  for (bool grew = true; grew;) {
    grew = false;
    for (const AclItem& item : acl) {
      if (item.grantable == 0) continue;
      const Privileges passed = item.grantable & OptionsOf(options, item.grantor);
      grew |= (passed & ~options[item.grantee]) != 0;
      options[item.grantee] |= passed;
    }
  }
  return options;
}

bool GrantGraph::OwesOptionsTo(Oid grantor, Oid grantee, ColumnNumber column, Privileges options) const {
  Acl acl = AclOf(column);
  const Privileges held = OptionsOf(Supported(acl), grantor);
  std::erase_if(acl, [&](const AclItem& item) { return item.grantee == grantee; });
  return (options & held & ~OptionsOf(Supported(acl), grantor)) != 0;
}

bool GrantGraph::Prune(Acl& acl, const Options& before, const Options& after) const {
  bool pruned = false;
  for (const AclItem& item : Acl(acl)) {
    const Privileges lost =
        item.privileges & OptionsOf(before, item.grantor) & ~OptionsOf(after, item.grantor);
    if (lost == 0) continue;
    RemoveGrant(acl, {item.grantee, item.grantor, lost});
    pruned = true;
  }
  return pruned;
}

bool GrantGraph::Prune(Object& revoked) const {
  std::optional<Acl>& acl = DefinitionOf(revoked).acl;
  const Options before = Supported(acl_);
  const Options after = Supported(acl.value_or(Acl{}));
  bool pruned = acl && Prune(*acl, before, after);
  if (auto* relation = std::get_if<Relation>(&revoked)) {
    for (Column& column : relation->columns) {
      const Acl& old = std::get<Relation>(object_).column(column.number).acl;
      pruned |= Prune(column.acl, Supported(old, before), Supported(column.acl, after));
    }
  }
  return pruned;
}

}  // namespace rigor::catalog
