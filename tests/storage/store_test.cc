#include "storage/store.h"

#include <atomic>
#include <thread>

#include "common/bytes.h"
#include "storage/backup.h"
#include "tests/storage/store_fixture.h"
#include "wal/checksum.h"

namespace rigor::storage {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;
using StoreTest = StoreFixture;

Disk::Hook FailAll(Disk::Operation::Kind kind) {
  return [kind](const Disk::Operation& operation) {
    return operation.kind == kind ? Disk::Outcome::kFail : Disk::Outcome::kProceed;
  };
}

TEST_F(StoreTest, ACheckpointHoldsTheTreesExactlyAsAtItsCut) {
  const Entries at_cut = Fill(*tree, 0, 300, "old");
  Fill(*store->CreateTree(TreeId{2}, [] {}), 0, 300, "old");
  const std::string state = Dice(1).Bytes(5000);
  store->BeginCheckpoint([&] { return CheckpointState{log->end_lsn(), state}; });
  store->DropTree(TreeId{2}, [] {});
  store->CreateTree(TreeId{3}, [] {});
  Fill(*tree, 100, 600, "a new and longer value");
  for (int i = 0; i < 100; ++i) tree->Erase(NumberKey(i));
  store->FinishCheckpoint(*log);
  Fill(*tree, 0, 600, "newer");

  CutPowerAndOpen();
  EXPECT_EQ(store->opened_state().bytes, state);
  EXPECT_THAT(store->ListTrees(), ElementsAre(TreeId{1}, TreeId{2}));
  EXPECT_EQ(ReadAll(*tree), at_cut);
  EXPECT_EQ(ReadAll(*store->FindTree(TreeId{2})), at_cut);
  EXPECT_THAT(FaultsOf(*store), IsEmpty());
}

TEST_F(StoreTest, NoCutFallsBetweenLoggingAndChanging) {
  std::atomic<uint64_t> logged = 0;
  std::vector<std::jthread> threads;
  threads.reserve(3);
  for (int writer = 0; writer < 3; ++writer) {
    threads.emplace_back([&, writer](const std::stop_token& stop) {
      for (int i = writer; !stop.stop_requested(); i += 3) {
        tree->Modify(
            NumberKey(i), [](std::optional<std::string_view>) { return EntryChange::Put("value"); },
            [&](std::span<char>) {
              ++logged;
              std::this_thread::yield();
            });
      }
    });
  }
  std::vector<std::unique_ptr<Disk>> pictures;
  while (pictures.size() < 10) {
    for (const uint64_t before = logged; logged < before + 20;) std::this_thread::yield();
    store->Checkpoint(*log, [&] { return CheckpointState{log->end_lsn(), std::to_string(logged)}; });
    pictures.push_back(disk->Restart());
  }
  threads.clear();
  for (const std::unique_ptr<Disk>& picture : pictures) {
    Store opened(*picture, "db", options);
    EXPECT_EQ(std::to_string(ReadAll(*opened.FindTree(TreeId{1})).size()), opened.opened_state().bytes);
    EXPECT_THAT(FaultsOf(opened), IsEmpty());
  }
}

TEST_F(StoreTest, ADroppedTreeFreesItsPagesThoughHeldAndLeaksNothing) {
  TreeHandle held = store->CreateTree(TreeId{2}, [] {});
  Fill(*held, 0, 500, std::string(300, 'v'));
  EXPECT_TRUE(store->DropTree(TreeId{2}, [] {}));
  EXPECT_FALSE(store->DropTree(TreeId{2}, [] { ADD_FAILURE(); }));
  EXPECT_EQ(store->statistics().pages_in_use, 2);
  Checkpoint();
  EXPECT_THAT(FailureOf([&] { ReadAll(*held); }), ::testing::StartsWith("40001"));
  held.reset();
  EXPECT_EQ(store->statistics().pages_in_use, 1);

  CutPowerAndOpen();
  EXPECT_EQ(store->statistics().pages_in_use, 1);
  Fill(*store->CreateTree(TreeId{3}, [] {}), 0, 1);
  Checkpoint();
  CutPowerAndOpen();
  EXPECT_THAT(FaultsOf(*store), IsEmpty());
}

TEST_F(StoreTest, AReaderSeesAllOfATreeThatIsBeingDroppedOrFails) {
  for (uint64_t id = 2; id < 12; ++id) {
    const TreeHandle held = store->CreateTree(TreeId{id}, [] {});
    const Entries entries = Fill(*held, 0, 100, std::string(300, 'v'));
    std::atomic<bool> reading = false;
    const std::jthread reader([&] {
      const auto read = [&] {
        for (;; reading = true) ASSERT_EQ(ReadAll(*held), entries);
      };
      EXPECT_THAT(FailureOf(read), ::testing::StartsWith("40001"));
      reading = true;
    });
    while (!reading) std::this_thread::yield();
    store->DropTree(TreeId{id}, [] {});
  }
  EXPECT_THAT(FaultsOf(*store), IsEmpty());
}

TEST_F(StoreTest, TheFileLevelsOff) {
  uint64_t early_bytes = 0;
  for (int round = 0; round < 20; ++round) {
    Fill(*tree, 0, 500, std::string(20, static_cast<char>(round)));
    Fill(*store->CreateTree(TreeId{2}, [] {}), 0, 500);
    Checkpoint();
    store->DropTree(TreeId{2}, [] {});
    if (round == 3) early_bytes = store->statistics().file_bytes;
  }
  EXPECT_EQ(store->statistics().file_bytes, early_bytes);
}

TEST_F(StoreTest, ADamagedPageIsNamedAndSparesOtherTrees) {
  const Entries entries = Fill(*tree, 0, 100);
  Fill(*store->CreateTree(TreeId{2}, [] {}), 0, 100, "victim");
  Checkpoint();
  disk->FlipBits("db/trees", disk->Contents().at("db/trees").rfind("victim"), 1);
  CutPowerAndOpen();
  EXPECT_THAT(FailureOf([&] { ReadAll(*store->FindTree(TreeId{2})); }),
              AllOf(StartsWith("XX001"), HasSubstr("of tree 2 in file \"db/trees\"")));
  EXPECT_EQ(ReadAll(*tree), entries);
  EXPECT_THAT(FaultsOf(*store), ElementsAre(HasSubstr("wrong checksum")));
  store->DropTree(TreeId{2}, [] {});
  EXPECT_THAT(FaultsOf(*store), IsEmpty());
}

TEST_F(StoreTest, ACondemnedPageStaysDamagedThoughTheDiskRecovers) {
  Fill(*tree, 0, 1, "victim");
  Checkpoint();
  const uint64_t offset = disk->Contents().at("db/trees").find("victim");
  for (const bool condemn : {false, true}) {
    options.condemn_damaged_pages = condemn;
    disk->FlipBits("db/trees", offset, 1);
    CutPowerAndOpen();
    EXPECT_THAT(FailureOf([&] { ReadAll(*tree); }), StartsWith("XX001"));
    Checkpoint();
    disk->FlipBits("db/trees", offset, 1);
    CutPowerAndOpen();
    EXPECT_EQ(FaultsOf(*store).size(), condemn ? 1 : 0);
  }
}

TEST_F(StoreTest, DamageToOneRootRecordLosesNothing) {
  Checkpoint("older");
  Checkpoint("newer");
  Close();
  for (int copy = 0; copy < 4; ++copy) {
    const std::unique_ptr<Disk> damaged = disk->Restart();
    damaged->FlipBits("db/trees", copy * 4096 + 20, 1);
    EXPECT_EQ(Store(*damaged, "db", options).opened_state().bytes, "newer");
  }
}

TEST_F(StoreTest, RefusesAFolderThatIsHeldNewerOrIncomplete) {
  EXPECT_THAT(FailureOf([&] { const Store second(*disk, "db", options); }), StartsWith("F0001"));
  Close();
  std::string root = ReadWholeFile(*disk, "db/trees").substr(0, 24);
  ++root[8];
  AppendFixed(root, wal::Checksum(root));
  disk->Open("db/trees", OpenMode::kReadWrite)->Write(0, root);
  const auto before = disk->Contents();
  EXPECT_THAT(FailureOf([&] { Open(); }), AllOf(StartsWith("55000"), HasSubstr("format version 3")));
  EXPECT_EQ(disk->Contents(), before);
  disk->Remove("db/trees");
  EXPECT_THAT(FailureOf([&] { Open(); }), AllOf(StartsWith("XX001"), HasSubstr("is missing")));
}

TEST_F(StoreTest, OnAFullDiskWritesFailAndUndoGoesOnInBoundedMemory) {
  const Entries before = Fill(*tree, 0, 3000, "old");
  Fill(*tree, 0, 3000, "new");
  Checkpoint();
  disk->set_capacity_bytes(disk->used_bytes());
  EXPECT_THAT(FailureOf([&] { Fill(*tree, 3000, 100'000); }), StartsWith("53100"));

  for (const auto& [key, value] : ReadAll(*tree)) {
    before.contains(key) ? tree->Put(key, "old", OnFullDisk::kProceed)
                         : tree->Erase(key, OnFullDisk::kProceed);
    if (store->NeedsCheckpointForRoom()) Checkpoint();
  }
  EXPECT_EQ(ReadAll(*tree), before);
  EXPECT_LE(store->statistics().pages_in_memory, 32);

  disk->set_capacity_bytes(std::nullopt);
  Fill(*tree, 3000, 6000);
  EXPECT_THAT(FaultsOf(*store), IsEmpty());
}

TEST_F(StoreTest, FailedWritesCostACheckpointButNoData) {
  Fill(*tree, 0, 1000, "old");
  Checkpoint("first");
  Fill(*tree, 0, 1000, "mid");
  store->BeginCheckpoint([&] { return CheckpointState{log->end_lsn(), "second"}; });
  disk->set_hook(FailAll(Disk::Operation::Kind::kWrite));
  for (int i = 999; i >= 0; --i) tree->Put(NumberKey(i), "new", OnFullDisk::kProceed);
  EXPECT_THAT(FailureOf([&] { Fill(*tree, 500, 550, "new"); }), StartsWith("58030"));
  disk->set_hook(nullptr);
  EXPECT_THAT(FailureOf([&] { store->FinishCheckpoint(*log); }), StartsWith("58030"));
  EXPECT_EQ(Store(*disk->Restart(), "db", options).opened_state().bytes, "first");

  const Entries entries = ReadAll(*tree);
  EXPECT_EQ(std::ranges::count(entries, "new", &Entries::value_type::second), 1000);
  Checkpoint("third");
  EXPECT_THAT(FaultsOf(*store), IsEmpty());
  CutPowerAndOpen();
  EXPECT_EQ(ReadAll(*tree), entries);
}

TEST_F(StoreTest, AFailedReadChangesNothing) {
  const Entries entries = Fill(*tree, 0, 1000);
  disk->set_hook(FailAll(Disk::Operation::Kind::kRead));
  EXPECT_THAT(FailureOf([&] { tree->Erase(NumberKey(0)); }), StartsWith("58030"));
  disk->set_hook(nullptr);
  EXPECT_EQ(ReadAll(*tree), entries);
}

TEST_F(StoreTest, ABackupKeepsItsCheckpointWhileOthersAreTaken) {
  const Entries entries = Fill(*tree, 0, 300, "old");
  Checkpoint();
  const Lsn lsn = log->Append("after the checkpoint");
  log->Flush();
  int rounds = 0;
  BackUp(*disk, "db", "copy", [&](uint64_t /*done_bytes*/, uint64_t /*total_bytes*/) {
    if (++rounds > 4) return;
    Fill(*tree, 0, 300, "new");
    Checkpoint();
    EXPECT_THAT(FailureOf([&] { const Store early(*disk, "copy", options); }), HasSubstr("is missing"));
  });
  CutPowerAndOpen();
  Open("copy");
  EXPECT_EQ(ReadAll(*tree), entries);
  std::string record;
  log->Read(lsn, record);
  EXPECT_EQ(record, "after the checkpoint");
  EXPECT_THAT(FaultsOf(*store), IsEmpty());
  EXPECT_THAT(FailureOf([&] { BackUp(*disk, "db", "copy", [](uint64_t, uint64_t) {}); }),
              HasSubstr("not empty"));
}

}  // namespace
}  // namespace rigor::storage
