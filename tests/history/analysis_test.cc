#include "engine/history/analysis/analysis.h"

#include <gmock/gmock.h>

#include <set>

#include "engine/history/notation.h"
#include "tests/history/brute_force.h"

namespace rigor::history {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

std::vector<int> NumbersOf(const History& history, std::span<const TxnIndex> txns) {
  std::vector<int> numbers;
  for (const TxnIndex txn : txns) numbers.push_back(history.transactions[txn].number);
  return numbers;
}

std::set<std::string_view> AnomaliesIn(std::string_view text) {
  std::set<std::string_view> names;
  for (const Anomaly& anomaly : Analyze(ParseHistory(text)).anomalies) names.insert(NameOf(anomaly.kind));
  return names;
}

TEST(Analysis, AgreesWithBruteForce) {
  std::set<std::array<bool, 7>> met;
  for (const uint64_t seed : SeedsToRun(10'000)) {
    Dice dice(seed);
    const brute_force::Steps steps = brute_force::RandomSteps(dice);
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}: {}", seed, brute_force::Spell(steps)));
    const History history = ParseHistory(brute_force::Spell(steps));
    const Analysis got = Analyze(history);
    const brute_force::Verdicts want = brute_force::Judge(steps);
    const std::array verdicts = {got.graph.cycle.empty(), *got.view.serializable, got.recoverable.holds(),
                                 got.cascadeless.holds(), got.strict.holds(),     got.rigorous.holds(),
                                 got.two_phase.holds()};
    ASSERT_THAT(verdicts, ElementsAre(want.conflict_serializable, want.view_serializable, want.recoverable,
                                      want.cascadeless, want.strict, want.rigorous, want.two_phase));
    ASSERT_TRUE(!want.conflict_serializable ||
                KeepsConflicts(steps, NumbersOf(history, *got.graph.serial_order)));
    ASSERT_TRUE(!want.view_serializable || KeepsView(steps, NumbersOf(history, got.view.order)));
    ASSERT_TRUE(want.conflict_serializable || !got.anomalies.empty());
    met.insert(verdicts);
  }
  EXPECT_GT(met.size(), 15) << "the histories are too much alike";
}

TEST(Analysis, GivesTheTextbooksAnswers) {
  const History serializable = ParseHistory("R2(A) R1(B) W2(A) R3(A) W1(B) W3(A) R2(B) W2(B)");
  EXPECT_THAT(NumbersOf(serializable, *Analyze(serializable).graph.serial_order), ElementsAre(1, 2, 3));
  const History cyclic = ParseHistory("R2(A) R1(B) W2(A) R2(B) R3(A) W1(B) W3(A) W2(B)");
  EXPECT_THAT(NumbersOf(cyclic, Analyze(cyclic).graph.cycle), ElementsAre(1, 2));
  const Analysis blind = Analyze(ParseHistory("r1[x] w2[x] w1[x] w3[x]"));
  EXPECT_FALSE(blind.graph.serial_order);
  EXPECT_EQ(blind.view.serializable, true);
}

TEST(Analysis, FindsAShortestCycle) {
  const History history = ParseHistory("w1[a] w2[a] w2[b] w3[b] w3[c] w1[c] w3[d] w4[d] w4[e] w3[e]");
  EXPECT_THAT(NumbersOf(history, Analyze(history).graph.cycle), ElementsAre(3, 4));
}

TEST(Analysis, NamesAnomalies) {
  EXPECT_THAT(AnomaliesIn("w1[x] w2[x] c1 c2"), ElementsAre("dirty write"));
  EXPECT_THAT(AnomaliesIn("w1[x] r2[x] a1 c2"), ElementsAre("dirty read"));
  EXPECT_THAT(AnomaliesIn("r1[x] w2[x] c2 r1[x] c1"), ElementsAre("unrepeatable read"));
  EXPECT_THAT(AnomaliesIn("r1[x] r2[x] w2[x] c2 w1[x] c1"), ElementsAre("lost update"));
  EXPECT_THAT(AnomaliesIn("r1[x] w2[x] w2[y] c2 r1[y] c1"), ElementsAre("read skew"));
  EXPECT_THAT(AnomaliesIn("r1[x] r2[y] w1[y] w2[x] c1 c2"), ElementsAre("write skew"));
  EXPECT_THAT(AnomaliesIn("i1[x] i2[x] i2[y] i1[y] c1 c2"), ElementsAre());
}

TEST(Analysis, FollowsACascade) {
  const History history = ParseHistory("w1[x] r2[x] w2[y] r3[y] r4[z] a1");
  const Analysis analysis = Analyze(history);
  ASSERT_EQ(analysis.cascades.size(), 1);
  std::vector<std::string> reads;
  for (const Conflict& read : analysis.cascades[0].reads) reads.push_back(Spell(history, read.second));
  EXPECT_THAT(reads, ElementsAre("r2[x]", "r3[y]"));
}

TEST(Analysis, JudgesLockSteps) {
  const History early = ParseHistory("L1(A) U1(A) L2(A) L2(B) U2(A) U2(B) L1(B) U1(B)");
  const LockVerdicts locks = *Analyze(early).locks;
  EXPECT_TRUE(locks.legal.holds());
  EXPECT_EQ(locks.two_phase.violations.at(0).reason, "x1[B] comes after u1[A]");
  EXPECT_EQ(Spell(early, locks.lock_points[1]), "x2[B]");
  EXPECT_THAT(NumbersOf(early, locks.graph.cycle), ElementsAre(1, 2));
  EXPECT_TRUE(Analyze(ParseHistory("s1[x] s2[x] u1[x] u2[x]")).locks->legal.holds());
  EXPECT_FALSE(Analyze(ParseHistory("s1[x] x2[x] u1[x] u2[x]")).locks->legal.holds());
  EXPECT_FALSE(Analyze(ParseHistory("s1[x] w1[x] u1[x]")).locks->well_formed.holds());
}

TEST(Notation, TakesWhatPeopleType) {
  for (const char* text :
       {"r1[x] w2[x] c1 a2", "R1(x), W2(x); C1, A2;", "r1[x]w2[x]c1a2", "r₁[x] → w₂[x] → c₁ → a₂",
        "\xEF\xBB\xBFr1[x]\r\nw2[x]\r\nc1\r\na2\r\n", "H1: r1[x] w2[X] commit1 abort2"}) {
    EXPECT_EQ(Spell(ParseHistory(text)), "r1[x] w2[x] c1 a2") << text;
  }
}

TEST(Notation, PointsAtAMistake) {
  try {
    ParseHistory("r1[x]\nw1[x] q2[y]");
    FAIL();
  } catch (const SqlError& error) {
    EXPECT_THAT(error.what(), HasSubstr("line 2, column 7"));
    EXPECT_EQ(error.diagnostic().context, "  w1[x] q2[y]\n        ^");
  }
  for (const char* text :
       {"", "r[x]", "r1", "r1[x", "r1[]", "c1 r1[x]", "c1 a1", "r1[\xFF]", "r99999999999999999999[x]"}) {
    EXPECT_THAT(FailureOf([&] { ParseHistory(text); }), HasSubstr("42601")) << text;
  }
}

TEST(Notation, HasALimit) {
  std::string text;
  for (size_t i = 0; i <= kMaxTypedOperations; ++i) text += "r1[x] ";
  EXPECT_THAT(FailureOf([&] { ParseHistory(text); }), HasSubstr(std::to_string(kMaxTypedOperations)));
}

}  // namespace
}  // namespace rigor::history
