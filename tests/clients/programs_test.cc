#include <absl/strings/str_join.h>
#include <absl/strings/str_replace.h>
#include <gmock/gmock.h>

#include <set>

#include "tests/clients/client_fixture.h"
#include "tests/support/client.h"

namespace rigor::testing {
namespace {

using ::testing::HasSubstr;

constexpr char kPython[] = "/usr/bin/python3";

std::vector<std::string> Java(const std::string& source, const std::string& argument) {
  return {"java",
          "-XX:TieredStopAtLevel=1",
          "-XX:+UseSerialGC",
          "-Dfile.encoding=UTF-8",
          "-Duser.timezone=Europe/Berlin",
          "-cp",
          "/usr/share/java/postgresql.jar",
          source,
          argument};
}

// The manual's block of code in this language, for a server on `port`.
std::string ExampleIn(const std::string& language, uint16_t port) {
  const std::string manual = ReadFile("docs/clients.md");
  const std::string fence = "```" + language + "\n";
  const size_t start = manual.find(fence) + fence.size();
  return absl::StrReplaceAll(manual.substr(start, manual.find("```", start) - start),
                             {{"5432", std::to_string(port)}});
}

TEST_P(RealClient, Psql) { ExpectSuccess({kPython, "tests/clients/psql_test.py"}); }

TEST_P(RealClient, Psycopg2) { ExpectSuccess({kPython, "tests/clients/psycopg2_test.py"}); }

TEST_P(RealClient, Psycopg3) { ExpectSuccess({kPython, "tests/clients/psycopg3_test.py"}); }

TEST_P(RealClient, Asyncpg) { ExpectSuccess({kPython, "tests/clients/asyncpg_test.py"}); }

TEST_P(RealClient, Odbc) { ExpectSuccess({kPython, "tests/clients/odbc_test.py"}); }

TEST_P(RealClient, SqlAlchemy) { ExpectSuccess({kPython, "tests/clients/sqlalchemy_test.py"}); }

TEST_P(RealClient, Django) { ExpectSuccess({kPython, "tests/clients/django_test.py"}); }

TEST_P(RealClient, PgBouncer) { ExpectSuccess({kPython, "tests/clients/pgbouncer_test.py"}); }

TEST_P(RealClient, NodePg) {
  ExpectSuccess({"node", "tests/clients/node_pg_test.js"}, {"NODE_PATH=build/npm/node_modules"});
}

TEST_P(RealClient, Jdbc) {
  ExpectSuccess(Java("tests/clients/JdbcTest.java",
                     "jdbc:postgresql://127.0.0.1:" + std::to_string(port) + "/postgres?user=postgres"));
}

TEST_P(RealClient, Sysbench) {
  for (const char* step : {"prepare", "run"}) {
    ExpectSuccess({"sysbench", "oltp_read_write", "--db-driver=pgsql", "--pgsql-host=127.0.0.1",
                   "--pgsql-port=" + std::to_string(port), "--pgsql-user=postgres", "--pgsql-db=postgres",
                   "--table-size=2000", "--rand-type=uniform", "--threads=4", "--events=100", step});
  }
  EXPECT_EQ(Client(port).Run("select count(*) from sbtest1"), "2000");
}

TEST_P(RealClient, Pgbench) {
  ExpectSuccess({"pgbench", "--initialize", "--quiet"});
  for (const char* protocol : {"simple", "extended", "prepared"}) {
    EXPECT_THAT(
        ExpectSuccess({"pgbench", "--no-vacuum", "--client=8", "--transactions=25", "--protocol", protocol}),
        HasSubstr("actually processed: 200/200"));
  }
  EXPECT_EQ(Client(port).Run("select count(*) from pgbench_history"), "600");
  EXPECT_EQ(Client(port).Run(kPgbenchBalances), "t");
}

TEST_P(RealClient, TheManualsExamples) {
  const TemporaryFolder folder;
  WriteFile(folder.path() / "Transfer.java", ExampleIn("java", port));
  WriteFile(folder.path() / "odbc.ini", ExampleIn("ini", port));
  ExpectSuccess({"sh", "-ec", ExampleIn("sh", port)});
  EXPECT_EQ(ExpectSuccess({kPython, "-c", ExampleIn("python", port)}), "[(1, 90), (2, 110)]\n");
  EXPECT_EQ(ExpectSuccess(Java(folder.path() / "Transfer.java", "")), "80\n");
  EXPECT_THAT(ExpectSuccess({"bash", "-ec", ExampleIn("bash", port)},
                            {"ODBCINI=" + (folder.path() / "odbc.ini").string()}),
              HasSubstr("1,80\n2,120\n"));
}

INSTANTIATE_TEST_SUITE_P(, RealClient, ::testing::Values("Rigor", "PostgreSQL"),
                         [](const auto& server) { return server.param; });

TEST(SecureClient, JdbcUsesScramOverVerifiedTls) {
  const TemporaryFolder folder;
  const std::string certificate = folder.path() / "server.crt";
  const std::string key = folder.path() / "server.key";
  MakeCertificate(certificate, key);
  ServerProcess server(
      {.settings = {"ssl=on", "require_ssl=on", "ssl_cert_file=" + certificate, "ssl_key_file=" + key},
       .auth = "scram",
       .environment = {"POSTGRES_PASSWORD=secret"}});
  const Finished finished = RunCommand(
      {Java("tests/clients/JdbcTest.java",
            "jdbc:postgresql://localhost:" + std::to_string(server.port()) +
                "/postgres?user=postgres&password=secret&sslmode=verify-full&sslrootcert=" + certificate)});
  EXPECT_EQ(finished.status, 0) << finished.output;
  server.Stop();
}

TEST(SeveralServers, ShardsBehindPostgresFdw) {
  std::set<uint16_t> ports;
  while (ports.size() < 4) ports.insert(FreePort());
  const Finished finished =
      RunCommand({{kPython, "tests/clients/shards_test.py"},
                  {"RIGOR_PROGRAM=" + RigorProgram(), "PORTS=" + absl::StrJoin(ports, " ")}});
  EXPECT_EQ(finished.status, 0) << finished.output;
}

TEST(SeveralServers, XaRecoversFromKills) {
  const Finished finished =
      RunCommand({{kPython, "tests/clients/xa_test.py"}, {"RIGOR_PROGRAM=" + RigorProgram()}});
  EXPECT_EQ(finished.status, 0) << finished.output;
}

}  // namespace
}  // namespace rigor::testing
