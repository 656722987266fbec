#include "engine/catalog/acl.h"

#include <absl/strings/match.h>

#include <algorithm>
#include <utility>

namespace rigor::catalog {
namespace {

Acl::iterator FindEdge(Acl& acl, const AclItem& item) {
  return std::ranges::find_if(
      acl, [&](const AclItem& held) { return held.grantee == item.grantee && held.grantor == item.grantor; });
}

absl::string_view AbslView(std::string_view text) { return {text.data(), text.size()}; }

}  // namespace

Privileges FindPrivilege(std::string_view keyword) {
  if (absl::EqualsIgnoreCase(AbslView(keyword), "TEMP")) return kTemporary;
  for (const PrivilegeName& name : kPrivilegeNames) {
    if (absl::EqualsIgnoreCase(AbslView(keyword), AbslView(name.keyword))) return name.bit;
  }
  return 0;
}

void AddGrant(Acl& acl, const AclItem& item) {
  if (item.privileges == 0) return;
  const auto held = FindEdge(acl, item);
  if (held == acl.end()) {
    acl.push_back(item);
    return;
  }
  held->privileges |= item.privileges;
  held->grantable |= item.grantable;
}

void RemoveGrant(Acl& acl, const AclItem& item) {
  const auto held = FindEdge(acl, item);
  if (held == acl.end()) return;
  held->privileges &= ~item.privileges;
  held->grantable &= ~(item.privileges | item.grantable);
  if (held->privileges == 0) acl.erase(held);
}

void ReplaceOwner(Acl& acl, Oid old_owner, Oid new_owner) {
  for (AclItem item : std::exchange(acl, {})) {
    if (item.grantee == old_owner) item.grantee = new_owner;
    if (item.grantor == old_owner) item.grantor = new_owner;
    AddGrant(acl, item);
  }
}

std::string PrivilegeLetters(const AclItem& item) {
  std::string letters;
  for (const PrivilegeName& name : kPrivilegeNames) {
    if ((item.privileges & name.bit) != 0) letters += name.letter;
    if ((item.grantable & name.bit) != 0) letters += '*';
  }
  return letters;
}

}  // namespace rigor::catalog
