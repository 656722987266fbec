#pragma once

#include <gtest/gtest.h>

#include <optional>
#include <string>
#include <vector>

#include "tests/support/server_process.h"

namespace rigor::testing {

// True if pgbench's four tables agree on the money that has moved.
inline constexpr char kPgbenchBalances[] =
    "select sum(delta) = all (select sum(abalance) from pgbench_accounts union all "
    "select sum(tbalance) from pgbench_tellers union all select sum(bbalance) from pgbench_branches) "
    "from pgbench_history";

// Each test runs against a new Rigor, and against a new PostgreSQL to show that it is right.
class RealClient : public ::testing::TestWithParam<std::string> {
 protected:
  void SetUp() override { port = GetParam() == "Rigor" ? rigor.emplace().port() : postgres.emplace().port(); }

  void TearDown() override {
    if (rigor) rigor->Stop();
  }

  // Runs a program that finds the server in libpq's environment variables, and returns its output.
  std::string ExpectSuccess(const std::vector<std::string>& arguments,
                            std::vector<std::string> environment = {}) const {
    environment.insert(environment.end(),
                       {"PGHOST=127.0.0.1", "PGPORT=" + std::to_string(port), "PGUSER=postgres",
                        "PGDATABASE=postgres", "LC_ALL=C.UTF-8", "PYTHONDONTWRITEBYTECODE=1"});
    const Finished finished = RunCommand({arguments, environment});
    EXPECT_EQ(finished.status, 0) << finished.output;
    return finished.output;
  }

  std::optional<ServerProcess> rigor;
  std::optional<PostgresProcess> postgres;
  uint16_t port = 0;
};

}  // namespace rigor::testing
