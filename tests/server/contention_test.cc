// Turns, replay and giving way, as clients see them. A long turn_patience stands in for a program's speed.
#include <fmt/format.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <deque>

#include "tests/support/client.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

using std::chrono::milliseconds;
using ::testing::HasSubstr;

class Contention : public ::testing::Test {
 protected:
  explicit Contention(std::vector<std::string> settings) : server({.settings = std::move(settings)}) {
    watcher.Run(
        "create table t (id int primary key, name text unique, v int);"
        "insert into t values (1, 'a', 10), (2, 'b', 20), (3, 'c', 30);"
        "create table log (id serial primary key, x float8, at timestamptz)");
  }

  // Returns what kind of wait the client's statement is in, or "done" if it has ended.
  std::string AwaitWait(Client& client) {
    while (true) {
      std::string kind = watcher.Run(
          fmt::format("select kind from rigor_waits where pid = {} limit 1", client.process_id()));
      if (kind != "no rows") return kind;
      if (client.Poll(milliseconds(1))) return "done";
    }
  }

  std::string Outcomes() { return watcher.Run("select outcome from rigor_deadlocks"); }

  ServerProcess server;
  Client watcher{server.port()};
  Client first{server.port()};
  Client second{server.port()};
};

class Turns : public Contention {
 protected:
  Turns() : Contention({"turn_patience=1min", "deadlock_timeout=1min"}) {}

  // Runs a transaction, in which $ stands for a number, until its statements are no novices.
  void Rehearse(const std::vector<std::string>& statements, int times = 70) {
    for (int i = 0; i < times; ++i) {
      first.Run("begin");
      for (std::string sql : statements) {
        if (const size_t at = sql.find('$'); at != std::string::npos)
          sql.replace(at, 1, std::to_string(1000 + i));
        first.Run(sql);
      }
      first.Run("commit");
    }
  }

  // What the second transaction does at `other` once the first has run `one`.
  std::string Meet(const std::string& one, const std::string& other) {
    first.Run("begin");
    first.Run(one);
    second.Run("begin");
    second.Send(other);
    std::string kind = AwaitWait(second);
    first.Run("rollback");
    if (kind != "done") second.Await();
    second.Run("rollback");
    return kind;
  }
};

TEST_F(Turns, AColdServerQueuesAGetOrCreate) {
  first.Run("begin; select count(*) from t where name = 'new'");
  second.Send("begin; select count(*) from t where name = 'new'");
  ASSERT_EQ(AwaitWait(second), "turn");
  EXPECT_EQ(watcher.Run(fmt::format("select pg_blocking_pids({})", second.process_id())), "{}");
  first.Run("insert into t values (4, 'new', 0); commit");
  EXPECT_EQ(second.Await().Summary(), "1");
  EXPECT_EQ(Outcomes(), "no rows");
}

TEST_F(Turns, NarrowToTheValuesOfTheSearch) {
  Rehearse({"select v from t where id = 1", "update t set v = 0 where id = 1"});
  EXPECT_EQ(Meet("select v from t where id = 2", "select v from t where id = 2"), "turn");
  EXPECT_EQ(Meet("select v from t where id = 2", "select v from t where id = 3"), "done");
  EXPECT_EQ(watcher.Run("select turn, presumed, patterns from rigor_turns where statement like 'select v%'"),
            "values,f,70");
}

TEST_F(Turns, MeetOnARowThatIsFoundInTwoWays) {
  Rehearse({"select v from t where id = 1", "select v from t where name = 'a'",
            "update t set v = 0 where id = 1"});
  EXPECT_EQ(Meet("select v from t where id = 2", "select v from t where name = 'b'"), "turn");
}

TEST_F(Turns, OnRangesConflictOnlyWhereTheyOverlap) {
  Rehearse({"select count(*) from t where id between 1000 and 2000", "insert into t values ($)"});
  const std::string search = "select count(*) from t where id between 10 and 20";
  EXPECT_EQ(Meet(search, "select count(*) from t where id between 20 and 30"), "turn");
  EXPECT_EQ(Meet(search, "select count(*) from t where id between 21 and 30"), "done");
}

TEST_F(Turns, AnInsertTakesOneIfItsRowIsLaterCounted) {
  Rehearse({"insert into t (id, v) values ($, 5)", "select count(*) from t where v = 5"});
  EXPECT_EQ(Meet("insert into t (id, v) values (10, 6)", "insert into t (id, v) values (11, 6)"), "turn");
  EXPECT_EQ(Meet("insert into t (id, v) values (10, 6)", "insert into t (id, v) values (11, 7)"), "done");
}

