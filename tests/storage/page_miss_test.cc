// What may happen to a tree while a call on it waits for a page.
#include <functional>
#include <future>
#include <latch>
#include <set>
#include <thread>

#include "common/check.h"
#include "common/thread_waiter.h"
#include "storage/io_threads.h"
#include "tests/storage/store_fixture.h"
#include "tests/storage/watched_disk.h"

namespace rigor::storage {
namespace {

using ::testing::IsEmpty;
using ::testing::StartsWith;

// With no I/O threads, a call yields at each miss. This plays the other tasks there, on the caller's own
// thread, so a latch that the call had kept would hang the test.
class MeddlingWaiter final : public Waiter {
 public:
  void Park(Deadline /*deadline*/) override { Panic("nothing should park"); }
  void Wake() override {}
  void Yield() override {
    ++misses;
    meddle();
  }

  std::function<void()> meddle = [] {};
  int misses = 0;
};

class PageMissTest : public StoreFixture {
 public:
  void TearDown() override { Close(); }

  // Opens the store again, through `watched` and with nothing in memory.
  void Chill(size_t io_threads = 0) {
    if (store->FindTree(kBallast) == nullptr) Fill(*store->CreateTree(kBallast, [] {}), 0, 1000);
    Checkpoint();
    tree.reset();
    store.reset();
    watched = std::make_unique<WatchedDisk>(*disk);
    options.io_threads = io_threads;
    store = std::make_unique<Store>(*watched, "db", options);
    tree = store->FindTree(TreeId{1});
  }

  void EvictTree() const { ReadAll(*store->FindTree(kBallast)); }

  std::string Read(std::string_view key, Waiter& with) const {
    std::string value;
    return tree->Get(key, value, with) ? value : "absent";
  }

  static constexpr TreeId kBallast{2};
  std::unique_ptr<WatchedDisk> watched;
  MeddlingWaiter waiter;
};

// Each call must answer as the tree stands when it returns, whatever was done while it waited.
class MeddledTree {
 public:
  MeddledTree(BTree& tree, uint64_t seed) : tree_(tree), dice_(seed) {
    waiter_.meddle = [this] {
      for (uint64_t count = dice_.Below(3); count > 0; --count) Meddle();
    };
  }

  void Step() {
    focus_ = dice_.Below(kKeyCount);
    const std::string key = NumberKey(focus_);
    switch (dice_.Below(3)) {
      case 0: return Get(key);
      case 1: return Copy(key);
      default: return Modify(key);
    }
  }

  const Entries& model() const { return model_; }
  int misses() const { return waiter_.misses; }

 private:
  static constexpr uint64_t kKeyCount = 300;

  std::string NewValue() { return dice_.Bytes(dice_.OneIn(3) ? 900 : dice_.Below(50)); }

  std::optional<std::string_view> Expected(const std::string& key) const {
    const auto found = model_.find(key);
    return found == model_.end() ? std::nullopt : std::optional<std::string_view>(found->second);
  }

  // Mostly at or beside the key that the waiting call wants.
  void Meddle() {
    const std::string key = NumberKey(dice_.OneIn(3) ? dice_.Below(kKeyCount) : focus_ + dice_.Below(2));
    if (dice_.OneIn(3)) {
      tree_.Erase(key);
      model_.erase(key);
    } else {
      tree_.Put(key, model_[key] = NewValue());
    }
  }

  void Get(const std::string& key) {
    std::string value;
    const bool found = tree_.Get(key, value, waiter_);
    ASSERT_EQ(found ? std::optional<std::string_view>(value) : std::nullopt, Expected(key));
  }

