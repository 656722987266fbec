#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/client.h"
#include "tests/support/raw_client.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

using ::testing::AllOf;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::StartsWith;

std::string AskOverHttp(const ServerProcess& server, const std::string& request) {
  RawClient raw(std::stoi(Client(server.port()).Run("show metrics_port")));
  raw.Send(request);
  return raw.ReadBytes(1 << 20);
}

TEST(Metrics, CountHowTransactionsEnd) {
  const ServerProcess server;
  Client first(server.port());
  Client second(server.port());
  for (Client* client : {&first, &second}) client->Run("set turn_patience = 0");
  first.Run("create table t (id int primary key, v int); insert into t values (1, 0), (2, 0)");
  first.Run("begin; rollback");
  first.Try("select 1 / 0");
  first.Try("begin; savepoint s; insert into t values (1, 0)");
  first.Try("select 1");
  first.Run("rollback");
  first.Try("set local statement_timeout = 1; select pg_sleep(60)");

  first.Run("begin; update t set v = 1 where id = 1");
  second.Try("select * from t for update nowait");
  second.Run("begin; update t set v = 2 where id = 2");
  first.Send("update t set v = 1 where id = 2");
  ASSERT_TRUE(first.AwaitBlocked(second));
  EXPECT_EQ(second.Run("select value from rigor_metrics where name = 'rigor_lock_waiters'"), "1");
  EXPECT_EQ(second.Try("update t set v = 2 where id = 1"), "error 40P01");
  second.Run("rollback");
  first.Await();
  second.Run(fmt::format("select pg_terminate_backend({}, 60000)", first.process_id()));

  EXPECT_EQ(second.Run("select cause, value from rigor_metrics where name = 'rigor_aborts_total' order by 1"),
            "canceled,1; constraint,1; deadlock,1; disconnect,1; error,1; lock_timeout,1; rollback,1; "
            "serialization,0");
  EXPECT_EQ(second.Run("select value from rigor_metrics where name in ('rigor_connections', "
                       "'rigor_deadlocks_total', 'rigor_lock_waits_total') order by name"),
            "1; 1; 2");
}

TEST(Metrics, FollowTheWork) {
  const ServerProcess server;
  Client client(server.port());
  const auto read = [&](const std::string& name) {
    return std::stod(client.Run("select value from rigor_metrics where name = 'rigor_" + name + "'"));
  };
  client.Run("create table t (id int primary key)");
  for (const char* name :
       {"commits_total", "log_flushes_total", "log_flush_seconds_total", "buffer_hits_total"}) {
    const double before = read(name);
    client.Run("insert into t select count(*) from t");
    EXPECT_GT(read(name), before) << name;
  }
  EXPECT_EQ(client.Run("checkpoint; select value < extract(epoch from clock_timestamp() - now()) "
                       "from rigor_metrics where name = 'rigor_checkpoint_age_seconds'"),
            "t");
}

TEST(Metrics, AreServedToPrometheusAndInTheManual) {
  const ServerProcess server({.settings = {"metrics_port=0", "metrics_listen_addresses=127.0.0.1"}});
  const std::string answer = AskOverHttp(server, "GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n");
  EXPECT_THAT(answer,
              AllOf(StartsWith("HTTP/1.1 200 OK\r\n"), HasSubstr("\n# TYPE rigor_connections gauge\n"),
                    HasSubstr(" counter\nrigor_aborts_total{cause=\"rollback\"} 0\nrigor_aborts_total{")));
  EXPECT_THAT(answer, HasSubstr(fmt::format("Length: {}\r", answer.size() - answer.find("\r\n\r\n") - 4)));
  for (const auto& row : Client(server.port()).Execute("select name from rigor_metrics").rows) {
    EXPECT_THAT(answer, HasSubstr("\n" + *row[0]));
    EXPECT_THAT(ReadFile("docs/monitoring.md"), HasSubstr("`" + *row[0] + "`"));
  }
  EXPECT_THAT(AskOverHttp(server, "GET / HTTP/1.0\n\n"), StartsWith("HTTP/1.1 404"));
  EXPECT_THAT(AskOverHttp(server, "POST /metrics HTTP/1.1\r\n\r\n"), StartsWith("HTTP/1.1 405"));
  EXPECT_THAT(AskOverHttp(server, std::string(16 << 10, 'x')), StartsWith("HTTP/1.1 431"));
}

TEST(ServerLog, HasTheSlowStatements) {
  const ServerProcess server({.settings = {"log_min_duration_statement=1h"}});
  Client client(server.port());
  client.Run("select 'quick'");
  client.Run("set log_min_duration_statement = 2");
  client.Run("select pg_sleep(0.003)");
  EXPECT_THAT(server.Log(),
              AllOf(HasSubstr(" ms  statement: select pg_sleep(0.003)\n"), Not(HasSubstr("quick"))));
}

TEST(ServerLog, CanBeJson) {
  const ServerProcess server({.settings = {"log_destination=jsonlog", "log_min_duration_statement=0"}});
  Client client(server.port());
  client.Run("select '\"\\\n\x1bä'");
  EXPECT_EQ(client.Run("select right(line::jsonb ->> 'message', 7), line::jsonb ->> 'level' from "
                       "unnest(string_to_array(rtrim($log$" +
                       server.Log() +
                       "$log$, e'\\n'), e'\\n')) line where line::jsonb ->> 'message' like '%select%'"),
            "'\"\\\n\x1bä',info");
}

}  // namespace
}  // namespace rigor::testing
