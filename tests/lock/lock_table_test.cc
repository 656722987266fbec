#include "engine/lock/lock_table.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <deque>
#include <future>
#include <map>
#include <thread>

#include "common/thread_waiter.h"
#include "tests/sim_fs/testing.h"

namespace rigor::lock {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::StartsWith;
using ::testing::UnorderedElementsAre;

// One session's end of the lock table.
class Party {
 public:
  Party(LockTable& table, int32_t backend)
      : table_(table), locker(table, &waiter, backend, options, nullptr) {
    locker.Begin();
  }
  ~Party() { table_.EndTransaction(locker); }

  Outcome Try(const Target& target, Mode mode) {
    return table_.Acquire(locker, {target, mode, /*wait=*/false});
  }

  // Asks on another thread, and returns once the request waits or has ended. The result is its error, if any.
  std::future<std::string> Ask(const Target& target, Mode mode) {
    std::future<std::string> result = std::async(std::launch::async, [=, this] {
      std::string failure = FailureOf([&] { table_.Acquire(locker, {target, mode}); });
      if (locker.doomed()) End();
      return failure;
    });
    while (Blockers().empty() && result.wait_for(std::chrono::seconds(0)) != std::future_status::ready) {
      std::this_thread::yield();
    }
    return result;
  }

  std::vector<int32_t> Blockers() { return table_.graph().BlockingBackends(locker.backend()); }

  void End() {
    table_.EndTransaction(locker);
    locker.Begin();
  }

 private:
  LockTable& table_;

 public:
  ThreadWaiter waiter;
  WaitOptions options;
  Locker locker;
};

class LockTableTest : public ::testing::Test {
 protected:
  void TearDown() override { table.CheckInvariants(); }

  static constexpr Target kRow{.space = 1, .key = "row"};
  static constexpr Target kOtherRow{.space = 1, .key = "other"};

  std::atomic<uint64_t> next_txn = 1;
  NullLogger logger;
  LockTable table{next_txn, logger};
  Party first{table, 1};
  Party second{table, 2};
  Party third{table, 3};
};

TEST(LockModes, ConflictBothWays) {
  for (int one = 0; one <= static_cast<int>(Mode::kExpiredTurn); ++one) {
    for (int other = 0; other < one; ++other) {
      const auto left = static_cast<Mode>(one);
      const auto right = static_cast<Mode>(other);
      // A place in line stops later writes, but is had at once by the write that steps aside.
      if (left == Mode::kPlace || right == Mode::kPlace) continue;
      EXPECT_EQ(Conflict(left, right), Conflict(right, left)) << NameOf(left) << " and " << NameOf(right);
    }
  }
}

TEST_F(LockTableTest, AReaderDoesNotOvertakeAWaitingWriter) {
  ASSERT_EQ(first.Try(kRow, Mode::kRead), Outcome::kTaken);
  auto write = second.Ask(kRow, Mode::kWrite);
  auto read = third.Ask(kRow, Mode::kRead);
  EXPECT_THAT(second.Blockers(), ElementsAre(1));
  EXPECT_THAT(third.Blockers(), ElementsAre(2));
  first.End();
  EXPECT_EQ(write.get(), "");
  EXPECT_THAT(third.Blockers(), ElementsAre(2));
  second.End();
  EXPECT_EQ(read.get(), "");
}

TEST_F(LockTableTest, AnUpgradeGoesInFront) {
  first.Try(kRow, Mode::kRead);
  auto write = second.Ask(kRow, Mode::kWrite);
  EXPECT_EQ(first.Try(kRow, Mode::kWrite), Outcome::kTaken);
  first.End();
  EXPECT_EQ(write.get(), "");
}

TEST_F(LockTableTest, ACycleHasOneVictim) {
  first.Try(kRow, Mode::kWrite);
  second.Try(kOtherRow, Mode::kWrite);
  auto one = first.Ask(kOtherRow, Mode::kWrite);
  auto other = second.Ask(kRow, Mode::kWrite);
  EXPECT_THAT((std::array{one.get(), other.get()}), UnorderedElementsAre("", StartsWith("40P01")));
}

TEST_F(LockTableTest, ACanceledWaiterLetsThoseBehindItIn) {
  first.Try(kRow, Mode::kRead);
  auto write = second.Ask(kRow, Mode::kWrite);
  auto read = third.Ask(kRow, Mode::kRead);
  second.waiter.Raise(Interrupt::kCancel);
  EXPECT_THAT(write.get(), StartsWith("57014"));
  EXPECT_EQ(read.get(), "");
}

TEST_F(LockTableTest, AStrongTableLockFindsTheWeakOnesThatNoQueueHolds) {
  const Target accounts = TableTarget(Oid{20000}, "accounts");
  first.Try(accounts, Mode::kAccessShare);
  second.Try(accounts, Mode::kRowExclusive);
  auto alter = third.Ask(accounts, Mode::kAccessExclusive);
  EXPECT_THAT(third.Blockers(), UnorderedElementsAre(1, 2));
  first.End();
  second.End();
  EXPECT_EQ(alter.get(), "");
  EXPECT_EQ(first.Try(accounts, Mode::kAccessShare), Outcome::kRefused);
}

TEST_F(LockTableTest, GrantsJustWhatNoOtherHolderConflictsWith) {
  constexpr std::array kModes{Mode::kKeyShare,  Mode::kRead,  Mode::kUpdate,
                              Mode::kIncrement, Mode::kWrite, Mode::kKeyWrite};
  constexpr std::array<std::string_view, 3> kKeys{"a", "b", "c"};
  std::deque<Party> parties;
  for (int32_t backend = 4; backend < 10; ++backend) parties.emplace_back(table, backend);
  for (const uint64_t seed : SeedsToRun(20)) {
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
    Dice dice(seed);
    std::map<std::pair<std::string_view, Party*>, ModeSet> held;
    for (int step = 0; step < 500; ++step) {
      Party& party = parties[dice.Below(parties.size())];
      const Target target{.space = 1, .key = kKeys[dice.Below(kKeys.size())]};
      const Mode mode = kModes[dice.Below(dice.OneIn(3) ? kModes.size() : 2)];
      ModeSet& own = held[{target.key, &party}];
      if (dice.OneIn(8)) {
        party.End();
        for (const std::string_view key : kKeys) held[{key, &party}] = 0;
      } else if (dice.OneIn(3)) {
        ASSERT_EQ(table.Release(party.locker, target, mode), (own & SetOf(mode)) != 0);
        own &= ~SetOf(mode);
      } else {
        const bool conflicts = std::ranges::any_of(parties, [&](Party& other) {
          return &other != &party && (held[{target.key, &other}] & ConflictsOf(mode)) != 0;
        });
        const Outcome outcome = party.Try(target, mode);
        ASSERT_EQ(outcome == Outcome::kRefused, conflicts);
        if (outcome == Outcome::kTaken) own |= SetOf(mode);
      }
      table.CheckInvariants();
    }
    for (Party& party : parties) party.End();
    ASSERT_THAT(table.ListLocks(), IsEmpty());
  }
}

}  // namespace
}  // namespace rigor::lock
