// Suites that others wrote. They run where a folder of them lies beside the clone.
#include <gmock/gmock.h>

#include <filesystem>

#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

constexpr char kSqlLogicTests[] = "../shared/data/sqllogictest";
constexpr char kChinookDump[] = "../shared/data/samples/chinook.sql.gz";

TEST(SqlLogicTest, EveryRecordPasses) {
  if (!std::filesystem::exists(kSqlLogicTests)) GTEST_SKIP() << kSqlLogicTests << " is not there";
  ServerProcess server({.settings = {"synchronous_commit=off"}});
  Command command{.arguments = {"/usr/bin/python3", "../shared/tools/sqllogictest.py", "--port",
                                std::to_string(server.port())}};
  for (const auto& entry : std::filesystem::recursive_directory_iterator(kSqlLogicTests)) {
    if (entry.path().extension() == ".gz") command.arguments.push_back(entry.path());
  }
  const Finished finished = RunCommand(command);
  EXPECT_EQ(finished.status, 0) << finished.output;
  server.Stop();
}

std::string ChinookReports(uint16_t port) {
  const std::string psql =
      "psql -X -q -v ON_ERROR_STOP=1 -h 127.0.0.1 -U postgres -p " + std::to_string(port);
  const Finished loaded = RunCommand({{"sh", "-c", std::string("zcat ") + kChinookDump + " | " + psql}});
  EXPECT_EQ(loaded.status, 0) << loaded.output;
  const Finished reports = RunCommand({{"sh", "-c", psql + " -f tests/scripts/chinook_reports.sql chinook"}});
  EXPECT_EQ(reports.status, 0) << reports.output;
  return reports.output;
}

TEST(Chinook, ReportsEqualThoseOfPostgreSQL) {
  if (!std::filesystem::exists(kChinookDump)) GTEST_SKIP() << kChinookDump << " is not there";
  ServerProcess server;
  const std::string expected = ChinookReports(PostgresProcess().port());
  EXPECT_THAT(expected, ::testing::Not(::testing::HasSubstr("(0 rows)")));
  EXPECT_EQ(ChinookReports(server.port()), expected);
  server.Stop();
}

}  // namespace
}  // namespace rigor::testing
