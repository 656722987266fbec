#include "engine/txn/txn_table.h"

#include "engine/txn/checkpoint.h"
#include "engine/txn/invariants.h"
#include "tests/txn/folder_fixture.h"

namespace rigor::txn {
namespace {

using ::testing::HasSubstr;
using ::testing::IsEmpty;
using RegistryTest = FolderFixture;

TEST_F(RegistryTest, AnOldSnapshotKeepsOnlyTheTransactionsThatRanAsItWasTaken) {
  Set("early", "old");
  Set("late", "old");
  Writer straddler(*folder);
  Write(straddler, "early", "new");
  Snapshots::Pin pin(folder->snapshots());
  const Lsn snapshot = pin.TakeLatest();
  CommitDurably(straddler);
  for (int i = 0; i < 200; ++i) Set("late", std::to_string(i));

  PurgeAll(*folder);
  EXPECT_EQ(folder->txn_table().CountEntries(), 1);
  EXPECT_EQ(Read("early", snapshot), "old");
  EXPECT_EQ(Read("late", snapshot), "old");
  pin.Release();
  PurgeAll(*folder);
  EXPECT_EQ(folder->txn_table().CountEntries(), 0);
}

TEST_F(RegistryTest, ACommitIsKeptUntilItIsDurable) {
  Writer writer(*folder);
  Write(writer, "key", std::nullopt);
  const TxnId id = writer.id();
  const Lsn commit = writer.Commit(/*synchronous=*/true, Lsn::kNone);
  Purge(*folder, SIZE_MAX);
  EXPECT_EQ(folder->txn_table().Lookup(id).depends, commit);
  EXPECT_EQ(tree->entry_count(), 1);
  PurgeAll(*folder);
  EXPECT_EQ(folder->txn_table().CountEntries(), 0);
  EXPECT_EQ(tree->entry_count(), 0);
}

TEST_F(RegistryTest, ATreesCreatorIsKeptUntilEverySnapshotSeesIt) {
  Snapshots::Pin pin(folder->snapshots());
  const Lsn before = pin.Take();
  Writer writer(*folder);
  Reserve(writer);
  const TxnId creator = folder->CreatorOf(writer.CreateTree());
  CommitDurably(writer);
  const Lsn after = pin.Take();

  PurgeAll(*folder);
  EXPECT_FALSE(folder->SnapshotSeesCreator(creator, before));
  EXPECT_TRUE(folder->SnapshotSeesCreator(creator, after));
  pin.Release(before);
  PurgeAll(*folder);
  EXPECT_EQ(folder->txn_table().CountEntries(), 0);
  EXPECT_TRUE(folder->SnapshotSeesCreator(creator, after));
}

TEST_F(RegistryTest, UndoRestoresADeletionThatASnapshotMissesThoughItsWriterIsForgotten) {
  Set("key", "old");
  Snapshots::Pin pin(folder->snapshots());
  const Lsn snapshot = pin.Take();
  Set("key", std::nullopt);
  PurgeAll(*folder);
  ASSERT_EQ(folder->txn_table().CountEntries(), 0);

  Writer writer(*folder);
  Write(writer, "key", "undone");
  writer.Abort(waiter);
  EXPECT_EQ(Read("key", snapshot), "old");
}

TEST_F(RegistryTest, UndoErasesADeletionThatThePurgeHasPassed) {
  Set("key", std::nullopt);
  Writer writer(*folder);
  Write(writer, "key", "undone");
  PurgeAll(*folder);
  writer.Abort(waiter);
  EXPECT_EQ(tree->entry_count(), 0);
}

TEST_F(RegistryTest, ACheckpointStoresWhatIsStillToPurgeAtEveryStage) {
  Writer half_purged(*folder);
  for (const char* key : {"a", "b", "c"}) Write(half_purged, key, std::nullopt);
  CommitDurably(half_purged);
  Set("queued", std::nullopt);
  ASSERT_TRUE(Purge(*folder, 1));
  Set("not yet queued", std::nullopt);
  TakeCheckpoint(*folder);
  Set("only in the log", std::nullopt);
  ASSERT_EQ(tree->entry_count(), 5);

  Open(disk->Restart());
  EXPECT_THAT(CheckInvariants(*folder), IsEmpty());
  PurgeAll(*folder);
  EXPECT_EQ(tree->entry_count(), 0);
}

TEST_F(RegistryTest, ASnapshotThatKeepsTooMuchMemoryIsTakenAwayAndAYoungerOneIsNot) {
  options.max_snapshot_log_bytes = 4 << 20;
  Reset();
  Snapshots::Pin old(folder->snapshots());
  Snapshots::Pin young(folder->snapshots());
  old.Take();
  Writer writer(*folder);
  // Each takes over 10 bytes of the queue, and all of them far less than the limit on the log.
  for (size_t i = 0; i < options.max_snapshot_memory_bytes() / 10; ++i) {
    Write(writer, "deleted", std::nullopt);
    writer.Commit(/*synchronous=*/true, Lsn::kNone);
  }
  Set("key", "value");
  const Lsn snapshot = young.Take();
  Set("key", std::nullopt);

  PurgeAll(*folder);
  try {
    old.Validate();
    ADD_FAILURE() << "the old snapshot is still held";
  } catch (const SqlError& error) {
    EXPECT_THAT(error.diagnostic().detail, HasSubstr("memory"));
  }
  EXPECT_EQ(FailureOf([&] { young.Validate(); }), "");
  EXPECT_EQ(Read("key", snapshot), "value");
  EXPECT_EQ(tree->entry_count(), 1);
}

}  // namespace
}  // namespace rigor::txn