TEST_F(Turns, AreLearnedAcrossTablesWithNoDeadlock) {
  watcher.Run("insert into log (x) values (0)");
  for (int i = 0; i < 70; ++i) {
    Rehearse({"select v from t where id = 1", "update log set x = 1 where id = 1"}, 1);
    Rehearse({"select x from log where id = 1", "update t set v = 1 where id = 1"}, 1);
  }
  EXPECT_EQ(Meet("select v from t where id = 1", "select x from log where id = 1"), "turn");
}

TEST_F(Turns, FadeForAReadThatLeadsToNoWriteButNotForAnAbsentRow) {
  Rehearse({"select v from t where name = 'a'"}, 1010);
  EXPECT_EQ(Meet("select v from t where name = 'a'", "select v from t where name = 'a'"), "done");
  EXPECT_EQ(Meet("select v from t where name = 'x'", "select v from t where name = 'x'"), "turn");
}

TEST_F(Turns, NeverFailAStatement) {
  first.Run("begin; select v from t where id = 1");
  EXPECT_EQ(second.Run("begin; select v from t where id = 2 for update nowait"), "20");
  second.Send("set lock_timeout = 1; select v from t where id = 3");
  ASSERT_EQ(AwaitWait(second), "turn");
  // This closes a cycle, in which the wait for the turn is what gives.
  first.Send("update t set v = 0 where id = 2");
  EXPECT_EQ(second.Await().Summary(), "30");
  second.Run("commit");
  EXPECT_EQ(first.Await().Summary(), "UPDATE 1");
  EXPECT_EQ(Outcomes(), "no rows");
}

// READ COMMITTED takes no turns, so these deadlocks happen.
class Replay : public Contention {
 protected:
  Replay()
      : Contention({"turn_patience=1min", "deadlock_timeout=1min",
                    "default_transaction_isolation=read committed"}) {}

  // Makes `second`, whose transaction is open, the victim of a deadlock in `last`, and lets the survivor
  // commit.
  Result Lose(const std::string& last = "update t set v = v + 1 where id = 1") {
    second.Run("update t set v = v + 1 where id = 2");
    first.Run(
        "begin; insert into t select generate_series(100, 200); update t set v = v + 100 where id in (1, 3)");
    first.Send("update t set v = v + 100 where id = 2");
    EXPECT_TRUE(first.AwaitBlocked(watcher));
    second.Send(last);
    EXPECT_EQ(first.Await().Summary(), "UPDATE 1");
    first.Run("delete from t where id >= 100; commit");
    return second.Await();
  }
};

TEST_F(Replay, HidesADeadlockAndRepeatsWhatTheClientWasTold) {
  second.Run("begin; set local application_name = 'kept'");
  const std::string told = second.Run("insert into log (x, at) values (random(), now()) returning *");
  EXPECT_EQ(second.Try("savepoint s; insert into t values (1)"), "error 23505");
  second.Run("rollback to s");
  EXPECT_EQ(Lose("update t set v = v + currval('log_id_seq') where id = 1 returning v").Summary(), "111");
  EXPECT_EQ(second.Run("show application_name"), "kept");
  second.Run("rollback to s; commit");
  EXPECT_EQ(watcher.Run("select * from log"), told);
  EXPECT_EQ(watcher.Run("select v from t order by id"), "110; 120; 130");
  EXPECT_EQ(Outcomes(), "transaction replayed");
}

TEST_F(Replay, FailsIfAnAnswerWouldDifferAndSaysSoAtEachSavepoint) {
  second.Run("begin; select v from t where id = 3; savepoint s");
  EXPECT_EQ(Lose().Summary(), "error 40P01");
  EXPECT_EQ(second.Try("rollback to s"), "error 40P01");
  EXPECT_EQ(second.Try("release s"), "error 40P01");
  EXPECT_EQ(second.Try("select 1"), "error 25P02");
  EXPECT_EQ(second.Run("commit"), "ROLLBACK");
  EXPECT_EQ(watcher.Run("select v from t order by id"), "110; 120; 130");
  EXPECT_EQ(Outcomes(), "failed");
}

