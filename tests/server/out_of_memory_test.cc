#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/resource.h>
#include <unistd.h>

#include "tests/support/client.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

// A server whose address space may grow by only so much, as under `ulimit -v`.
class ShortOfMemory : public ::testing::Test {
 protected:
  void SetUp() override {
#if defined(RIGOR_ASAN) || defined(RIGOR_TSAN)
    GTEST_SKIP() << "the sanitizers stop the process when they cannot map memory";
#endif
    client.Run("create table t (id int primary key, v text); insert into t values (0, 'kept')");
    const rlim_t pages = std::stoull(ReadFile("/proc/" + std::to_string(server.pid()) + "/statm"));
    const rlim_t bytes = pages * getpagesize() + (rlim_t{300} << 20);
    const rlimit limit{bytes, bytes};
    ASSERT_EQ(prlimit(server.pid(), RLIMIT_AS, &limit, nullptr), 0);
  }

  ServerProcess server{{.settings = {"shared_buffers=16MB"}}};
  Client client{server.port()};
};

TEST_F(ShortOfMemory, AWriteOfAnySizeSucceedsOrFailsWhole) {
  std::string outcome;
  for (int megabytes = 20; megabytes <= 240; megabytes += 20) {
    outcome = client.Try("update t set v = repeat('x', " + std::to_string(megabytes) + "000000)");
    ASSERT_THAT(outcome, ::testing::AnyOf("UPDATE 1", "error 53200"));
    if (outcome == "UPDATE 1") client.Run("update t set v = 'kept'");
    ASSERT_EQ(client.Run("select v from t"), "kept");
  }
  EXPECT_EQ(outcome, "error 53200");
  server.Stop();
}

TEST_F(ShortOfMemory, ManySmallAllocationsFailOnlyTheirStatement) {
  client.Run("begin; insert into t select n, 'undone' from generate_series(1, 10000) n");
  EXPECT_EQ(client.Try("set work_mem = '4GB';"
                       "select repeat(n::text, 100) from generate_series(1, 9000000) n order by 1"),
            "error 53200");
  client.Run("rollback");
  EXPECT_EQ(Client(server.port()).Run("select count(*) from t"), "1");
  server.Stop();
}

}  // namespace
}  // namespace rigor::testing
