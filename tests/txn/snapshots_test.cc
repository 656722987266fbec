#include "engine/txn/snapshots.h"

#include "tests/txn/folder_fixture.h"

namespace rigor::txn {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::StartsWith;
using SnapshotsTest = FolderFixture;

TEST(HeldSnapshotsTest, OneIsWithinATransactionIfItSeesARecordButNotTheEnd) {
  const HeldSnapshots held{.durable = Lsn{900}, .older = {Lsn{500}}};
  EXPECT_TRUE(held.AnyWithin(Lsn{499}, Lsn{500}));
  EXPECT_FALSE(held.AnyWithin(Lsn{400}, Lsn{499}));
  EXPECT_FALSE(held.AnyWithin(Lsn{500}, Lsn{600}));
}

TEST_F(SnapshotsTest, OnlyTheLatestSeesACommitThatIsNotDurable) {
  Set("key", "old");
  Writer writer(*folder);
  Write(writer, "key", "new");
  const Lsn commit = writer.Commit(/*synchronous=*/true, Lsn::kNone);

  Snapshots::Pin pin(folder->snapshots());
  EXPECT_EQ(Read("key", pin.Take()), "old");
  EXPECT_LT(dependency, commit);
  EXPECT_EQ(Read("key", pin.TakeLatest()), "new");
  EXPECT_EQ(dependency, commit);
}

TEST_F(SnapshotsTest, AnAsynchronousCommitIsSeenAtOnceAndPassesOnWhatItRead) {
  Writer writer(*folder);
  Write(writer, "read", "value");
  const Lsn read = writer.Commit(/*synchronous=*/true, Lsn::kNone);
  Write(writer, "key", "value");
  writer.Commit(/*synchronous=*/false, read);

  Snapshots::Pin pin(folder->snapshots());
  EXPECT_EQ(Read("key", pin.Take()), "value");
  EXPECT_EQ(dependency, read);
}

TEST_F(SnapshotsTest, ReleaseGivesBackTheLastTakenThoughAnotherWentOutOfOrder) {
  Snapshots::Pin pin(folder->snapshots());
  std::vector<Lsn> taken;
  for (int i = 0; i < 3; ++i) {
    taken.push_back(pin.Take());
    Set("key", "value");
  }
  pin.Release(taken[0]);
  EXPECT_THAT(folder->snapshots().ListHeld().older, ElementsAre(taken[1], taken[2]));
  pin.Release();
  EXPECT_THAT(folder->snapshots().ListHeld().older, ElementsAre(taken[1]));
}

TEST_F(SnapshotsTest, OneThatIsTakenTwiceIsHeldUntilBothAreReleased) {
  Snapshots::Pin pin(folder->snapshots());
  const Lsn snapshot = pin.Take();
  ASSERT_EQ(pin.Take(), snapshot);
  Set("key", "value");
  pin.Release(snapshot);
  EXPECT_THAT(folder->snapshots().ListHeld().older, ElementsAre(snapshot));
  pin.Release(snapshot);
  EXPECT_THAT(folder->snapshots().ListHeld().older, IsEmpty());
}

TEST_F(SnapshotsTest, OneThatHoldsTooMuchLogFailsItsPinUntilItIsReleased) {
  options.max_snapshot_log_bytes = 4000;
  Reset();
  Snapshots::Pin pin(folder->snapshots());
  Snapshots::Pin other(folder->snapshots());
  const Lsn old = pin.Take();
  for (int i = 0; i < 5; ++i) Set(std::to_string(i), std::string(1000, 'v'));
  const Lsn young = pin.Take();
  other.Take();
  Set("0", "changed");
  PurgeAll(*folder);

  EXPECT_THAT(FailureOf([&] { pin.Validate(); }), StartsWith("72000"));
  EXPECT_EQ(FailureOf([&] { other.Validate(); }), "");
  EXPECT_THAT(folder->snapshots().ListHeld().older, ElementsAre(young, young));
  pin.Take();
  pin.Release();
  EXPECT_THAT(FailureOf([&] { pin.Validate(); }), StartsWith("72000"));
  pin.Release(old);
  EXPECT_EQ(FailureOf([&] { pin.Validate(); }), "");
  EXPECT_EQ(Read("0", young), std::string(1000, 'v'));
}

}  // namespace
}  // namespace rigor::txn
