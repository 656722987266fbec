#include "engine/history/schedule/schedule.h"

#include <gtest/gtest.h>

#include <algorithm>

#include "engine/history/notation.h"
#include "tests/history/brute_force.h"

namespace rigor::history {
namespace {

// Beside a serializable output, which all promise.
struct Promise {
  const char* scheduler;
  bool two_phase = false;
  bool strict = false;
  bool rigorous = false;
  bool aborts_nobody = false;
};

constexpr Promise kPromises[] = {
    {"global", true, true, true, true},
    {"exclusive", true, true, true},
    {"2pl", true},
    {"strict", true, true},
    {"rigorous", true, true, true},
    {"wound-wait", true, true, true},
    {"wait-die", true, true, true},
    {"conservative", true, true, true, true},
    {"ordered", true, true, true, true},
    {"timestamp"},
    {"multiversion", false, true},
};

brute_force::Steps StepsOf(brute_force::Steps steps, int txn) {
  std::erase_if(steps, [&](const brute_force::Step& step) { return step.txn != txn; });
  return steps;
}

// Each transaction does what it asked, or the start of that and then aborts.
void ExpectFaithful(const brute_force::Steps& requests, const Schedule& schedule) {
  const brute_force::Steps output = brute_force::Read(Spell(schedule.output));
  for (TxnIndex txn = 0; txn < schedule.output.transactions.size(); ++txn) {
    brute_force::Steps asked = StepsOf(requests, txn + 1);
    const brute_force::Steps done = StepsOf(output, txn + 1);
    if (std::ranges::count(schedule.aborted, txn) != 0) {
      asked.resize(done.size());
      asked.back() = {'a', static_cast<int>(txn + 1)};
    }
    EXPECT_EQ(done, asked);
  }
}

void ExpectWaitsByAge(const brute_force::Steps& requests, const Schedule& schedule) {
  const auto arrival = [&](TxnIndex txn) {
    return std::ranges::find(requests, txn + 1, &brute_force::Step::txn);
  };
  for (const Step& step : schedule.steps) {
    for (const TxnIndex blocker : step.waits_for) {
      const bool older_waits = arrival(step.txn) < arrival(blocker);
      EXPECT_TRUE(schedule.scheduler != "wait-die" || older_waits);
      EXPECT_TRUE(schedule.scheduler != "wound-wait" || !older_waits || !schedule.output.Commits(blocker));
    }
  }
}

TEST(Schedulers, KeepTheirPromises) {
  ASSERT_EQ(AllSchedulers().size(), std::size(kPromises));
  for (const uint64_t seed : SeedsToRun(10'000)) {
    Dice dice(seed);
    const brute_force::Steps requests = brute_force::RandomSteps(dice);
    const History history = ParseHistory(brute_force::Spell(requests));
    for (const Promise& promise : kPromises) {
      const bool thomas = seed % 2 == 0 && std::string_view(promise.scheduler) == "timestamp";
      const Schedule schedule = RunScheduler(*FindScheduler(promise.scheduler), history, {thomas});
      SCOPED_TRACE(fmt::format("RIGOR_SEED={}: {} makes {} of {}", seed, promise.scheduler,
                               Spell(schedule.output), Spell(history)));
      const brute_force::Verdicts verdicts = brute_force::Judge(brute_force::Read(Spell(schedule.output)));
      EXPECT_TRUE(verdicts.conflict_serializable);
      EXPECT_GE(verdicts.two_phase, promise.two_phase);
      EXPECT_GE(verdicts.strict, promise.strict);
      EXPECT_GE(verdicts.rigorous, promise.rigorous);
      EXPECT_GE(schedule.aborted.empty(), promise.aborts_nobody);
      if (!thomas) ExpectFaithful(requests, schedule);
      ExpectWaitsByAge(requests, schedule);
      if (HasFailure()) return;
    }
  }
}

std::string OutputOf(std::string_view scheduler, std::string_view text, std::string_view levels = "ser",
                     bool thomas = false) {
  const History history = ParseHistory(text);
  ScheduleOptions options{thomas};
  ParseLevels(levels, history, options);
  return Spell(RunScheduler(*FindScheduler(scheduler), history, options).output);
}

TEST(Schedulers, FreeLocksWhenTheirRulesAllow) {
  const char* text = "r1[x] w1[y] w2[x] r2[y] c1 c2";
  EXPECT_EQ(OutputOf("2pl", text), text);
  EXPECT_EQ(OutputOf("strict", text), "r1[x] w1[y] w2[x] c1 r2[y] c2");
  EXPECT_EQ(OutputOf("rigorous", text), "r1[x] w1[y] c1 w2[x] r2[y] c2");
  EXPECT_EQ(OutputOf("2pl", "w1[x] r2[x] r1[x] c1 c2"), "w1[x] r2[x] r1[x] c1 c2") << "by a downgrade";
  EXPECT_EQ(OutputOf("exclusive", "r1[x] r2[x] r3[y] c1 c2 c3"), "r1[x] r3[y] c1 r2[x] c2 c3");
  EXPECT_EQ(OutputOf("global", "r1[x] r2[y] c1 c2"), "r1[x] c1 r2[y] c2");
}

TEST(Schedulers, ChooseByAge) {
  EXPECT_EQ(OutputOf("wound-wait", "r1[y] w2[x] w1[x] c1 c2"), "r1[y] w2[x] a2 w1[x] c1");
  EXPECT_EQ(OutputOf("wait-die", "r1[y] w2[x] w1[x] c1 c2"), "r1[y] w2[x] c2 w1[x] c1");
  EXPECT_EQ(OutputOf("wait-die", "w1[x] w2[x] c1 c2"), "w1[x] a2 c1");
  EXPECT_EQ(OutputOf("timestamp", "r1[y] w2[x] w1[x] c1 c2"), "r1[y] w2[x] a1 c2");
  EXPECT_EQ(OutputOf("timestamp", "r1[y] w2[x] w1[x] c1 c2", "ser", true), "r1[y] w2[x] c1 c2");
}

TEST(Schedulers, LetWeakLevelsAndSnapshotsBy) {
  const char* lost_update = "r1[x] r2[x] w2[x] c2 w1[x] c1";
  EXPECT_EQ(OutputOf("rigorous", lost_update, "read-committed"), lost_update);
  EXPECT_EQ(OutputOf("rigorous", "w1[x] r2[x] c1 c2", "2=ru"), "w1[x] r2[x] c1 c2");
  EXPECT_EQ(OutputOf("multiversion", "w1[x] r2[x] c2 c1"), "r2[x] w1[x] c2 c1");
}

}  // namespace
}  // namespace rigor::history
