#include <absl/strings/str_split.h>
#include <gmock/gmock.h>
#include <sys/stat.h>

#include <fstream>
#include <set>

#include "tests/clients/client_fixture.h"
#include "tests/support/client.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

// The same database on both servers, whose descriptions and dumps must then agree.
class TwoServers : public ::testing::Test {
 protected:
  void SetUp() override {
    for (const uint16_t port : {rigor.port(), postgres.port()}) {
      Client client(port);
      for (const char* sql : {"create role clerk", "create database shop", "create database copy"})
        client.Run(sql);
      Psql(port, "shop", "--file=tests/clients/shop.sql");
    }
  }

  void TearDown() override { rigor.Stop(); }

  static std::string Tool(uint16_t port, const std::string& database, std::vector<std::string> arguments) {
    arguments.push_back("--dbname=" + ConnectionString(port, database));
    const Finished finished = RunCommand({arguments, {"LC_ALL=C.UTF-8", "PGTZ=UTC"}});
    EXPECT_EQ(finished.status, 0) << finished.output;
    return finished.output;
  }

  static std::string Psql(uint16_t port, const std::string& database, const std::string& action) {
    return Tool(port, database, {"psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1", action});
  }

  // Without the lines that name the server's version or hold a random key.
  static std::string Dump(uint16_t port, const std::string& database) {
    const std::vector<std::string> lines = absl::StrSplit(Tool(port, database, {"pg_dump"}), '\n');
    std::string dump;
    for (const std::string& line : lines) {
      if (!line.starts_with("-- Dumped") && line.find("restrict ") == std::string::npos) dump += line + "\n";
    }
    return dump;
  }

  std::string PathOf(const std::string& name) const { return folder.path() / name; }

  ServerProcess rigor;
  PostgresProcess postgres;
  TemporaryFolder folder;
};

TEST_F(TwoServers, DumpAlike) {
  const std::string expected = Dump(postgres.port(), "shop");
  ASSERT_THAT(expected, ::testing::HasSubstr("CREATE VIEW public.best"));
  EXPECT_EQ(Dump(rigor.port(), "shop"), expected);
}

TEST_F(TwoServers, RestoreEachOthersArchives) {
  for (const auto& [from, to] : {std::pair(rigor.port(), postgres.port()), {postgres.port(), rigor.port()}}) {
    Tool(from, "shop", {"pg_dump", "--format=custom", "--file=" + PathOf("archive")});
    Tool(to, "copy", {"pg_restore", "--exit-on-error", PathOf("archive")});
    Tool(to, "copy", {"pg_restore", "--clean", "--if-exists", "--single-transaction", PathOf("archive")});
  }
  EXPECT_EQ(Dump(rigor.port(), "copy"), Dump(postgres.port(), "copy"));
  const std::string next_order =
      "insert into orders (customer) values (1) returning id, state, nextval('ticket')";
  EXPECT_EQ(Client(rigor.port(), "copy").Run(next_order), "115,new,8");
  EXPECT_EQ(Client(postgres.port(), "copy").Run(next_order), "115,new,8");
}

TEST_F(TwoServers, RunEachOthersScripts) {
  for (const auto& [from, to] : {std::pair(rigor.port(), postgres.port()), {postgres.port(), rigor.port()}}) {
    Tool(from, "shop", {"pg_dump", "--column-inserts", "--file=" + PathOf("script")});
    Psql(to, "copy", "--file=" + PathOf("script"));
  }
  EXPECT_EQ(Dump(rigor.port(), "copy"), Dump(postgres.port(), "copy"));
}

TEST_F(TwoServers, ADumpDoesNotWaitForAWriter) {
  const std::string before = Dump(rigor.port(), "shop");
  Client writer(rigor.port(), "shop");
  writer.Run("begin; update orders set price = 1; delete from shop.customer where id = 2");
  EXPECT_EQ(Dump(rigor.port(), "shop"), before);
  writer.Run("commit");
  EXPECT_NE(Dump(rigor.port(), "shop"), before);
}

