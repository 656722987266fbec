#include "engine/lock/span_tree.h"

#include <gtest/gtest.h>

#include <list>
#include <set>

#include "tests/sim_fs/testing.h"

namespace rigor::lock {
namespace {

std::string RandomSpanKey(Dice& dice) { return fmt::format("{:03}", dice.Below(200)); }

TEST(SpanTree, FindsJustTheSpansThatAListWould) {
  for (const uint64_t seed : SeedsToRun(20)) {
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
    Dice dice(seed);
    SpanTree tree;
    std::list<SpanTree::Node> nodes;
    for (int step = 0; step < 500; ++step) {
      if (!nodes.empty() && dice.OneIn(3)) {
        const auto chosen = std::next(nodes.begin(), static_cast<ptrdiff_t>(dice.Below(nodes.size())));
        tree.Erase(*chosen);
        nodes.erase(chosen);
      } else {
        nodes.emplace_back().span = {RandomSpanKey(dice), RandomSpanKey(dice)};
        tree.Insert(nodes.back());
      }
      const std::string key = RandomSpanKey(dice);
      std::multiset<const SpanTree::Node*> expected;
      for (const SpanTree::Node& node : nodes) {
        if (node.span.Contains(key)) expected.insert(&node);
      }
      std::multiset<const SpanTree::Node*> found;
      tree.ForEachContaining(key, [&](const SpanTree::Node& node) { found.insert(&node); });
      ASSERT_EQ(found, expected);
      ASSERT_EQ(tree.empty(), nodes.empty());
    }
  }
}

}  // namespace
}  // namespace rigor::lock
