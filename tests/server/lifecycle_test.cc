#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/resource.h>

#include <algorithm>
#include <list>

#include "tests/support/client.h"
#include "tests/support/raw_client.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

void ExpectOneLineRefusal(std::vector<std::string> arguments, const std::string& cause) {
  arguments.insert(arguments.begin(), {RigorProgram(), "serve", "-c", "unix_socket_directories="});
  const Finished finished = RunCommand({arguments});
  EXPECT_EQ(finished.status, 1);
  EXPECT_THAT(finished.output, ::testing::HasSubstr(cause));
  EXPECT_EQ(std::ranges::count(finished.output, '\n'), 1) << finished.output;
}

TEST(Start, SaysInOneLineWhyItCannot) {
  const ServerProcess running;
  const TemporaryFolder folder;
  const std::string data = folder.path() / "data";
  ExpectOneLineRefusal({"--data", data, "--port", std::to_string(running.port())}, "already in use");
  ExpectOneLineRefusal({"--data", running.data(), "--port", "0"}, "in use");
  ExpectOneLineRefusal({"--data", data, "--port", "70000"}, "outside the valid range");
  ExpectOneLineRefusal({"--data", data, "-c", "nonsense=1"}, "unrecognized configuration parameter");
  ExpectOneLineRefusal({"--data", data, "-c", "ssl=on"}, "server.crt");
  ExpectOneLineRefusal({"--data", data, "--config", folder.path() / "none.conf"}, "none.conf");
  WriteFile(folder.path() / "bad.conf", "\nwork_mem = 4 apples\n");
  ExpectOneLineRefusal({"--data", data, "--config", folder.path() / "bad.conf"}, "bad.conf line 2");
  ExpectOneLineRefusal({"--data", folder.path() / "bad.conf", "--port", "0"}, "bad.conf\": Not a directory");
  EXPECT_FALSE(std::filesystem::exists(data));
}

TEST(Start, ListsTheCommandsForOneThatItLacks) {
  const Finished finished = RunCommand({{RigorProgram(), "sreve"}});
  EXPECT_EQ(finished.status, 2);
  EXPECT_THAT(finished.output, ::testing::ContainsRegex("no command \"sreve\".*serve.*backup"));
}

TEST(Start, KeepsTheModeOfAFolderThatHoldsOtherFiles) {
  using std::filesystem::perms;
  ServerProcess server;
  for (const bool shared : {false, true}) {
    server.Stop();
    std::filesystem::remove_all(server.data());
    std::filesystem::create_directory(server.data());
    std::filesystem::permissions(server.data(), perms::all);
    if (shared) WriteFile(server.data() / "letter.txt", "Dear Sally");
    server.Start();
    EXPECT_EQ(std::filesystem::status(server.data()).permissions(), shared ? perms::all : perms::owner_all);
  }
}

TEST(Start, LeavesAFolderOfPostgreSqlAlone) {
  const TemporaryFolder folder;
  WriteFile(folder.path() / "PG_VERSION", "15\n");
  ExpectOneLineRefusal({"--data", folder.path(), "--port", "0"}, "PostgreSQL's own data");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder.path()), {}), 1);
}

TEST(Stop, RollsBackWhateverSessionsAreDoing) {
  ServerProcess server;
  Client holder(server.port());
  Client waiter(server.port());
  RawClient unread(server.port());
  RawClient copying(server.port());
  const RawClient silent(server.port());
  holder.Run("create table t (id int primary key); insert into t values (1)");
  holder.Run("begin; insert into t values (2)");
  waiter.Send("insert into t values (2)");
  ASSERT_TRUE(waiter.AwaitBlocked(holder));
  unread.LogIn();
  unread.Exchange(wire::Query("select repeat('x', 10000) from generate_series(1, 100000000)"), 'D');
  copying.LogIn();
  copying.Exchange(wire::Query("copy t from stdin") + wire::Message('d', "3\n"), 'G');

  server.Stop();
  EXPECT_EQ(waiter.Await().sqlstate, "57P01");
  EXPECT_EQ(copying.ReadThrough(), "E(FATAL 57P01) closed");
  server.Start();
  EXPECT_EQ(Client(server.port()).Run("select * from t"), "1");
}

TEST(Connections, AreLimitedWithRoomKeptForSuperusers) {
  const ServerProcess server({.settings = {"max_connections=3", "superuser_reserved_connections=1"}});
  Client first(server.port());
  first.Run("create role sally login");
  const Client second(server.port(), "postgres", "sally");
  const auto try_as = [&](const char* user) {
    return RawClient(server.port()).Exchange(wire::Startup({{"user", user}, {"database", "postgres"}}));
  };
  EXPECT_EQ(try_as("sally"), "R(0) E(FATAL 53300) closed");
  const Client third(server.port());
  EXPECT_EQ(try_as("postgres"), "R(0) E(FATAL 53300) closed");
}

