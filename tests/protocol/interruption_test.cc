#include <absl/strings/str_replace.h>

#include <algorithm>
#include <list>
#include <random>

#include "tests/protocol/protocol_fixture.h"

namespace rigor::testing {
namespace {

constexpr char kEndlessQuery[] =
    "with recursive r (n) as (select 1 union all select n from r) select count(*) from r";

// Returns once the server has acted on it.
void RequestCancel(uint16_t port, int32_t process_id, int32_t secret) {
  EXPECT_EQ(RawClient(port).Exchange(
                wire::Packet(wire::kCancelCode, wire::Int32(process_id) + wire::Int32(secret))),
            "closed");
}

std::string StateOf(const RawClient& client) {
  return "select state from pg_stat_activity where pid = " + std::to_string(client.process_id());
}

TEST_F(Protocol, CancelsALockWaitOnlyWithTheSecret) {
  other.Run("begin; delete from t");
  client.Send(wire::Query("delete from t"));
  AwaitBlocked(client);
  RequestCancel(port, client.process_id(), client.secret() ^ 1);
  AwaitBlocked(client);
  RequestCancel(port, client.process_id(), client.secret());
  EXPECT_EQ(client.ReadThrough(), "E(57014) Z(I)");
}

TEST_F(RigorProtocol, ForgetsACancelThatFindsNothingRunning) {
  RequestCancel(port, client.process_id(), client.secret());
  EXPECT_EQ(client.Exchange(wire::Query("select count(*) from generate_series(1, 100000)")),
            "T(count:20) D(100000) C(SELECT 1) Z(I)");
}

TEST_F(RigorProtocol, ServesOthersBesideEndlessQueriesOnEveryThread) {
  std::list<RawClient> busy;
  for (unsigned i = 0; i < 2 * std::thread::hardware_concurrency(); ++i) {
    busy.emplace_back(port).LogIn();
    busy.back().Send(wire::Query(kEndlessQuery));
    AwaitAnswer(StateOf(busy.back()), "active");
  }
  EXPECT_EQ(other.Run("select count(*) from t"), "3");
  RequestCancel(port, busy.front().process_id(), busy.front().secret());
  EXPECT_EQ(busy.front().ReadThrough(), "T(count:20) E(57014) Z(I)");
  busy.back().Close();
  AwaitAnswer(StateOf(busy.back()), "no rows");
}

TEST_F(Protocol, RollsBackWhenAnIdleClientGoes) {
  client.Exchange(wire::Query("begin; delete from t"));
  client.Close();
  EXPECT_EQ(other.Run("delete from t"), "DELETE 3");
}

TEST_F(RigorProtocol, RollsBackWhenAWaitingClientGoesEvenBehindUnreadInput) {
  other.Run("begin; delete from t where id = 1");
  client.Exchange(wire::Query("begin; delete from t where id = 2"));
  client.Send(wire::Query("delete from t where id = 1"));
  AwaitBlocked(client);
  client.Send(wire::Query("commit"));
  client.Close();
  EXPECT_EQ(database.Connect().Run("delete from t where id = 2"), "DELETE 1");
}

TEST_F(Protocol, RollsBackWhenAClientGoesInTheMiddleOfAMessage) {
  client.Exchange(wire::Query("begin; delete from t"));
  client.Send(wire::Query("commit").substr(0, 7));
  client.StopSending();
  EXPECT_EQ(other.Run("delete from t"), "DELETE 3");
}

TEST_F(Protocol, RunsWhatAClientSentBeforeItLeft) {
  client.Send(wire::Query("insert into t values (4)") + wire::Message('X'));
  client.Close();
  AwaitAnswer("select count(*) from t", "4");
}

std::string WithoutProbes(const std::string& trace) {
  return absl::StrReplaceAll(trace, {{"S(integer_datetimes=on) ", ""}});
}

TEST_F(Protocol, SendsAWholeResultToAClientThatHasFinishedSending) {
  client.Send(wire::Query("select repeat('x', 1000) from generate_series(1, 20000)") + wire::Message('X'));
  client.StopSending();
  AwaitAnswer(StateOf(client), "active");
  const std::string trace = WithoutProbes(client.ReadThrough('\0'));
  EXPECT_EQ(std::ranges::count(trace, 'D'), 20000);
  EXPECT_TRUE(trace.ends_with("x) C(SELECT 20000) Z(I) closed"));
}

TEST_F(Protocol, WaitsForALockForAClientThatHasFinishedSending) {
  other.Run("begin; delete from t where id = 1");
  client.Send(wire::Query("delete from t") + wire::Message('X'));
  client.StopSending();
  AwaitBlocked(client);
  other.Run("commit");
  EXPECT_EQ(WithoutProbes(client.ReadThrough('\0')), "C(DELETE 2) Z(I) closed");
}

TEST_F(RigorProtocol, RollsBackWhenAClientGoesLongAfterItFinishedSending) {
  client.Exchange(wire::Query("begin; delete from t"));
  client.Send(wire::Query("select pg_sleep(600)"));
  client.StopSending();
  EXPECT_EQ(client.ReadThrough('S'), "S(integer_datetimes=on)");
  client.Close();
  EXPECT_EQ(other.Run("set lock_timeout = '30s'; delete from t"), "DELETE 3");
}

TEST_F(Protocol, RollsBackWhenAClientVanishesWithAReplyInFlight) {
  ASSERT_EQ(client.Exchange(wire::Query("set tcp_user_timeout = 500; begin; delete from t")),
            "C(SET) C(BEGIN) C(DELETE 3) Z(T)");
  client.StopHearing();
  client.Send(wire::Query("select 1"));
  EXPECT_EQ(other.Run("set lock_timeout = '30s'; delete from t"), "DELETE 3");
}

TEST_F(Protocol, RollsBackWhenAnIdleClientVanishes) {
  ASSERT_THAT(client.Exchange(wire::Query(
                  "set tcp_user_timeout = 0; set tcp_keepalives_idle = 1; set tcp_keepalives_interval = 1;"
                  "set tcp_keepalives_count = 1; begin; delete from t")),
              ::testing::EndsWith("C(DELETE 3) Z(T)"));
  // This acknowledges the reply, so that only the probes can find the client gone.
  client.Send(wire::Flush());
  client.StopHearing();
  EXPECT_EQ(other.Run("set lock_timeout = '30s'; delete from t"), "DELETE 3");
}

TEST_F(Protocol, DropsTemporaryTablesWhenTheSessionEnds) {
  client.Exchange(wire::Query("create temporary table scratch as select generate_series(1, 1000)"));
  EXPECT_EQ(other.Run("select pg_terminate_backend(" + std::to_string(client.process_id()) + ", 60000)"),
            "t");
  EXPECT_EQ(client.ReadThrough(), "E(FATAL 57P01) closed");
  EXPECT_EQ(other.Run("select count(*) from pg_class where relname = 'scratch'"), "0");
}

TEST_F(Protocol, EndsSessionsThatIdleTooLong) {
  client.Exchange(wire::Query("set idle_in_transaction_session_timeout = 10; begin"));
  EXPECT_EQ(client.ReadThrough(), "E(FATAL 25P03) closed");
  RawClient idle(port);
  idle.LogIn();
  idle.Exchange(wire::Query("set idle_session_timeout = 10"));
  EXPECT_EQ(idle.ReadThrough(), "E(FATAL 57P05) closed");
}

TEST_F(RigorProtocol, TimesOutAStatementWhoseClientDoesNotRead) {
  client.Exchange(wire::Query("set statement_timeout = 500"));
  client.Send(wire::Query("select repeat('x', 10000) from generate_series(1, 100000000)"));
  AwaitAnswer("select query like 'select repeat%' and state = 'idle' from pg_stat_activity where pid = " +
                  std::to_string(client.process_id()),
              "t");
  const std::string trace = client.ReadThrough();
  EXPECT_LT(trace.size(), 32 << 20);
  EXPECT_TRUE(trace.ends_with("xxx) E(57014) Z(I)"));
}

TEST_F(RigorProtocol, TellsAWoundedIdleTransactionAtItsNextMessage) {
  other.Run("set deadlock_policy = wound_wait; begin; delete from t where id = 1");
  client.Exchange(wire::Query("set deadlock_policy = wound_wait"));
  client.Exchange(
      wire::Query("begin; savepoint s; delete from t where id = 2; declare c cursor for select 1"));
  EXPECT_EQ(other.Run("delete from t where id = 2"), "DELETE 1");
  EXPECT_EQ(client.Exchange(wire::Execute("c") + wire::Sync()), "E(40001) Z(E)");
  EXPECT_EQ(client.Exchange(wire::Query("rollback to s")), "E(3B001) Z(E)");
  EXPECT_EQ(client.Exchange(wire::Query("commit")), "C(ROLLBACK) Z(I)");
}

// Well-formed messages in any order, some with a byte changed. RIGOR_PROTOCOL_ROUNDS makes the run longer.
TEST_F(RigorProtocol, SurvivesRandomMessages) {
  using namespace wire;
  const std::vector<std::string> texts = {"select * from t order by id",
                                          "select $1::int",
                                          "insert into t values (9) on conflict do nothing returning id",
                                          "begin",
                                          "commit",
                                          "rollback",
                                          "savepoint a",
                                          "rollback to a",
                                          "release a",
                                          "select 1 / (id - 2) from t",
                                          "declare a scroll cursor with hold for select * from t",
                                          "declare b cursor for select * from t for update",
                                          "fetch a",
                                          "fetch backward 2 b",
                                          "move last a",
                                          "close all",
                                          "prepare a as select * from t",
                                          "execute a",
                                          "execute b",
                                          "explain execute a",
                                          "deallocate all",
                                          "discard all",
                                          "alter table t add column if not exists c int",
                                          "alter table t drop column c",
                                          "set local role postgres",
                                          "set client_encoding = latin1",
                                          "copy t to stdout",
                                          "show all",
                                          "commit and chain",
                                          ""};
  const char* rounds = std::getenv("RIGOR_PROTOCOL_ROUNDS");
  for (int seed = 0; seed < (rounds != nullptr ? std::stoi(rounds) : 100); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    std::mt19937 random(seed);
    const auto name = [&] { return std::array{"", "a", "b"}[random() % 3]; };
    const auto kind = [&] { return random() % 2 == 0 ? 'S' : 'P'; };
    std::string bytes;
    for (int i = 0; i < 100; ++i) {
      const std::string& text = texts[random() % texts.size()];
      const std::string choices[] = {Query(text),
                                     Parse(name(), text),
                                     Bind(name(), name()),
                                     Describe(kind(), name()),
                                     Execute(name(), static_cast<int>(random() % 3)),
                                     Close(kind(), name()),
                                     Statement(text)};
      std::string message = choices[random() % std::size(choices)];
      if (random() % 20 == 0) message.back() = static_cast<char>(random());
      bytes += random() % 2 == 0 ? message : message + Sync();
    }
    RawClient raw(port);
    raw.LogIn(database.name());
    const std::string trace = raw.Exchange(bytes + Message('X'), '\0');
    ASSERT_THAT(trace, ::testing::Not(::testing::ContainsRegex("XX00|FATAL")));
    ASSERT_EQ(other.Run("select count(*) from t where id < 9"), "3");
  }
}

}  // namespace
}  // namespace rigor::testing
