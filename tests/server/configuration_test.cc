#include <absl/strings/str_split.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <csignal>

#include "engine/session/settings/settings.h"
#include "engine/txn/options.h"
#include "server/config_file.h"
#include "server/log/server_log.h"
#include "tests/support/client.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

using ::testing::HasSubstr;

std::string ReadConfig(std::string_view text) {
  try {
    std::string summary;
    for (const server::ConfigLine& line : server::ParseConfigFile(text, "f")) {
      summary += fmt::format("{}:{}=<{}> ", line.number, line.name, line.value);
    }
    return summary;
  } catch (const SqlError& error) {
    return error.what();
  }
}

// Tests and tools that run a lower layer without a session get these defaults, and must get the server's.
TEST(Defaults, OfTheLowerLayersAreThoseOfTheSettings) {
  const session::Settings settings;
  const txn::Options store;
  EXPECT_EQ(store.shared_buffers_bytes, settings.shared_buffers_pages * store.page_bytes);
  EXPECT_EQ(store.fsync, settings.fsync);
  EXPECT_EQ(store.max_wal_bytes, settings.max_wal_megabytes << 20);
  EXPECT_EQ(store.checkpoint_timeout, settings.checkpoint_timeout);
  EXPECT_EQ(store.max_snapshot_log_bytes, settings.max_snapshot_log_megabytes << 20);

  const table::TxnOptions transaction;
  EXPECT_EQ(transaction.lock_escalation_threshold, settings.lock_escalation_threshold);
  EXPECT_EQ(transaction.synchronous_commit, settings.synchronous_commit);
  EXPECT_EQ(transaction.early_lock_release, settings.early_lock_release);
  EXPECT_EQ(transaction.adaptive_update_locks, settings.adaptive_update_locks);
  EXPECT_EQ(transaction.read_committed_snapshot, settings.read_committed_snapshot);

  const lock::WaitOptions waits;
  EXPECT_EQ(waits.policy, settings.deadlock_policy);
  EXPECT_EQ(waits.lock_timeout, settings.lock_timeout);
  EXPECT_EQ(waits.deadlock_timeout, settings.deadlock_timeout);
  EXPECT_EQ(waits.log_waits, settings.log_lock_waits);
  EXPECT_EQ(waits.turn_patience, settings.turn_patience);
}

TEST(ConfigFile, ReadsTheSameHoweverItWasSaved) {
  for (const std::string_view text :
       {"# c\na = 1\nb = 'x # ''y'''\n", "\xef\xbb\xbf# c\r\na=1\r\nb = 'x # ''y''' # d\r\n",
        "\r \ta\t1 \rb 'x # \\'y\\''"}) {
    EXPECT_EQ(ReadConfig(text), "2:a=<1> 3:b=<x # 'y'> ");
  }
}

TEST(ConfigFile, NamesWhatItCannotRead) {
  const std::pair<std::string, std::string> cases[] = {
      {std::string("\xff\xfe"
                   "a\0=\0",
                   6),
       "UTF-16"},
      {"\na = 'x", "f line 2: the closing quote is missing"},
      {"a = 'x' y", "text follows"},
      {"a = \u2018x\u2019", "quotes"},
      {"a = \"x\"", "quotes"},
      {"a\u00a0= 1", "no-break space"},
      {"a =", "value is missing"},
      {"a: 1", "expected name = value"},
      {"[section]", "expected name = value"},
  };
  for (const auto& [text, cause] : cases) EXPECT_THAT(ReadConfig(text), HasSubstr(cause));
}

TEST(ConfigFile, TheShippedOneShowsTheDefaults) {
  const session::Settings defaults;
  const std::vector<std::string> lines = absl::StrSplit(ReadFile("conf/rigor.conf"), '\n');
  int checked = 0;
  for (const std::string& text : lines) {
    if (text.size() < 2 || text[1] == ' ') continue;
    const server::ConfigLine line = server::ParseConfigFile(text.substr(1), "rigor.conf").at(0);
    session::Settings changed;
    changed.Configure(line.name, line.value, session::SettingSource::kFile);
    EXPECT_EQ(changed.Text(line.name), defaults.Text(line.name)) << line.name;
    ++checked;
  }
  EXPECT_GT(checked, 20);
}

TEST(Settings, AreAllInTheManualWithTheirDefaults) {
  const std::string manual = ReadFile("docs/configuration.md");
  const session::Settings defaults;
  for (const session::SettingDefinition& definition : session::SettingDefinitions()) {
    const std::string name = fmt::format("`{}`", definition.name);
    EXPECT_NE(manual.find(name), std::string::npos) << name;
    if (const size_t row = manual.find("\n| " + name + " |"); row != std::string::npos) {
      EXPECT_THAT(manual.substr(row, manual.find('\n', row + 1) - row), HasSubstr(defaults.Show(definition)));
    }
  }
}

