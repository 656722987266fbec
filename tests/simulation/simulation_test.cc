#include "tests/simulation/simulation.h"

#include <gtest/gtest.h>

#include "tests/sim_fs/testing.h"

namespace rigor::simulation {
namespace {

// Stops early once `enough` says so.
Findings RunSeeds(const Plan& plan, uint64_t usual_count,
                  const std::function<bool(const Findings&)>& enough = nullptr) {
  Findings findings;
  const std::vector<uint64_t> seeds = SeedsToRun(usual_count);
  fmt::print("seeds from {}\n", seeds.front());
  for (const uint64_t seed : seeds) {
    Simulate(seed, plan, findings);
    if (enough && enough(findings)) break;
  }
  fmt::print("{} schedules, {} commits, {} aborted, {} replays, {} gave way, {} waits for a turn seen\n",
             findings.schedules, findings.commits, findings.deadlocks, findings.replays, findings.gave_way,
             findings.turn_waits);
  return findings;
}

bool IsUnserializable(const Findings& findings) { return findings.unserializable > 0; }
bool HasFailed(const Findings& findings) { return !findings.first_failure.empty(); }

Findings ExpectSerializable(const Plan& plan, uint64_t usual_count) {
  Findings findings = RunSeeds(plan, usual_count, HasFailed);
  EXPECT_FALSE(HasFailed(findings)) << findings.first_failure;
  EXPECT_EQ(findings.dirty_reads, 0);
  EXPECT_EQ(findings.unrepeatable_reads, 0);
  EXPECT_EQ(findings.audited_races, 0);
  EXPECT_GT(findings.commits, findings.schedules);
  return findings;
}

class Simulation : public ::testing::Test {
 protected:
  void SetUp() override {
#if defined(RIGOR_ASAN) || defined(RIGOR_TSAN)
    GTEST_SKIP() << "the sanitizers cannot follow these fibers";
#endif
  }
};

TEST_F(Simulation, SerializableShowsNoAnomaly) {
  const Findings findings = ExpectSerializable({}, 120);
  if (findings.schedules < 1000) return;  // A single seed may have them turned off.
  EXPECT_GT(findings.replays, 0);
  EXPECT_GT(findings.gave_way, 0);
  EXPECT_GT(findings.turn_waits, 0);
}

TEST_F(Simulation, AStatementSeesOneStateUnlessItReadsDirty) {
  for (const std::string level : {"read committed", "repeatable read", "serializable"}) {
    const Findings findings = RunSeeds({.level = level, .mix = Mix::kInvariants}, 40, HasFailed);
    EXPECT_FALSE(HasFailed(findings)) << level << ": " << findings.first_failure;
  }
  EXPECT_GT(RunSeeds({.level = "read uncommitted", .mix = Mix::kInvariants}, 10, HasFailed).torn_statements,
            0);
}

TEST_F(Simulation, APowerCutUndoesNothingThatAClientWasTold) { ExpectSerializable({.schedules = 1}, 200); }

TEST_F(Simulation, TheAuditFindsRacesOnlyBelowSerializable) {
  ExpectSerializable({.audit = true}, 60);
  EXPECT_GT(RunSeeds({.level = "repeatable read", .audit = true}, 10).audited_races, 0);
}

TEST_F(Simulation, ASeedReplaysExactly) { EXPECT_EQ(RunSeeds({}, 4).digest, RunSeeds({}, 4).digest); }

TEST_F(Simulation, RepeatableReadShowsOnlyPhantoms) {
  ExpectSerializable({.level = "repeatable read", .mix = Mix::kFixedRows}, 20);
  const Findings findings = RunSeeds({.level = "repeatable read"}, 20);
  EXPECT_GT(findings.unserializable, 0);
  EXPECT_EQ(findings.unrepeatable_reads, 0);
  EXPECT_EQ(findings.dirty_reads, 0);
}

TEST_F(Simulation, ReadCommittedShowsUnrepeatableReadsButNoDirtyOnes) {
  ExpectSerializable({.level = "read committed", .mix = Mix::kBlindWrites}, 10);
  EXPECT_GT(
      RunSeeds({.level = "read committed", .mix = Mix::kFixedRows}, 20, IsUnserializable).unserializable, 0);
  const Findings findings = RunSeeds({.level = "read committed"}, 20);
  EXPECT_GT(findings.unrepeatable_reads, 0);
  EXPECT_EQ(findings.dirty_reads, 0);
}

TEST_F(Simulation, ReadUncommittedShowsDirtyReadsButNoDirtyWrites) {
  ExpectSerializable({.level = "read uncommitted", .mix = Mix::kBlindWrites}, 10);
  EXPECT_GT(RunSeeds({.level = "read uncommitted"}, 10).dirty_reads, 0);
}

TEST_F(Simulation, CatchesADroppedPredicateLock) {
  EXPECT_GT(RunSeeds({.sabotage = Sabotage::kDropPredicates}, 50, IsUnserializable).unserializable, 0);
}

TEST_F(Simulation, CatchesAReadLockFreedEarly) {
  EXPECT_GT(RunSeeds({.sabotage = Sabotage::kFreeReadLocks}, 50, IsUnserializable).unserializable, 0);
}

TEST_F(Simulation, CatchesAReplayThatSkipsItsComparison) {
  EXPECT_GT(RunSeeds({.sabotage = Sabotage::kSkipReplayComparison}, 200, IsUnserializable).unserializable, 0);
}

TEST_F(Simulation, CatchesAReaderThatWritesAfterGivingWay) {
  EXPECT_GT(RunSeeds({.sabotage = Sabotage::kWriteAfterGivingWay}, 200, IsUnserializable).unserializable, 0);
}

TEST_F(Simulation, CatchesAReplySentBeforeItsDependencyIsDurable) {
  const Findings findings = RunSeeds({.schedules = 1, .sabotage = Sabotage::kReplyBeforeDurable}, 2000,
                                     [](const Findings& so_far) { return so_far.broken_by_power_cut > 0; });
  EXPECT_GT(findings.broken_by_power_cut, 0);
}

TEST(Threads, SerializableShowsNoAnomaly) { ExpectSerializable({.schedules = 50, .threads = true}, 12); }

TEST(Threads, AReadCommittedStatementSeesOneState) {
  const Findings findings = RunSeeds(
      {.level = "read committed", .mix = Mix::kInvariants, .schedules = 50, .threads = true}, 6, HasFailed);
  EXPECT_FALSE(HasFailed(findings)) << findings.first_failure;
}

TEST(Threads, TheAuditFindsNoRace) {
  ExpectSerializable({.schedules = 50, .threads = true, .audit = true}, 6);
}

}  // namespace
}  // namespace rigor::simulation
