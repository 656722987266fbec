#include "engine/txn/version_reader.h"

#include "tests/txn/folder_fixture.h"

namespace rigor::txn {
namespace {

using ::testing::StartsWith;

class VersionReaderTest : public FolderFixture {
 public:
  // One transaction, which writes the key `count` times.
  void Rewrite(const std::string& key, size_t count, const std::string& payload = "rewritten") {
    Writer writer(*folder);
    for (size_t i = 0; i < count; ++i) Write(writer, key, payload);
    CommitDurably(writer);
  }
};

TEST_F(VersionReaderTest, ACopyOfAWriteThatIsThenAbortedStaysInvisible) {
  Set("key", "old");
  Snapshots::Pin pin(folder->snapshots());
  for (const bool writes_first : {true, false}) {
    Writer writer(*folder);
    if (writes_first) Write(writer, "key", "aborted");
    const Lsn snapshot = pin.TakeLatest();
    if (!writes_first) Write(writer, "key", "aborted");
    const CopiedEntry copied = Copy("key");
    writer.Abort(waiter);
    PurgeAll(*folder);

    VersionReader reader(*folder);
    EXPECT_EQ(Judge(reader, copied, {snapshot}), "old") << writes_first;
    pin.Release();
  }
}

TEST_F(VersionReaderTest, ATransactionSeesItsOwnWritesUpToARecord) {
  Set("key", "old");
  Snapshots::Pin pin(folder->snapshots());
  const Lsn snapshot = pin.Take();
  Rewrite("key", 20);
  Writer writer(*folder);
  Write(writer, "key", "first");
  const Lsn first = writer.last();
  Write(writer, "key", "second");

  VersionReader reader(*folder);
  EXPECT_EQ(Judge(reader, Copy("key"), {snapshot, writer.id(), Lsn::kNone}), "old");
  EXPECT_EQ(Judge(reader, Copy("key"), {snapshot, writer.id(), first}), "first");
  EXPECT_EQ(Judge(reader, Copy("key"), {snapshot, writer.id(), writer.last()}), "second");
}

TEST_F(VersionReaderTest, AHotRowsHistoryIsWalkedOnceForEachSnapshot) {
  Snapshots::Pin pin(folder->snapshots());
  const Lsn before_insert = pin.Take();
  Writer writer(*folder);
  Write(writer, "hot", "old");
  const Lsn commit = writer.Commit(/*synchronous=*/true, Lsn::kNone);
  const Lsn snapshot = pin.TakeLatest();
  Rewrite("hot", 100);

  VersionReader reader(*folder);
  for (int round = 0; round < 3; ++round) {
    dependency = Lsn::kNone;
    EXPECT_EQ(Judge(reader, Copy("hot"), {snapshot}), "old");
    EXPECT_EQ(dependency, commit);
    EXPECT_EQ(Judge(reader, Copy("hot"), {before_insert}), std::nullopt);
    EXPECT_EQ(reader.step_count(), 100 + 101);
    Rewrite("hot", 10);
  }
  reader.Clear();
  EXPECT_EQ(reader.remembered_bytes(), 0);
}

TEST_F(VersionReaderTest, AShortWalkIsNotRemembered) {
  Snapshots::Pin pin(folder->snapshots());
  const Lsn snapshot = pin.Take();
  Rewrite("key", VersionReader::kMinRememberedSteps - 1);
  VersionReader reader(*folder);
  EXPECT_EQ(Judge(reader, Copy("key"), {snapshot}), std::nullopt);
  EXPECT_EQ(reader.remembered_bytes(), 0);
}

TEST_F(VersionReaderTest, ManyWarmRowsStayWithinTheLimitAndDoNotPushOutAHotOne) {
  options.page_bytes = 8192;
  options.shared_buffers_bytes = 4 << 20;
  Reset();
  const std::string old(4000, 'o');
  const size_t warm_count = VersionReader::kMaxRememberedBytes / old.size() * 3 / 2;
  Set("hot", "old");
  for (size_t i = 0; i < warm_count; ++i) Set(std::to_string(i), old);
  Snapshots::Pin pin(folder->snapshots());
  const Lsn snapshot = pin.Take();
  Rewrite("hot", 100);
  for (size_t i = 0; i < warm_count; ++i) Rewrite(std::to_string(i), VersionReader::kMinRememberedSteps);

  VersionReader reader(*folder);
  Judge(reader, Copy("hot"), {snapshot});
  for (size_t i = 0; i < warm_count; ++i) {
    ASSERT_EQ(Judge(reader, Copy(std::to_string(i)), {snapshot}), old);
    ASSERT_LE(reader.remembered_bytes(), VersionReader::kMaxRememberedBytes);
  }
  const uint64_t steps = reader.step_count();
  EXPECT_EQ(Judge(reader, Copy("hot"), {snapshot}), "old");
  EXPECT_EQ(reader.step_count(), steps);
}

TEST_F(VersionReaderTest, ALongWalkSeesACancel) {
  Set("hot", "old");
  Snapshots::Pin pin(folder->snapshots());
  const Lsn snapshot = pin.Take();
  Rewrite("hot", 1000);
  VersionReader reader(*folder);
  waiter.Raise(Interrupt::kCancel);
  EXPECT_THAT(FailureOf([&] { Judge(reader, Copy("hot"), {snapshot}); }), StartsWith("57014"));
  EXPECT_LT(reader.step_count(), 1000);
  EXPECT_EQ(Judge(reader, Copy("hot"), {snapshot}), "old");
}

}  // namespace
}  // namespace rigor::txn
