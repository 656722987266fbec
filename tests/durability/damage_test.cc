// Damage is found and never served, and a full disk stops only writes.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>

#include "engine/session/check/folder_check.h"
#include "engine/table/parts.h"
#include "engine/txn/invariants.h"
#include "tests/local_engine/local_engine.h"
#include "tests/sim_fs/simulated_file_system.h"

namespace rigor {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

class DamageTest : public ::testing::Test {
 public:
  void SetUp() override {
    Start();
    session->Run(
        "CREATE TABLE a (id int PRIMARY KEY, n int, note text); CREATE INDEX a_n ON a (n);"
        "CREATE TABLE b (id int, note text);"
        "INSERT INTO a SELECT i, i % 17, 'apple' || i FROM generate_series(1, 300) i;"
        "INSERT INTO b SELECT i, repeat('berry', i * i) FROM generate_series(1, 30) i");
    engine->Checkpoint();
  }

  void Start() {
    engine.emplace(*disk, logger);
    session.emplace(*engine);
  }

  void Crash() {
    std::unique_ptr<SimulatedFileSystem> next = disk->Restart();
    session.reset();
    engine.reset();
    disk = std::move(next);
  }

  // Wherever the files have `text`.
  void Damage(std::string_view text) const {
    for (const auto& [path, bytes] : disk->Contents()) {
      for (size_t at = bytes.find(text); at != std::string::npos; at = bytes.find(text, at + 1))
        disk->FlipBits(path, at, 1);
    }
  }

  std::vector<std::string> Check() { return session::CheckFolder(*disk, "db", "scratch", logger).faults; }

