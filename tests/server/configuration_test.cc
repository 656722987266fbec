#include <absl/strings/str_split.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "engine/session/settings/settings.h"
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

TEST(ServerLog, CannotBeGivenAnotherLine) {
  EXPECT_EQ(server::EscapeForLog("a\nb\rc\x1b[0m\u0085\u2028ä"),
            "a\\nb\\x0dc\\x1b[0m\\xc2\\x85\\xe2\\x80\\xa8ä");
}

}  // namespace
}  // namespace rigor::testing
