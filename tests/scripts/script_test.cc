#include <absl/strings/ascii.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>

#include "tests/support/interleaving.h"
#include "tests/support/sql_script.h"

namespace rigor::testing {
namespace {

ScriptTarget TargetFromEnvironment() {
  const char* port = std::getenv("RIGOR_TEST_PORT");
  return port != nullptr ? ScriptTarget{.port = std::stoi(port)} : ScriptTarget{};
}

std::string NameOf(const ::testing::TestParamInfo<std::filesystem::path>& info) {
  std::string name = info.param.stem();
  std::ranges::replace_if(name, [](char c) { return !absl::ascii_isalnum(c); }, '_');
  return name;
}

using SqlScript = ::testing::TestWithParam<std::filesystem::path>;

TEST_P(SqlScript, GivesItsOutput) {
  for (const std::string& failure : CheckSqlScript(GetParam(), TargetFromEnvironment()))
    ADD_FAILURE() << failure;
}

INSTANTIATE_TEST_SUITE_P(, SqlScript, ::testing::ValuesIn(FindScripts("tests/sql", ".test")), NameOf);

using Interleavings = ::testing::TestWithParam<std::filesystem::path>;

TEST_P(Interleavings, GiveTheirOutcomes) {
  for (const std::string& failure : CheckInterleavings(GetParam(), TargetFromEnvironment()))
    ADD_FAILURE() << failure;
}

INSTANTIATE_TEST_SUITE_P(, Interleavings, ::testing::ValuesIn(FindScripts("tests/isolation", ".txt")),
                         NameOf);

// The reference scripts, where a folder of them lies beside the clone, played by the tool that comes with
// them.
TEST(ReferenceInterleavings, GiveTheirOutcomes) {
  const std::filesystem::path shared = "../shared";
  if (!std::filesystem::exists(shared / "tools/interleave.py")) GTEST_SKIP() << shared << " is not there";
  ServerProcess server;
  Command command{.arguments = {"/usr/bin/python3", shared / "tools/interleave.py", "--port",
                                std::to_string(server.port())}};
  for (const auto& file : FindScripts(shared / "isolation", ".txt")) command.arguments.push_back(file);
  const Finished finished = RunCommand(command);
  EXPECT_EQ(finished.status, 0) << finished.output;
  server.Stop();
}

}  // namespace
}  // namespace rigor::testing