  std::unique_ptr<SimulatedFileSystem> disk = std::make_unique<SimulatedFileSystem>();
  RecordingLogger logger;
  std::optional<LocalEngine> engine;
  std::optional<LocalSession> session;
};

TEST_F(DamageTest, ABadPageNamesItsTableAndSparesTheRest) {
  Crash();
  Damage("apple150");
  const auto before = disk->Contents();
  EXPECT_THAT(Check(), ElementsAre(HasSubstr("of table \"postgres.public.a\" in file \"db/trees\"")));
  EXPECT_EQ(disk->Contents(), before);

  Start();
  EXPECT_THAT(session->Try("SELECT max(note) FROM a"),
              AllOf(StartsWith("XX001"), HasSubstr("of table \"a\" in file \"db/trees\"")));
  EXPECT_THAT(session->Try("UPDATE a SET n = n + 1"), StartsWith("XX001"));
  EXPECT_EQ(session->Run("SELECT n FROM a WHERE id = 1"), "1");
  EXPECT_EQ(session->Run("INSERT INTO b VALUES (31, ''); SELECT count(*) FROM b"), "31");
  session->Run("DROP TABLE a");
  Crash();
  EXPECT_THAT(Check(), IsEmpty());
}

TEST_F(DamageTest, ABadPageThatRecoveryNeedsIsRefusedUntilSalvaged) {
  session->Run("UPDATE a SET n = 99 WHERE id IN (1, 150); DELETE FROM b WHERE id > 10");
  session->Run("BEGIN; UPDATE a SET n = 0 WHERE id IN (1, 150)");
  engine->folder().log().Flush();
  Crash();
  Damage("apple150");
  EXPECT_THAT(FailureOf([&] { Start(); }), StartsWith("XX001 page"));
  EXPECT_THAT(Check(), ::testing::Contains(HasSubstr("rigor salvage")));

  EXPECT_THAT(session::SalvageFolder(*disk, "db", logger).faults,
              ElementsAre(HasSubstr("postgres.public.a")));
  Start();
  EXPECT_EQ(session->Run("SELECT n FROM a WHERE id = 1"), "99");
  EXPECT_THAT(session->Try("SELECT n FROM a WHERE id = 150"), StartsWith("XX001"));
  EXPECT_EQ(session->Run("SELECT count(*) FROM b"), "10");
}

TEST_F(DamageTest, ABadLogIsRefusedUntilSalvaged) {
  for (const std::string note : {"before", "victim", "after"})
    session->Run(fmt::format("INSERT INTO b VALUES (0, '{}')", note));
  Crash();
  Damage("victim");
  EXPECT_THAT(FailureOf([&] { Start(); }), StartsWith("XX001 the log is damaged"));
  EXPECT_THAT(session::SalvageFolder(*disk, "db", logger).faults, IsEmpty());
  EXPECT_THAT(logger.text(), HasSubstr("transactions committed after that point are lost"));
  Start();
  EXPECT_EQ(session->Run("SELECT note FROM b WHERE id = 0"), "before");
}

TEST_F(DamageTest, TheCheckFindsAnIndexThatDisagreesAndATreeThatNobodyOwns) {
  storage::Store& store = engine->folder().store();
  for (const auto& tree : session::CheckEngine(engine->engine()).trees) {
    if (!tree.description.starts_with("index")) continue;
    std::string first_key;
    store.FindTree(tree.id)->Visit({}, [&](std::string_view key, std::string_view /*value*/) {
      first_key = key;
      return false;
    });
    store.FindTree(tree.id)->Erase(first_key);
  }
  store.CreateTree(TreeId{999}, [] {});
  engine->Checkpoint();
  EXPECT_THAT(FailureOf([&] { Check(); }), StartsWith("F0001"));
  Crash();
  EXPECT_THAT(Check(),
              ElementsAre(AllOf(HasSubstr("a_n"), HasSubstr("299 entries, and the rows call for 300")),
                          "tree 999 belongs to nothing"));
}

TEST_F(DamageTest, TheInvariantCheckerFindsBadHeaders) {
  EXPECT_THAT(txn::CheckInvariants(engine->folder()), IsEmpty());
  const storage::TreeHandle tree = engine->folder().store().CreateTree(TreeId{999}, [] {});
  const auto put = [&](std::string_view key, txn::Header header) {
    std::string value(txn::Header::kBytes, '\0');
    header.Write(value.data());
    tree->Put(key, value);
  };
  session->Run("BEGIN; INSERT INTO b VALUES (0, '')");
  put("future", {.writer = TxnId{1'000'000}});
  put("deleted", {.deleted = true});
  put("lost", {.writer = engine->folder().txn_table().Describe().unfinished.at(0).id});
  EXPECT_THAT(txn::CheckInvariants(engine->folder()),
              ElementsAre(HasSubstr("from the future"), HasSubstr("never be purged"), HasSubstr("are lost")));
}

TEST_F(DamageTest, ACommitPreparedThatIsCutShortAddsItsIncrementsOnce) {
  session->Run(
      "CREATE TABLE c (id int PRIMARY KEY, n int NOT NULL); INSERT INTO c VALUES (1, 0);"
      "ALTER TABLE c ALTER n SET (increment = on)");
  session->Run("BEGIN; UPDATE c SET n = n + 5 WHERE id = 1; PREPARE TRANSACTION 'p'");
  session->Run("COMMIT PREPARED 'p'");
  const uint64_t in_commit_record = Raw(engine->folder().snapshots().newest_synchronous_commit());
  Crash();
  const uint64_t file_bytes = LocalEngine::TinyOptions().segment_bytes;
  disk->FlipBits(fmt::format("db/wal/{:012}.log", in_commit_record / file_bytes),
                 4096 + in_commit_record % file_bytes, 1);
  Start();
  session->Run("COMMIT PREPARED 'p'");
  EXPECT_EQ(session->Run("SELECT n FROM c"), "5");
}

TEST_F(DamageTest, ASnapshotThatHoldsBackTooMuchLogIsTakenAway) {
  Crash();
  table::StoreOptions options = LocalEngine::TinyOptions();
  options.max_snapshot_log_bytes = 4096;
  LocalEngine limited(*disk, logger, options);
  LocalSession reader(limited);
  reader.Run("BEGIN READ ONLY; SELECT count(*) FROM a");
  LocalSession(limited).Run("DELETE FROM a");
  limited.Purge();
  limited.Checkpoint();
  EXPECT_THAT(reader.Try("SELECT count(*) FROM a"), StartsWith("72000"));
}

using DamageDeathTest = DamageTest;

TEST_F(DamageDeathTest, AFailedFlushStopsTheServer) {
  const auto fail_flushes_of = [&](std::string suffix) {
    disk->set_hook([suffix = std::move(suffix)](const SimulatedFileSystem::Operation& call) {
      const bool fail =
          call.kind == SimulatedFileSystem::Operation::Kind::kSync && call.path.ends_with(suffix);
      return fail ? SimulatedFileSystem::Outcome::kFail : SimulatedFileSystem::Outcome::kProceed;
    });
  };
  fail_flushes_of(".log");
  EXPECT_DEATH(session->Run("DELETE FROM b"), "could not flush .db/wal");
  fail_flushes_of("trees");
  EXPECT_DEATH(session->Run("CHECKPOINT"), "could not flush .db/trees");
}

TEST_F(DamageTest, NoFlippedByteGivesAWrongAnswerOrQuietlyLosesACommit) {
  const std::vector<std::string> queries = {"SELECT * FROM a", "SELECT id FROM a WHERE n = 3",
                                            "SELECT * FROM b"};
  LocalSession(*engine).Run("UPDATE a SET n = n + 1 WHERE id < 50; DELETE FROM b WHERE id % 3 = 0");
  session->Run("BEGIN; UPDATE a SET n = 3 WHERE id BETWEEN 200 AND 220");
  engine->Checkpoint();
  std::vector<std::vector<std::string>> answers;  // Before and after the last commit.
  for (int i = 0; i < 10; ++i) {
    LocalSession other(*engine);
    other.Run(fmt::format("INSERT INTO b VALUES ({0}, 'late'); UPDATE a SET n = 3 WHERE id = {0}", 100 + i));
    if (i < 8) continue;
    answers.emplace_back();
    for (const std::string& query : queries) answers.back().push_back(other.Run(query));
  }
  Crash();
  const std::unique_ptr<SimulatedFileSystem> good = std::move(disk);
  // The bytes that are not zero, since most of the rest is space not yet used.
  std::vector<std::pair<std::string, size_t>> places;
  for (const auto& [path, bytes] : good->Contents()) {
    for (size_t at = 0; at < bytes.size(); ++at) {
      if (bytes[at] != 0 || at % 16 == 0) places.emplace_back(path, at);
    }
  }

  std::map<std::string, int> outcomes;
  for (const uint64_t seed : SeedsToRun(100)) {
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
    Dice dice(seed);
    const std::unique_ptr<SimulatedFileSystem> damaged = good->Restart();
    const auto& [path, offset] = places[dice.Below(places.size())];
    damaged->FlipBits(path, offset, 1 + dice.Below(255));
    std::string outcome = "harmless";
    const std::string refusal = FailureOf([&] {
      RecordingLogger said;
      LocalEngine opened(*damaged, said);
      const bool warned = said.text().find("discarding the log") != std::string::npos;
      if (warned) outcome = "warned";
      LocalSession reader(opened);
      for (size_t i = 0; i < queries.size(); ++i) {
        const std::string answer = reader.Try(queries[i]);
        if (answer.starts_with("XX001")) outcome = "error";
        EXPECT_TRUE(answer.starts_with("XX001") || answer == answers[1][i] ||
                    (warned && answer == answers[0][i]));
      }
    });
    ASSERT_TRUE(refusal.empty() || refusal.starts_with("XX001")) << refusal;
    ++outcomes[refusal.empty() ? outcome : "refused"];
  }
  for (const auto& [outcome, count] : outcomes) RecordProperty(outcome, count);
}

TEST_F(DamageTest, OnAFullDiskWritesFailButReadsAndRollbacksGoOn) {
  session->Run("INSERT INTO a SELECT i, i, repeat('x', 100) FROM generate_series(301, 3000) i");
  const std::string sums = "SELECT sum(n), count(*) FROM a";
  const std::string before = session->Run(sums);
  session->Run("BEGIN; UPDATE a SET n = n + 1");
  engine->Checkpoint();
  disk->set_capacity_bytes(disk->used_bytes());
  const std::string fill = "INSERT INTO b SELECT i, repeat('x', 100) FROM generate_series(1, 10000) i";
  EXPECT_THAT(session->Try(fill), StartsWith("53100"));
  session->Run("ROLLBACK");
  EXPECT_EQ(session->Run(sums), before);
  EXPECT_EQ(engine->folder().store().statistics().pages_in_memory, 32);
  engine->Purge();

  Crash();
  Start();
  EXPECT_EQ(session->Run(sums), before);
  EXPECT_THAT(session->Try(fill), StartsWith("53100"));
  disk->set_capacity_bytes(std::nullopt);
  session->Run(fill);
  Crash();
  EXPECT_THAT(Check(), IsEmpty());
}

TEST_F(DamageTest, FilesLevelOffUnderSteadyChanges) {
  LocalSession reader(*engine);
  uint64_t early_bytes = 0;
  for (int round = 1; round <= 30; ++round) {
    reader.Run("BEGIN READ ONLY");
    const std::string seen = reader.Run("SELECT sum(id) FROM a");
    session->Run(fmt::format(
        "UPDATE a SET id = id + 300, n = {0}; DELETE FROM b WHERE id = 20;"
        "INSERT INTO b VALUES (20, repeat('x', 3000)); CREATE TABLE c{0} AS TABLE a; DROP TABLE c{0}",
        round));
    engine->Purge();
    EXPECT_EQ(reader.Run("SELECT sum(id) FROM a"), seen);
    reader.Run("COMMIT");
    engine->Purge();
    engine->Checkpoint();
    if (round == 10) early_bytes = disk->used_bytes();
  }
  EXPECT_LE(disk->used_bytes(), early_bytes * 11 / 10);
}

}  // namespace
}  // namespace rigor
