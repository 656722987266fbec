#include "engine/catalog/grant_graph.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>

namespace rigor::catalog {
namespace {

constexpr Oid kOwner{20000};
constexpr uint32_t kRoleCount = 7;

// The roles that hold the option by a path of grants from the owner.
std::set<Oid> HoldersFrom(const Acl& acl, Oid role, std::set<Oid> holders = {}) {
  if (!holders.insert(role).second) return holders;
  for (const AclItem& item : acl) {
    if (item.grantor == role && item.grantable != 0) holders = HoldersFrom(acl, item.grantee, holders);
  }
  return holders;
}

TEST(GrantGraph, PruningLeavesExactlyWhatLeadsBackToTheOwner) {
  const Snapshot snapshot;
  for (unsigned seed = 1; seed <= 500; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const auto any_role = [&] { return static_cast<Oid>(Raw(kOwner) + random() % kRoleCount); };
    Acl acl{{any_role(), kOwner, kSelect, kSelect}};
    for (int step = 0; step < 20; ++step) {
      const Oid grantor = any_role();
      const Privileges option = random() % 3 == 0 ? 0 : kSelect;
      if (HoldersFrom(acl, kOwner).contains(grantor)) AddGrant(acl, {any_role(), grantor, kSelect, option});
    }
    const Object before = Relation{{.owner = kOwner, .acl = acl}};
    RemoveGrant(acl, AclItem(acl[random() % acl.size()]));
    Object after = Relation{{.owner = kOwner, .acl = acl}};

    const std::set<Oid> holders = HoldersFrom(acl, kOwner);
    const size_t orphans =
        std::erase_if(acl, [&](const AclItem& item) { return !holders.contains(item.grantor); });
    EXPECT_EQ(GrantGraph(snapshot, kPostgresDatabase, before).Prune(after), orphans > 0);
    EXPECT_EQ(DefinitionOf(after).acl, acl);
  }
}

}  // namespace
}  // namespace rigor::catalog