  void Copy(const std::string& key) {
    const bool ran_out = tree_.Copy({key}, 1 + dice_.Below(8), batch_, waiter_);
    // It may have passed the end of one leaf before it waited for the next.
    const bool any = batch_.size() > 0;
    ASSERT_TRUE(any || ran_out);
    if (!any) return;
    ASSERT_GE(batch_.key(0), key);
    auto expected = model_.find(std::string(batch_.key(0)));
    for (size_t i = 0; i < batch_.size(); ++i, ++expected) {
      ASSERT_NE(expected, model_.end());
      ASSERT_EQ(batch_.key(i), expected->first);
      ASSERT_EQ(batch_.value(i), expected->second);
    }
    ASSERT_TRUE(!ran_out || expected == model_.end());
  }

  void Modify(const std::string& key) {
    const std::string value = NewValue();
    int logged = 0;
    tree_.Modify(
        key,
        [&](std::optional<std::string_view> old_value) {
          EXPECT_EQ(old_value, Expected(key));
          return EntryChange::Put(value);
        },
        [&](std::span<char>) { ++logged; }, OnFullDisk::kFail, &waiter_);
    model_[key] = value;
    ASSERT_EQ(logged, 1);
  }

  BTree& tree_;
  Dice dice_;
  MeddlingWaiter waiter_;
  Entries model_;
  EntryBatch batch_;
  uint64_t focus_ = 0;
};

TEST_F(PageMissTest, CallsThatWaitAgreeWithAMap) {
  options.io_threads = 0;
  for (const uint64_t seed : SeedsToRun(3)) {
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
    Reset();
    MeddledTree meddled(*tree, seed);
    for (int step = 0; step < 2000 && !HasFailure(); ++step) {
      meddled.Step();
      if (step % 200 == 0) Checkpoint();
    }
    ASSERT_EQ(ReadAll(*tree), meddled.model());
    ASSERT_THAT(FaultsOf(*store), IsEmpty());
    EXPECT_GT(meddled.misses(), 1000);
  }
}

TEST_F(PageMissTest, AScanSeesEachLastingEntryOnceThoughItsLeavesSplitAndMerge) {
  for (const uint64_t seed : SeedsToRun(4)) {
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
    Reset();
    Dice dice(seed);
    std::vector<std::string> lasting;
    for (int i = 0; i < 200; ++i) tree->Put(lasting.emplace_back(NumberKey(i * 10)), "lasting");
    Chill();
    waiter.meddle = [&] {
      const uint64_t first = dice.Below(200) * 10;
      const bool put = dice.OneIn(2);
      for (uint64_t i = first; i < first + 100; ++i) {
        if (i % 10 != 0) put ? tree->Put(NumberKey(i), "passing") : tree->Erase(NumberKey(i));
      }
    };

    Seek seek{.direction = seed % 2 == 0 ? Direction::kForward : Direction::kBackward};
    std::vector<std::string> seen;
    for (EntryBatch batch;; seek = {batch.key(batch.size() - 1), false, seek.direction}) {
      const bool ran_out = tree->Copy(seek, 1 + dice.Below(12), batch, waiter);
      for (size_t i = 0; i < batch.size(); ++i) {
        if (batch.value(i) == "lasting") seen.emplace_back(batch.key(i));
      }
      if (ran_out) break;
      if (dice.OneIn(4)) EvictTree();
    }
    if (seek.direction == Direction::kBackward) std::ranges::reverse(seen);
    ASSERT_EQ(seen, lasting);
  }
}

TEST_F(PageMissTest, AWaitingChangeDoesNotHoldUpACheckpoint) {
  tree->Put("key", "old");
  Chill();
  waiter.meddle = [&] { Checkpoint(); };
  tree->Modify(
      "key", [](std::optional<std::string_view>) { return EntryChange::Put("new"); }, [](std::span<char>) {},
      OnFullDisk::kFail, &waiter);
  EXPECT_EQ(waiter.misses, 1);
  EXPECT_EQ(Read("key", waiter), "new");
}

TEST_F(PageMissTest, APageThatChangedAfterItWasReadIsReadAgain) {
  tree->Put("key", "old");
  Chill();
  watched->after_next_read = [&] {
    tree->Put("key", "new");
    EvictTree();
  };
  EXPECT_EQ(Read("key", waiter), "new");
  EXPECT_EQ(waiter.misses, 2);
}

TEST_F(PageMissTest, ASlotThatWasReusedBeforeItWasReadIsNoDamage) {
  tree->Put("key", "old");
  Chill();
  watched->before_next_read = [&] {
    tree->Put("key", "new");
    Checkpoint();
    Checkpoint();
    Fill(*store->FindTree(kBallast), 1000, 5000);
    Checkpoint();
  };
  EXPECT_EQ(Read("key", waiter), "new");
}

TEST_F(PageMissTest, AValueThatIsReplacedHalfWayIsReadAgain) {
  const std::string last(2000, 'c');
  // Each erase and put reverses the order of the value's pages, so that the second restores its first page.
  const auto replace = [&] {
    for (const std::string& value : {std::string(2000, 'b'), last}) {
      tree->Erase("key");
      tree->Put("key", value);
    }
  };
  tree->Put("key", std::string(2000, 'a'));
  Chill();
  waiter.meddle = [&] {
    if (waiter.misses == 5) replace();
  };
  EXPECT_EQ(Read("key", waiter), last);
}

TEST_F(PageMissTest, AValueLargerThanThePoolIsAwaitedPageByPage) {
  const std::string value = Dice(1).Bytes(100 * 256);
  tree->Put("key", value);
  Chill();
  const uint64_t read_before = store->statistics().pages_read;
  EXPECT_EQ(Read("key", waiter), value);
  EXPECT_EQ(waiter.misses, store->statistics().pages_read - read_before);
  EXPECT_LT(waiter.misses, 2 * tree->page_count());
}

TEST_F(PageMissTest, ACallEndsThoughItsPagesAreAlwaysEvicted) {
  Fill(*tree, 0, 100);
  Chill();
  waiter.meddle = [&] {
    if (waiter.misses < 100) EvictTree();
  };
  EXPECT_EQ(Read(NumberKey(50), waiter), "value");
  EXPECT_LT(waiter.misses, 100);
}

TEST_F(PageMissTest, ATreeMayBeDroppedUnderAWaitingCall) {
  Fill(*tree, 0, 100);
  Chill();
  waiter.meddle = [&] {
    if (waiter.misses == 2) store->DropTree(tree->id(), [] {});
  };
  EXPECT_THAT(FailureOf([&] { Read(NumberKey(50), waiter); }), StartsWith("40001"));
  tree.reset();
  EXPECT_THAT(FaultsOf(*store), IsEmpty());
}

TEST_F(PageMissTest, ASlowReadStallsOnlyItsOwnTaskWhichIgnoresInterrupts) {
  Fill(*tree, 0, 100);
  Chill(/*io_threads=*/2);
  std::promise<std::thread::id> reading;
  std::latch disk_answers(1);
  watched->before_next_read = [&] {
    reading.set_value(std::this_thread::get_id());
    disk_answers.wait();
  };
  ThreadWaiter parked;
  std::thread task([&] { EXPECT_EQ(Read(NumberKey(50), parked), "changed"); });

  EXPECT_NE(reading.get_future().get(), task.get_id());
  parked.Raise(Interrupt::kCancel);
  tree->Put(NumberKey(50), "changed");
  Checkpoint();
  disk_answers.count_down();
  task.join();
  EXPECT_EQ(parked.raised(), Interrupt::kCancel);
}

TEST_F(PageMissTest, ACachedPageIsReadWithoutParking) {
  tree->Put("key", "value");
  Chill(/*io_threads=*/2);
  watched->is_cached = true;
  EXPECT_EQ(Read("key", waiter), "value");
  EXPECT_EQ(waiter.misses, 0);
}

TEST_F(PageMissTest, FailuresAndDamageReachTheWaitingTask) {
  tree->Put("key", "a value to damage");
  Chill(/*io_threads=*/2);
  ThreadWaiter parked;
  disk->set_hook([](const Disk::Operation&) { return Disk::Outcome::kFail; });
  EXPECT_THAT(FailureOf([&] { Read("key", parked); }), StartsWith("58030"));
  disk->set_hook(nullptr);

  disk->FlipBits("db/trees", disk->Contents().at("db/trees").find("a value to damage"), 1);
  watched->is_cached = true;
  EXPECT_THAT(FailureOf([&] { Read("key", parked); }), StartsWith("XX001"));
  EXPECT_EQ(store->statistics().pages_in_memory, 0);
}

TEST_F(PageMissTest, ThreadsThatWaitForPagesLoseNoChange) {
  constexpr int kThreads = 4;
  constexpr int kKeys = 200;
  constexpr int kSteps = 400;
  // A value's size counts its changes. The large ones overflow.
  const auto first_size = [](int i) { return size_t{i % 4 == 0 ? 400U : 40U}; };
  for (int i = 0; i < kKeys; ++i) tree->Put(NumberKey(i), std::string(first_size(i), 'v'));
  Chill(/*io_threads=*/2);
  const uint64_t seed = SeedsToRun(1).front();
  SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
  const auto work = [&](int number) {
    Dice dice(seed * kThreads + number);
    ThreadWaiter parked;
    std::string value;
    for (int step = 0; step < kSteps; ++step) {
      tree->Modify(
          NumberKey(dice.Below(kKeys)),
          [&](std::optional<std::string_view> old) {
            return EntryChange::Put(value.assign(*old).append("v"));
          },
          [](std::span<char>) {}, OnFullDisk::kFail, &parked);
      if (number == 0 && step % 50 == 0) Checkpoint();
    }
  };
  std::vector<std::jthread> threads(kThreads);
  for (int number = 0; number < kThreads; ++number) threads[number] = std::jthread(work, number);
  threads.clear();

  size_t changes = 0;
  for (int i = 0; i < kKeys; ++i) {
    ThreadWaiter parked;
    changes += Read(NumberKey(i), parked).size() - first_size(i);
  }
  EXPECT_EQ(changes, kThreads * kSteps);
  EXPECT_THAT(FaultsOf(*store), IsEmpty());
}

TEST(IoThreadsTest, RunThrowsWhatItsWorkThrew) {
  IoThreads io(1);
  ThreadWaiter waiter;
  EXPECT_THAT(FailureOf([&] { io.Run([] { throw Unsupported("this"); }, waiter); }), StartsWith("0A000"));
  EXPECT_EQ(FailureOf([&] { io.Run([] {}, waiter); }), "");
}

TEST(IoThreadsTest, StartsAThreadOnlyWhenAllAreBusyAndNoMoreThanItsLimit) {
  constexpr int kLimit = 3;
  IoThreads io(kLimit);
  std::mutex latch;
  std::set<std::thread::id> used;
  const auto run = [&](const std::function<void()>& work) {
    ThreadWaiter waiter;
    io.Run(
        [&] {
          work();
          const std::lock_guard guard(latch);
          used.insert(std::this_thread::get_id());
        },
        waiter);
  };
  for (int i = 0; i < 20; ++i) run([] {});
  EXPECT_EQ(used.size(), 1);

  // The first jobs end only once kLimit of them run at once.
  std::atomic<int> begun = 0;
  std::latch all_busy(kLimit);
  std::vector<std::jthread> tasks(4 * kLimit);
  for (std::jthread& task : tasks) {
    task = std::jthread(run, [&] {
      if (begun++ < kLimit) all_busy.arrive_and_wait();
    });
  }
  tasks.clear();
  EXPECT_EQ(begun, 4 * kLimit);
  EXPECT_EQ(used.size(), kLimit);
}

}  // namespace
}  // namespace rigor::storage
