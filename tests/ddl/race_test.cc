#include <gtest/gtest.h>

#include <thread>
#include <vector>

#include "tests/ddl/random_ddl.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

constexpr unsigned kRacingSessions = 4;
constexpr int kTransactionsPerSession = 100;

void RaceDdl(uint16_t port, unsigned seed) {
  std::mt19937 random(seed);
  Client client(port);
  client.Run(kRandomDdlSearchPath);
  for (int step = 0; step < kTransactionsPerSession; ++step) {
    client.Run("begin");
    for (unsigned count = 1 + random() % 3; count > 0; --count) {
      const std::string sql = RandomDdl(random);
      const Result result = client.Execute("savepoint s; " + sql);
      // A message about a bare oid means that a definition pointed at nothing.
      ASSERT_FALSE(result.sqlstate.starts_with("XX") || result.sqlstate.starts_with("08") ||
                   result.message.starts_with("object "))
          << "seed " << seed << ": " << sql << ": " << result.message;
      if (!result.sqlstate.empty() && client.Try("rollback to s") != "ROLLBACK") break;
    }
    client.Try(random() % 5 == 0 ? "rollback" : "commit");
  }
}

TEST(Race, RandomDdlLeavesACatalogThatBindsAndRecovers) {
  ServerProcess server;
  for (unsigned round = 0; round < DdlRounds(3); ++round) {
    SCOPED_TRACE(round);
    std::vector<std::jthread> sessions;
    sessions.reserve(kRacingSessions);
    for (unsigned i = 0; i < kRacingSessions; ++i)
      sessions.emplace_back(RaceDdl, server.port(), round * kRacingSessions + i);
    sessions.clear();
    Client before(server.port());
    const std::string description = DescribeCatalog(before);
    server.Kill();
    server.Start();
    Client after(server.port());
    ASSERT_EQ(DescribeCatalog(after), description);
  }
}

}  // namespace
}  // namespace rigor::testing