TEST_F(TwoServers, ADumpDuringPgbenchIsConsistent) {
  const std::string bank = ConnectionString(rigor.port(), "copy");
  ASSERT_EQ(RunCommand({{"pgbench", "--initialize", "--quiet", bank}}).status, 0);
  Process load({{"pgbench", "--no-vacuum", "--client=4", "--rate=400", "--time=300", bank}}, PathOf("load"));
  Client watcher(rigor.port(), "copy");
  const auto await_more_commits = [&] {
    const std::string count = "select count(*) from pgbench_history";
    const int wanted = std::stoi(watcher.Run(count)) + 50;
    while (std::stoi(watcher.Run(count)) < wanted)
      ASSERT_EQ(load.Poll(), std::nullopt) << ReadFile(PathOf("load"));
  };
  await_more_commits();

  // Nobody reads the pipe yet, so the dump stalls in the middle of its first table while the writers go on.
  ASSERT_EQ(mkfifo(PathOf("pipe").c_str(), 0600), 0);
  Process dump({{"pg_dump", "--file=" + PathOf("pipe"), bank}}, PathOf("dump"));
  std::ifstream pipe(PathOf("pipe"));
  ASSERT_NE(pipe.peek(), EOF) << ReadFile(PathOf("dump"));
  await_more_commits();
  std::ofstream(PathOf("script")) << pipe.rdbuf();
  ASSERT_EQ(dump.Wait(), 0) << ReadFile(PathOf("dump"));

  Psql(postgres.port(), "copy", "--file=" + PathOf("script"));
  EXPECT_EQ(Client(postgres.port(), "copy").Run(kPgbenchBalances), "t");
}

TEST_F(TwoServers, ChinookGoesThereAndBack) {
  const std::string sample = "../shared/data/samples/chinook.sql.gz";
  if (!std::filesystem::exists(sample)) GTEST_SKIP() << sample << " is not there";
  WriteFile(PathOf("script"), RunCommand({{"zcat", sample}}).output + R"(
      alter table artist alter artist_id add generated by default as identity (start with 276);
      insert into artist (name) values ('Unknown');
      create view sales as select billing_country, sum(total) as total from invoice group by 1;)");
  Psql(rigor.port(), "postgres", "--file=" + PathOf("script"));
  // PostgreSQL does not keep rows in the order in which they came.
  const auto lines_of = [](uint16_t port, const std::string& database) {
    return std::multiset<std::string>(absl::StrSplit(Dump(port, database), '\n'));
  };
  const auto original = lines_of(rigor.port(), "chinook");

  Tool(rigor.port(), "chinook", {"pg_dump", "--format=custom", "--file=" + PathOf("there")});
  Tool(postgres.port(), "copy", {"pg_restore", "--exit-on-error", PathOf("there")});
  Tool(postgres.port(), "copy", {"pg_dump", "--format=custom", "--file=" + PathOf("back")});
  Tool(rigor.port(), "copy", {"pg_restore", "--exit-on-error", "--jobs=2", PathOf("back")});
  for (const uint16_t port : {postgres.port(), rigor.port()}) {
    EXPECT_TRUE(lines_of(port, "copy") == original);
    EXPECT_EQ(Client(port, "copy").Run("select sum(total), nextval('artist_artist_id_seq') from sales"),
              "2328.60,277");
  }
}

TEST_F(TwoServers, DescribeAlike) {
  for (const std::string command : {"\\d",
                                    "\\dt *.orders",
                                    "\\di shop.*",
                                    "\\dv",
                                    "\\ds",
                                    "\\d+ orders",
                                    "\\d+ shop.customer",
                                    "\\d+ spending",
                                    "\\d orders_id_seq",
                                    "\\d shop.customer_name",
                                    "\\dT+ shop.*",
                                    "\\dn+",
                                    "\\du",
                                    "\\dp",
                                    "\\dp shop.*",
                                    "\\ddp",
                                    "\\df",
                                    "\\df initcap",
                                    "\\da",
                                    "\\do",
                                    "\\dD",
                                    "\\dd",
                                    "\\dy",
                                    "\\drds",
                                    "\\db pg_default",
                                    "\\dRp",
                                    "\\dX",
                                    "\\dP",
                                    "\\dE",
                                    "\\dm",
                                    "\\sv best"}) {
    SCOPED_TRACE(command);
    EXPECT_EQ(Psql(rigor.port(), "shop", "--command=" + command),
              Psql(postgres.port(), "shop", "--command=" + command));
  }
}

}  // namespace
}  // namespace rigor::testing