TEST_F(Replay, IsNotTriedAfterWhatCannotBeRepeated) {
  for (const std::string sql :
       {"select from log for update", "lock log", "select pg_advisory_xact_lock(1)",
        "select setval('log_id_seq', 5)", "create table other ()", "declare c cursor for select 1",
        "copy log to stdout", "set local deadlock_replay = off", "select from generate_series(0, 100000)"}) {
    second.Run("begin; " + sql);
    EXPECT_EQ(Lose().Summary(), "error 40P01") << sql;
    second.Run("rollback");
  }
}

TEST_F(Replay, DoesNotRunACanceledStatementAgain) {
  EXPECT_EQ(second.Try("begin; savepoint s; set local statement_timeout = 1; select pg_sleep(3600)"),
            "error 57014");
  second.Run("rollback to s");
  EXPECT_EQ(Lose().Summary(), "error 40P01");
}

TEST_F(Replay, HidesADeadlockInTheCommitOfALoneStatement) {
  watcher.Run(
      "create table child (id int primary key, parent int references t deferrable initially deferred)");
  first.Run("begin; insert into t select generate_series(100, 200); select from t where id = 1 for update");
  second.Send("insert into child values (1, 1) returning id");
  ASSERT_TRUE(second.AwaitBlocked(watcher));
  first.Run("insert into child values (1, 2); rollback");
  EXPECT_EQ(second.Await().Summary(), "1");
  EXPECT_EQ(Outcomes(), "transaction replayed");
}

TEST_F(Replay, SendsNoRowTwice) {
  second.Run("begin isolation level repeatable read");
  const Result replayed = Lose(
      "select g, repeat('x', 100), case when g = 2000 then (select v from t where id = g - 1999) end from "
      "generate_series(1, 2000) g");
  ASSERT_EQ(replayed.rows.size(), 2000) << replayed.Summary();
  EXPECT_EQ(replayed.rows[1000][0], "1001");
  EXPECT_EQ(replayed.rows.back()[2], "110");
}

TEST_F(Replay, RunsAStatementAgainIfThatEndsTheCycle) {
  for (const std::string begin : {"begin; select pg_advisory_xact_lock(1)", "select 1"}) {
    first.Run("begin; update t set v = 0 where id = 2");
    second.Run(begin);
    second.Send("update t set v = v + 1 where id in (1, 2) returning v");
    ASSERT_TRUE(second.AwaitBlocked(watcher));
    first.Run("update t set v = 5 where id = 1; commit");
    EXPECT_EQ(second.Await().Summary(), "6; 1");
    second.Try("commit");
  }
  EXPECT_EQ(Outcomes(), "statement replayed; transaction replayed");
}

class Hints : public Contention {
 protected:
  Hints() : Contention({"turn_patience=0", "adaptive_update_locks=off"}) {}

  // Each runs its first statement, and then its second.
  std::string HintFor(const std::array<std::string, 2>& one, const std::array<std::string, 2>& other) {
    first.Run("begin; " + one[0]);
    second.Run("begin; " + other[0]);
    first.Send(one[1]);
    EXPECT_TRUE(first.AwaitBlocked(watcher));
    const Result lost = second.Execute(other[1]);
    first.Await();
    for (Client* client : {&first, &second}) client->Run("rollback");
    return lost.hint;
  }
};

TEST_F(Hints, FitTheCycle) {
  const std::array<std::string, 2> upgrade = {"select v from t where id = 1",
                                              "update t set v = 0 where id = 1"};
  EXPECT_THAT(HintFor(upgrade, upgrade), HasSubstr("Reading the row with FOR UPDATE"));
  const std::array<std::string, 2> count_then_insert = {"select count(*) from log",
                                                        "insert into log default values"};
  EXPECT_THAT(HintFor(count_then_insert, count_then_insert), HasSubstr("Each has read rows"));
  const std::array<std::string, 2> insert_then_count = {count_then_insert[1], count_then_insert[0]};
  EXPECT_THAT(HintFor(insert_then_count, insert_then_count), HasSubstr("Each has written rows"));
  EXPECT_THAT(HintFor({"delete from t where id = 1", "delete from t where id = 2"},
                      {"delete from t where id = 2", "delete from t where id = 1"}),
              HasSubstr("in one order"));
}

class GivingWay : public Contention {
 protected:
  GivingWay() : Contention({"idle_reader_timeout=20ms", "deadlock_timeout=10ms", "turn_patience=1ms"}) {}
};

