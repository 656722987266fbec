#include "engine/catalog/persistent_map.h"

#include <gtest/gtest.h>

#include <map>
#include <random>
#include <vector>

namespace rigor::catalog {
namespace {

using Model = std::map<int, int>;

Model EntriesFrom(const PersistentMap<int, int>& map, int from) {
  Model entries;
  map.VisitFrom(from, [&](int key, int value) {
    EXPECT_TRUE(entries.empty() || entries.rbegin()->first < key);
    return entries.emplace(key, value).second;
  });
  return entries;
}

TEST(PersistentMap, EveryCopyKeepsAgreeingWithItsModel) {
  for (unsigned seed = 1; seed <= 5; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    PersistentMap<int, int> map;
    Model model;
    std::vector<std::pair<PersistentMap<int, int>, Model>> copies;
    for (int step = 0; step < 4000; ++step) {
      const auto key = static_cast<int>(random() % 300);
      if (random() % 3 == 0) {
        map.Erase(key);
        model.erase(key);
      } else {
        map.Put(key, step);
        model[key] = step;
      }
      ASSERT_EQ(map.Find(key) != nullptr, model.contains(key));
      if (step % 100 == 0) copies.emplace_back(map, model);
    }
    for (const auto& [copy, expected] : copies) {
      EXPECT_EQ(EntriesFrom(copy, 0), expected);
      EXPECT_EQ(EntriesFrom(copy, 150), Model(expected.lower_bound(150), expected.end()));
    }
  }
}

TEST(PersistentMap, StaysShallowUnderAscendingKeys) {
  PersistentMap<int, int> map;
  for (int key = 0; key < 4096; ++key) map.Put(key, key);
  EXPECT_LE(map.height(), 13);
  for (int key = 0; key < 4096 - 64; ++key) map.Erase(key);
  EXPECT_LE(map.height(), 8);
}

}  // namespace
}  // namespace rigor::catalog
