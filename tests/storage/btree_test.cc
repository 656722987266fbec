#include "storage/btree.h"

#include <algorithm>
#include <atomic>
#include <numeric>
#include <thread>

#include "common/thread_waiter.h"
#include "tests/storage/store_fixture.h"

namespace rigor::storage {
namespace {

using ::testing::IsEmpty;
using ::testing::StartsWith;
using BTreeTest = StoreFixture;

// Few enough to recur. Some are as long as a key may be and differ only at the end.
std::string RandomKey(Dice& dice, size_t max_bytes) {
  const uint64_t number = dice.Below(400);
  if (number == 0) return "";
  const std::string digits = std::to_string(number * 7919 % 1000);
  return dice.OneIn(2) ? digits : std::string(max_bytes - digits.size(), '\xf0') + digits;
}

std::string RandomValue(Dice& dice) { return dice.Bytes(dice.Below(dice.OneIn(10) ? 1500 : 60)); }

std::vector<std::string> KeysFromModel(const Entries& model, const Seek& seek, size_t limit) {
  const bool forward = seek.direction == Direction::kForward;
  const std::string key(*seek.key);
  auto at = forward == seek.inclusive ? model.lower_bound(key) : model.upper_bound(key);
  std::vector<std::string> keys;
  while (keys.size() < limit && at != (forward ? model.end() : model.begin())) {
    const std::string& next = forward ? (at++)->first : (--at)->first;
    if (seek.end && (next < *seek.end) != forward) break;
    keys.push_back(next);
  }
  return keys;
}

// Reads on from each batch's own last key, as a scan does.
void CompareCopies(const BTree& tree, const Entries& model, Seek seek, Dice& dice) {
  constexpr size_t kMaxKeys = 20;
  const std::vector<std::string> expected = KeysFromModel(model, seek, 2 * kMaxKeys);
  ThreadWaiter waiter;
  EntryBatch batch;
  for (size_t seen = 0; seen < kMaxKeys;) {
    const size_t max_entries = 1 + dice.Below(dice.OneIn(2) ? 2 : kMaxKeys);
    const bool ran_out = tree.Copy(seek, max_entries, batch, waiter);
    ASSERT_LE(batch.size(), std::min(max_entries, expected.size() - seen));
    for (size_t i = 0; i < batch.size(); ++i, ++seen) {
      ASSERT_EQ(batch.key(i), expected[seen]);
      ASSERT_EQ(batch.value(i), model.at(expected[seen]));
    }
    if (ran_out) {
      ASSERT_EQ(seen, expected.size());
      return;
    }
    ASSERT_GT(batch.size(), 0);
    seek.key = batch.key(batch.size() - 1);
    seek.inclusive = false;
  }
}

void CompareReads(const BTree& tree, const Entries& model, const std::string& key, Dice& dice) {
  std::string value;
  ASSERT_EQ(tree.Get(key, value), model.contains(key));
  ASSERT_EQ(value, model.contains(key) ? model.at(key) : "");

  Seek seek{key, dice.OneIn(2), dice.OneIn(2) ? Direction::kForward : Direction::kBackward};
  // An end close by, on either side, that is a key or lies between two.
  std::string end = key;
  const Seek towards{key, true, dice.OneIn(2) ? Direction::kForward : Direction::kBackward};
  for (const std::string& passed : KeysFromModel(model, towards, dice.Below(12))) end = passed;
  if (dice.OneIn(2)) end += '\0';
  if (dice.OneIn(2)) seek.end = end;
  const size_t limit = 1 + dice.Below(12);
  std::vector<std::string> keys;
  const bool ran_out = tree.Visit(seek, [&](std::string_view found, std::string_view) {
    keys.emplace_back(found);
    return keys.size() < limit;
  });
  ASSERT_EQ(keys, KeysFromModel(model, seek, limit));
  ASSERT_EQ(ran_out, keys.size() < limit);
  if (dice.OneIn(4)) CompareCopies(tree, model, seek, dice);
}

TEST_F(BTreeTest, AgreesWithAMap) {
  for (const uint64_t seed : SeedsToRun(3)) {
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
    Reset();
    Dice dice(seed);
    Entries model;
    for (int step = 0; step < 6000; ++step) {
      const std::string key = RandomKey(dice, tree->max_key_bytes());
      const bool growing = step / 1500 % 2 == 0;
      if (dice.OneIn(8) != growing) {
        tree->Put(key, model[key] = RandomValue(dice));
      } else {
        tree->Erase(key);
        model.erase(key);
      }
      ASSERT_NO_FATAL_FAILURE(CompareReads(*tree, model, RandomKey(dice, tree->max_key_bytes()), dice));
      if (step % 500 != 499) continue;
      ASSERT_THAT(FaultsOf(*store), IsEmpty());
      Checkpoint();
      if (dice.OneIn(2)) CutPowerAndOpen();
      ASSERT_EQ(ReadAll(*tree, Direction::kBackward), model);
    }
    for (const auto& [key, value] : model) tree->Erase(key);
    EXPECT_EQ(tree->page_count(), 1);
  }
}

TEST_F(BTreeTest, ABatchOutlastsChangesToItsLeaf) {
  const std::string large(1000, 'l');
  tree->Put("a", "small");
  tree->Put("b", large);
  ThreadWaiter waiter;
  EntryBatch batch;
  ASSERT_TRUE(tree->Copy({.direction = Direction::kBackward}, 10, batch, waiter));

  tree->Put("a", "other");
  tree->Erase("b");
  Fill(*tree, 0, 500);
  ASSERT_EQ(batch.size(), 2);
  EXPECT_EQ(batch.key(0), "b");
  EXPECT_EQ(batch.value(0), large);
  EXPECT_EQ(batch.key(1), "a");
  EXPECT_EQ(batch.value(1), "small");
}

TEST_F(BTreeTest, LargeValuesEndABatch) {
  options = {.pool_bytes = 4 << 20, .page_bytes = 8192};
  Reset();
  Fill(*tree, 0, 10, std::string(100'000, 'v'));
  ThreadWaiter waiter;
  EntryBatch batch;
  EXPECT_FALSE(tree->Copy({}, 10, batch, waiter));
  EXPECT_EQ(batch.size(), 3);
}

TEST_F(BTreeTest, LogsOnceAndLetsTheCallerPatchTheHead) {
  for (const size_t size : {0, 5, 32, 100, 5000}) {
    for (int i = 0; i < 30; ++i) {
      const std::string value(size, 'v');
      int calls = 0;
      tree->Modify(
          NumberKey(i), [&](std::optional<std::string_view>) { return EntryChange::Put(value); },
          [&](std::span<char> head) {
            ++calls;
            std::ranges::fill(head, 'h');
          });
      std::string stored;
      ASSERT_TRUE(tree->Get(NumberKey(i), stored));
      EXPECT_EQ(calls, 1);
      EXPECT_EQ(
          stored,
          std::string(std::min(size, kValueHeadBytes), 'h').append(value, std::min(size, kValueHeadBytes)));
    }
  }
}

TEST_F(BTreeTest, KeepingOrThrowingChangesAndLogsNothing) {
  const Entries entries = Fill(*tree, 0, 50);
  const auto never = [](std::span<char>) { ADD_FAILURE(); };
  tree->Modify(NumberKey(1), [](std::optional<std::string_view>) { return EntryChange::Keep(); }, never);
  tree->Modify("absent", [](std::optional<std::string_view>) { return EntryChange::Erase(); }, never);
  const auto refuse = [](std::optional<std::string_view>) -> EntryChange { throw Unsupported("this"); };
  EXPECT_THAT(FailureOf([&] { tree->Modify(NumberKey(2), refuse, never); }), StartsWith("0A000"));
  EXPECT_THAT(FailureOf([&] { tree->Put(std::string(tree->max_key_bytes() + 1, 'k'), ""); }),
              StartsWith("54000"));
  Checkpoint();
  EXPECT_EQ(ReadAll(*tree), entries);
}

TEST_F(BTreeTest, AscendingRunsFillTheirPagesAndDeletesFreeThem) {
  options = {.pool_bytes = 1 << 20, .page_bytes = 4096};
  const std::string value(50, 'v');
  constexpr int kCount = 10'000;
  constexpr double kFullPages = kCount * (6 + 8 + 50) / 4078.0;
  for (const int runs : {1, 5}) {
    Reset();
    std::vector<std::string> keys;
    for (int i = 0; i < kCount; ++i) tree->Put(keys.emplace_back(NumberKey(i % runs * kCount + i)), value);
    EXPECT_LT(tree->page_count(), kFullPages * 1.15) << runs << " runs";

    std::shuffle(keys.begin(), keys.end(), std::mt19937(runs));
    for (int i = 0; i < kCount * 9 / 10; ++i) tree->Erase(keys[i]);
    EXPECT_LT(tree->page_count(), kFullPages * 0.4);
    EXPECT_THAT(FaultsOf(*store), IsEmpty());
  }
}

TEST_F(BTreeTest, AQueueStaysSmall) {
  for (int i = 0; i < 10'000; ++i) {
    tree->Put(NumberKey(i + 1000), "value");
    tree->Erase(NumberKey(i));
  }
  EXPECT_LT(tree->page_count(), 110);
}

TEST_F(BTreeTest, AValueMayBeMuchLargerThanThePool) {
  options = {.pool_bytes = 1 << 20};
  Reset();
  EXPECT_EQ(tree->max_key_bytes(), 2711);
  const std::string value = Dice(1).Bytes(20 << 20);
  tree->Put("key", value);
  EXPECT_LE(store->statistics().pages_in_memory, 128);
  Checkpoint();
  CutPowerAndOpen();
  EXPECT_TRUE(ReadAll(*tree) == (Entries{{"key", value}}));
  tree->Put("key", "small");
  EXPECT_EQ(tree->page_count(), 1);
}

// Each writer has its own keys among the others', and a few keys that nobody changes lie in between.
TEST_F(BTreeTest, ThreadsAgreeWithTheirMaps) {
  constexpr int kWriters = 4;
  constexpr int kKeys = 300;
  for (const uint64_t seed : SeedsToRun(1)) {
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
    Reset();
    Entries all;
    for (int i = 0; i < kKeys; i += 30) all.merge(Fill(*tree, i, i + 1, "fixed"));
    const size_t fixed_count = all.size();
    std::vector<Entries> models(kWriters);
    std::atomic<int> running = kWriters;
    std::vector<std::jthread> threads;
    threads.reserve(kWriters + 1);
    for (int writer = 0; writer < kWriters; ++writer) {
      threads.emplace_back([&, writer] {
        Dice dice(seed * kWriters + writer);
        for (int step = 0; step < 5000; ++step) {
          const std::string key = NumberKey(dice.Below(kKeys)) + std::to_string(writer);
          if (dice.OneIn(10) != (step / 1000 % 2 == 0)) {
            tree->Put(key, models[writer][key] = RandomValue(dice));
          } else {
            tree->Erase(key);
            models[writer].erase(key);
          }
        }
        --running;
      });
    }
    threads.emplace_back([&] {
      for (int round = 0; running > 0; ++round) {
        const Entries seen = ReadAll(*tree, round % 2 == 0 ? Direction::kForward : Direction::kBackward);
        EXPECT_EQ(std::ranges::count(seen, "fixed", &Entries::value_type::second), fixed_count);
      }
    });
    while (running > 0) Checkpoint();
    threads.clear();
    for (Entries& model : models) all.merge(model);
    EXPECT_EQ(ReadAll(*tree), all);
    EXPECT_THAT(FaultsOf(*store), IsEmpty());
  }
}

}  // namespace
}  // namespace rigor::storage
