#include <absl/strings/str_replace.h>
#include <gtest/gtest.h>

#include <array>
#include <atomic>
#include <random>
#include <thread>

#include "tests/ddl/random_ddl.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

constexpr std::array kLevels{"read uncommitted", "read committed", "repeatable read", "serializable"};
constexpr std::array kActions{"no action", "restrict", "cascade", "set null", "set default"};
constexpr std::array kTimings{"", "deferrable", "deferrable initially deferred"};

// Each writes at most one row by itself, so its outcome does not depend on the order of a scan.
constexpr std::array kWritePatterns{
    "insert into parent values (#, ?)",
    "insert into parent values (#, ?) on conflict do nothing",
    "insert into parent values (#, ?) on conflict (id) do update set code = excluded.code",
    "insert into parent values (#, ?) on conflict (code) do update set id = excluded.id",
    "update parent set id = ? where id = #",
    "update parent set code = ? where id = #",
    "delete from parent where id = #",
    "delete from parent where code = #",
    "insert into child values (#, ?, null, #)",
    "insert into child values (#, null, ?, ?)",
    "insert into child values (#, ?) on conflict (id) do update set parent = excluded.parent",
    "update child set code = ? where id = #",
    "update child set seat = ? where id = #",
    "update child set id = ? where id = #",
    "delete from child where id = #",
    "insert into grandchild values (#, ?)",
    "update grandchild set child = ? where id = #",
    "delete from grandchild where id = #",
};

template <size_t Count>
std::string Pick(const std::array<const char*, Count>& choices, std::mt19937& random) {
  return choices[random() % Count];
}

std::string RandomWrite(std::mt19937& random) {
  const std::string first = std::to_string(random() % 5);
  const std::string second = std::to_string(random() % 5);
  return absl::StrReplaceAll(Pick(kWritePatterns, random), {{"#", first}, {"?", second}});
}

std::string RandomConstrainedTables(std::mt19937& random) {
  std::string sql = R"(
    set client_min_messages = warning;
    drop table if exists parent, child, grandchild;
    create table parent (id int primary key, code int unique);
    create table child (id int primary key, parent int default 0 references parent @,
                        code int default 0 references parent (code) @, seat int unique deferrable);
    create index on child (parent);
    create table grandchild (id int unique, child int default 0 references child @))";
  for (size_t at = sql.find('@'); at != std::string::npos; at = sql.find('@')) {
    std::string clause = "on delete " + Pick(kActions, random);
    clause += " on update " + Pick(kActions, random);
    sql.replace(at, 1, clause + " " + Pick(kTimings, random));
  }
  return sql;
}

// Reads through no index, and names each kind of constraint that a row breaks.
constexpr const char* kBrokenConstraintsSql = R"(
  select 'orphan by id' from child where parent + 0 <> all (array(select id from parent)) and parent is not null
  union select 'orphan by code' from child where code is not null and code not in (select coalesce(code, -1) from parent)
  union select 'orphan grandchild' from grandchild where child is not null and child not in (select id from child)
  union select 'duplicate code' from parent where code + 0 >= 0 group by code + 0 having count(*) > 1
  union select 'duplicate seat' from child where seat + 0 >= 0 group by seat + 0 having count(*) > 1
  union select 'duplicate grandchild' from grandchild group by id + 0 having count(*) > 1)";

TEST(Constraints, RandomWritesHavePostgresOutcomes) {
  const ServerProcess server({.settings = {"fsync=off"}});
  const PostgresProcess oracle;
  Client rigor(server.port());
  Client postgres(oracle.port());
  constexpr std::array kControls{"begin",
                                 "begin; savepoint s",
                                 "commit",
                                 "savepoint s",
                                 "rollback to s",
                                 "set constraints all deferred",
                                 "set constraints all immediate"};
  for (unsigned seed = 0; seed < 10 * DdlRounds(2); ++seed) {
    std::mt19937 random(seed);
    std::string history;
    for (int step = 0; step < 200; ++step) {
      const std::string sql = step == 0           ? "rollback; " + RandomConstrainedTables(random)
                              : random() % 5 == 0 ? Pick(kControls, random)
                                                  : RandomWrite(random);
      history += sql + ";\n";
      const Result result = rigor.Execute(sql);
      ASSERT_EQ(result.Summary(), postgres.Try(sql)) << "seed " << seed << "\n" << history << result.message;
      for (const std::string table : {"parent", "child", "grandchild"}) {
        const std::string query = "select * from " + table + " order by id";
        if (step % 10 != 0) continue;
        ASSERT_EQ(rigor.Try(query), postgres.Try(query)) << "seed " << seed << "\n" << history << query;
      }
    }
  }
}

// Runs `body` with a connection and a seed on each of several threads.
void RaceSessions(uint16_t port, unsigned round, const std::function<void(Client&, unsigned)>& body) {
  constexpr unsigned kSessions = 6;
  std::vector<std::jthread> sessions;
  sessions.reserve(kSessions);
  for (unsigned i = 0; i < kSessions; ++i) {
    sessions.emplace_back([&, i] {
      Client client(port);
      body(client, round * kSessions + i);
    });
  }
}

TEST(Constraints, HoldWhenTransactionsRaceAtAnyLevel) {
  const ServerProcess server({.settings = {"fsync=off"}});
  for (unsigned round = 0; round < 3 * DdlRounds(2); ++round) {
    std::mt19937 schema_random(round);
    Client(server.port()).Run(RandomConstrainedTables(schema_random));
    RaceSessions(server.port(), round, [](Client& client, unsigned seed) {
      std::mt19937 random(seed);
      for (int step = 0; step < 100; ++step) {
        client.Run("begin isolation level " + Pick(kLevels, random));
        for (unsigned count = 1 + random() % 3; count > 0; --count) {
          const Result result = client.Execute(RandomWrite(random));
          if (result.sqlstate.empty()) continue;
          ASSERT_TRUE(result.sqlstate.starts_with("23") || result.sqlstate == "40P01") << result.message;
          break;
        }
        client.Try(random() % 4 == 0 ? "rollback" : "commit");
        ASSERT_EQ(client.Try(kBrokenConstraintsSql), "no rows") << "seed " << seed;
      }
    });
  }
}

TEST(Constraints, RacingUpsertsNeitherFailNorLoseAnUpdate) {
  const ServerProcess server({.settings = {"fsync=off"}});
  Client admin(server.port());
  admin.Run("create table by_key (k int primary key, n int); create table by_index (k int unique, n int)");
  std::atomic<int> balance = 0;
  RaceSessions(server.port(), 0, [&](Client& client, unsigned seed) {
    std::mt19937 random(seed);
    client.Run(std::string("set session characteristics as transaction isolation level ") +
               kLevels[seed % 4]);
    for (unsigned step = 0; step < 150 * DdlRounds(2); ++step) {
      const bool removes = random() % 4 == 0;
      const std::string key = std::to_string(random() % 2);
      const Result result = client.Execute(absl::StrReplaceAll(
          removes ? "delete from @ where k = # returning n"
                  : "insert into @ values (#, 1) on conflict (k) do update set n = @.n + 1",
          {{"@", random() % 2 == 0 ? "by_key" : "by_index"}, {"#", key}}));
      ASSERT_EQ(result.sqlstate, "") << result.message << "\n" << result.detail;
      balance += !removes ? 1 : result.rows.empty() ? 0 : -std::stoi(result.Summary());
    }
  });
  EXPECT_EQ(admin.Try("select coalesce(sum(n), 0) from (table by_key union all table by_index) t"),
            std::to_string(balance));
}

}  // namespace
}  // namespace rigor::testing