TEST_F(GivingWay, AnIdleReaderMovesToASnapshotWithItsCursors) {
  first.Run("begin; declare c cursor for select v from t order by id; fetch c; select v from t where id = 3");
  second.Run("update t set v = 0; insert into t values (4, 'd', 0)");
  EXPECT_EQ(first.Run("fetch all c"), "20; 30");
  EXPECT_EQ(first.Run("select sum(v), count(*) from t"), "60,3");
  first.Run("savepoint s");
  for (const std::string sql :
       {"update t set v = 1", "insert into log default values", "select from t for share", "lock t",
        "select pg_advisory_xact_lock(1)", "create table other ()"}) {
    const Result refused = first.Execute(sql);
    EXPECT_EQ(refused.sqlstate, "40001") << sql;
    EXPECT_THAT(refused.detail, HasSubstr("idle_reader_timeout"));
    first.Run("rollback to s");
  }
  EXPECT_EQ(first.Try("prepare transaction 'p'"), "error 40001");
}

TEST_F(GivingWay, AReaderStopsWaitingForAnIdleWriter) {
  first.Run("begin; update t set v = 0 where id = 2");
  EXPECT_EQ(second.Run("begin; select v from t order by id"), "10; 20; 30");
  first.Run("commit");
  EXPECT_EQ(second.Run("select v from t where id = 2"), "20");
}

TEST_F(GivingWay, IsNotForOneThatNamedItsLevelOrHasWritten) {
  for (const std::string begin :
       {"begin isolation level serializable", "begin; insert into log default values",
        "begin; lock log in share mode", "set default_transaction_isolation = serializable"}) {
    first.Run(begin);
    first.Run("begin; select v from t where id = 1");
    const Result writer = second.Execute("set lock_timeout = '300ms'; update t set v = 0 where id = 1");
    EXPECT_EQ(writer.sqlstate, "55P03") << begin;
    ASSERT_EQ(writer.notices.size(), 1) << begin;
    EXPECT_THAT(writer.notices[0],
                HasSubstr(fmt::format("(process {}), which has been idle", first.process_id())));
    first.Run("rollback");
  }
}

class Crowds : public Contention {
 protected:
  Crowds() : Contention({}) {}
};

// Only one writer waits for the scan. The rest wait in the row's queue, each for the one before it.
TEST_F(Crowds, WritersBehindAScanStayInOneLine) {
  constexpr int kWriters = 100;
  first.Run("begin isolation level serializable; select sum(v) from t");
  std::deque<Client> writers;
  for (int i = 0; i < kWriters; ++i) {
    writers.emplace_back(server.port()).Send("update t set v = v + 1 where id = 1");
    ASSERT_NE(AwaitWait(writers.back()), "done");
  }
  EXPECT_EQ(watcher.Run(
                fmt::format("select count(*) from rigor_waits where blocking_pid = {}", first.process_id())),
            "1");
  EXPECT_LE(std::stoi(watcher.Run("select count(*) from rigor_waits")), 2 * kWriters);
  first.Run("commit");
  for (Client& writer : writers) EXPECT_EQ(writer.Await().Summary(), "UPDATE 1");
  EXPECT_LE(std::stoi(watcher.Run("select value from rigor_metrics where name = 'rigor_lock_waits_total'")),
            2 * kWriters);
}

TEST_F(Crowds, TwoLoadsOfDisjointKeysBothSucceed) {
  first.Send("insert into t select generate_series(100, 60000, 2)");
  second.Send("insert into t select generate_series(101, 60001, 2)");
  EXPECT_EQ(first.Await().Summary(), "INSERT 0 29951");
  EXPECT_EQ(second.Await().Summary(), "INSERT 0 29951");
  EXPECT_EQ(Outcomes(), "no rows");
}

// The filter would take hours, so the test ends only if the cancel is seen.
TEST_F(Crowds, ACostlyFilterSeesItsTimeout) {
  watcher.Run("insert into t select generate_series(10, 100000)");
  for (const std::string begin : {"", "begin;", "begin isolation level read committed;"}) {
    EXPECT_EQ(
        first.Try(begin +
                  "set statement_timeout = 50; select from t where md5(repeat(id::text, 3000000)) = ''"),
        "error 57014");
    first.Try("rollback");
  }
}

}  // namespace
}  // namespace rigor::testing