TEST(Connections, CannotTakeTheDescriptorsThatTheDataNeeds) {
  constexpr int kOpenFiles = 64;
  const ServerProcess server({.settings = {"connection_threads=1"},
                              .launcher = {"/usr/bin/prlimit", "--nofile=" + std::to_string(kOpenFiles)}});
  Client client(server.port());
  Client sorter(server.port());
  std::list<RawClient> silent;
  for (int i = 0; i < kOpenFiles; ++i) silent.emplace_back(server.port());
  EXPECT_EQ(silent.back().ReadThrough(), "E(FATAL 53300) closed");

  // Each of these cursors holds a temporary file. After the savepoint, a failure closes none of the others.
  sorter.Run("set work_mem = 64; begin");
  int cursors = 0;
  Result last;
  for (; last.sqlstate.empty() && cursors < kOpenFiles; ++cursors) {
    last = sorter.Execute(fmt::format(
        "savepoint s; declare c{0} no scroll cursor for select generate_series(1, 20000) order by 1 "
        "desc; fetch c{0}",
        cursors));
  }
  EXPECT_GT(cursors, 1);
  EXPECT_EQ(last.sqlstate, "53000");
  client.Run("create table t as select repeat('x', 20 << 20) as more_than_a_file_of_the_log; checkpoint");
}

TEST(Connections, PastTheLimitOnOpenFilesAreToldSoAfterAskingForTls) {
  const ServerProcess server(
      {.settings = {"connection_threads=1"}, .launcher = {"/usr/bin/prlimit", "--nofile=64"}});
  std::list<Client> clients;
  const auto connect_until_refused = [&] {
    while (true) clients.emplace_back(ConnectionString(server.port()) + " sslmode=prefer");
  };
  EXPECT_THAT(connect_until_refused,
              ::testing::ThrowsMessage<std::runtime_error>(::testing::HasSubstr("too many clients")));
}

TEST(Connections, ThatNeverLogInAreClosed) {
  const ServerProcess server({.settings = {"authentication_timeout=1"}});
  EXPECT_EQ(RawClient(server.port()).Exchange(wire::Int32(100)), "E(FATAL 57014) closed");
}

// The sanitizers' own memory would swamp the figures.
#if !defined(RIGOR_ASAN) && !defined(RIGOR_TSAN)
int64_t ResidentBytes(pid_t pid) {
  const std::string status = ReadFile("/proc/" + std::to_string(pid) + "/status");
  return std::stol(status.substr(status.find("RssAnon:") + 8)) << 10;
}

TEST(Connections, CostLittleMemoryWhileIdleOrAnnouncingMuch) {
  constexpr int kClients = 500;
  const ServerProcess server({.settings = {"connection_threads=1"}});
  Client watcher(server.port());
  watcher.Run("select repeat('x', 100000)");
  const int64_t before = ResidentBytes(server.pid());
  std::list<RawClient> clients;
  for (int i = 0; i < kClients; ++i) {
    clients.emplace_back(server.port()).LogIn();
    clients.back().Exchange(wire::Query("select repeat('x', 100000)"));
    clients.back().Send("Q" + wire::Int32(200 << 20) + "select");
  }
  watcher.Run("select 1");
  EXPECT_LT((ResidentBytes(server.pid()) - before) / kClients, 20'000);
}

TEST(Connections, ThatGetNoStackAreEndedSoThatTheirLocksAreFreed) {
  ServerProcess server({.settings = {"connection_threads=1"}});
  Client holder(server.port());
  Client watcher(server.port());
  std::list<Client> waiters;
  for (int i = 0; i < 8; ++i) waiters.emplace_back(server.port()).Run("select pg_advisory_xact_lock(2)");
  holder.Run("select pg_advisory_lock(1)");
  for (Client& waiter : waiters) {
    waiter.Send("select pg_advisory_xact_lock(1)");
    ASSERT_TRUE(waiter.AwaitBlocked(watcher));
  }
  // Less than a stack is left, and the watcher takes the one that is idle.
  const std::string status = ReadFile("/proc/" + std::to_string(server.pid()) + "/status");
  const rlim_t bytes = (std::stoul(status.substr(status.find("VmSize:") + 7)) << 10) + (4 << 20);
  const rlimit limit{bytes, RLIM_INFINITY};
  ASSERT_EQ(prlimit(server.pid(), RLIMIT_AS, &limit, nullptr), 0);
  watcher.Send("select pg_advisory_xact_lock(1)");
  // Until the server has read that, the holder may still get the stack.
  Result result;
  while (result.sqlstate.empty()) result = holder.Execute("select 1");

  EXPECT_EQ(result.sqlstate, "53200");
  for (Client& waiter : waiters) EXPECT_EQ(waiter.Await().sqlstate, "");
  EXPECT_EQ(watcher.Await().sqlstate, "");
}
#endif

TEST(TwoPhaseCommit, KeepsItsChangesAndLocksThroughACrash) {
  ServerProcess server;
  Client(server.port()).Run("create table t (id int primary key, v int); insert into t values (1, 10)");
  Client(server.port())
      .Run("begin; create table made (a int); insert into made values (1); prepare transaction 'ddl'");
  Client(server.port()).Run("begin; select * from t where v > 5; prepare transaction 'read'");
  server.Kill();
  server.Start();

  Client client(server.port());
  Client writer(server.port());
  EXPECT_EQ(client.Run("select gid, owner, database from pg_prepared_xacts order by 1"),
            "ddl,postgres,postgres; read,postgres,postgres");
  EXPECT_EQ(client.Try("select * from made"), "error 42P01");
  writer.Send("insert into t values (2, 20)");
  EXPECT_TRUE(writer.AwaitBlocked(client));
  client.Run("rollback prepared 'read'");
  EXPECT_EQ(writer.Await().Summary(), "INSERT 0 1");
  client.Run("commit prepared 'ddl'");
  EXPECT_EQ(client.Run("select * from made"), "1");
}

}  // namespace
}  // namespace rigor::testing