TEST(Settings, ComeFromTheFileUnlessTheCommandLineOverrides) {
  const TemporaryFolder folder;
  WriteFile(folder.path() / "rigor.conf",
            "Work_Mem = 8 mb\r\nlock_timeout = 1s\r\nFSYNC = Off\r\napp.tenant = 7\r\n");
  ServerProcess server(
      {.settings = {"lock_timeout=2min"}, .arguments = {"--config", folder.path() / "rigor.conf"}});
  Client client(server.port());
  EXPECT_EQ(
      client.Run("select name, setting, source from pg_settings where name in ('fsync', 'lock_timeout', "
                 "'work_mem') order by 1"),
      "fsync,off,configuration file; lock_timeout,120000,command line; work_mem,8192,configuration file");
  EXPECT_EQ(client.Run("show app.tenant"), "7");
}

TEST(Settings, FromAPipeHoldAlsoAfterAReload) {
  ServerProcess server(
      {.launcher = {"/bin/bash", "-c", R"(exec "$@" --config <(echo work_mem = 7MB))", "bash"}});
  Client client(server.port());
  EXPECT_EQ(client.Run("show work_mem"), "7MB");
  client.Run("select pg_reload_conf()");
  server.AwaitLog("has been reloaded");
  EXPECT_EQ(client.Run("show work_mem"), "7MB");
}

TEST(Settings, ThatAreMisspeltGetTheNearestName) {
  EXPECT_EQ(session::UnknownSetting("Work_Men").diagnostic().hint, "Perhaps you meant \"work_mem\".");
  EXPECT_EQ(session::UnknownSetting("sharedbuffer").diagnostic().hint,
            "Perhaps you meant \"shared_buffers\".");
  EXPECT_EQ(session::UnknownSetting("prot").diagnostic().hint, "Perhaps you meant \"port\".");
  EXPECT_EQ(session::UnknownSetting("autovacuum").diagnostic().hint, "");
}

class Reload : public ::testing::Test {
 protected:
  ServerOptions Options() {
    WriteFile(file, "work_mem = 1MB\nlock_timeout = 1s\napp.kept = 1\napp.gone = 1\n");
    return {.arguments = {"--config", file}};
  }

  TemporaryFolder folder;
  std::filesystem::path file = folder.path() / "rigor.conf";
  ServerProcess server{Options()};
  Client client{server.port()};
};

TEST_F(Reload, ReachesSessionsThatHaveNoValueOfTheirOwn) {
  const std::string show =
      "select current_setting('work_mem'), current_setting('lock_timeout'), "
      "current_setting('app.kept'), current_setting('app.gone', true), current_setting('max_connections')";
  Client own(server.port());
  own.Run("set work_mem = '3MB'; set app.kept = 3");
  client.Run("begin");
  WriteFile(file, "work_mem = 2MB\napp.kept = 2\nmax_connections = 5\nlog_connections = on\n");
  kill(server.pid(), SIGHUP);
  server.AwaitLog("has been reloaded");

  EXPECT_EQ(client.Run(show), "1MB,1s,1,1,20000");
  client.Run("commit");
  EXPECT_EQ(client.Run(show), "2MB,0,2,null,20000");
  EXPECT_EQ(Client(server.port()).Run(show), "2MB,0,2,null,20000");
  EXPECT_EQ(own.Run(show), "3MB,0,3,null,20000");
  EXPECT_EQ(own.Run("reset all; " + show), "2MB,0,2,null,20000");
  for (const char* line :
       {"\"work_mem\" changed to \"2MB\"", "\"max_connections\" cannot be changed", "connection authorized"})
    EXPECT_THAT(server.Log(), HasSubstr(line));
  EXPECT_THAT(server.Log(), ::testing::Not(HasSubstr("\"port\"")));
}

TEST_F(Reload, ChangesNothingIfALineIsWrong) {
  WriteFile(file, "work_mem = 2MB\nlock_timeuot = 2s\n");
  EXPECT_EQ(client.Try("create role sally; set role sally; select pg_reload_conf()"), "error 42501");
  EXPECT_EQ(client.Run("select pg_reload_conf()"), "t");
  server.AwaitLog(
      "line 2: unrecognized configuration parameter \"lock_timeuot\". Perhaps you meant \"lock_timeout\".");
  EXPECT_EQ(client.Run("show work_mem"), "1MB");
}

TEST(ServerLog, CannotBeGivenAnotherLine) {
  EXPECT_EQ(server::EscapeForLog("a\nb\rc\x1b[0m\u0085\u2028ä"),
            "a\\nb\\x0dc\\x1b[0m\\xc2\\x85\\xe2\\x80\\xa8ä");
  EXPECT_EQ(server::EscapeForLog("\x9b!\xc3"), "\\x9b!\\xc3");
}

}  // namespace
}  // namespace rigor::testing
