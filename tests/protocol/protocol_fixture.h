#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <optional>
#include <string>
#include <thread>

#include "tests/support/raw_client.h"
#include "tests/support/script_target.h"

namespace rigor::testing {

// What PostgreSQL does too: with RIGOR_TEST_POSTGRES set, these tests run against it.
// `client` has logged in to a new database, which has t (id int primary key) with the rows 1, 2 and 3.
class Protocol : public ::testing::Test {
 protected:
  static void SetUpTestSuite() {
    port = std::getenv("RIGOR_TEST_POSTGRES") != nullptr ? postgres.emplace().port() : rigor.emplace().port();
  }

  static void TearDownTestSuite() {
    if (rigor) rigor->Stop();
    rigor.reset();
    postgres.reset();
  }

  void SetUp() override {
    other.Run("create table t (id int primary key); insert into t values (1), (2), (3)");
    client.LogIn(database.name());
  }

  void AwaitAnswer(const std::string& sql, const std::string& expected) {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
    while (other.Run(sql) != expected) {
      ASSERT_LT(std::chrono::steady_clock::now(), deadline) << sql;
      std::this_thread::yield();
    }
  }

  void AwaitBlocked(const RawClient& waiter) {
    AwaitAnswer("select cardinality(pg_blocking_pids(" + std::to_string(waiter.process_id()) + "))", "1");
  }

  static inline std::optional<ServerProcess> rigor;
  static inline std::optional<PostgresProcess> postgres;
  static inline uint16_t port = 0;

  ScratchDatabase database{port, postgres.has_value()};
  Client other = database.Connect();
  RawClient client{port};
};

// Where Rigor does more than PostgreSQL, or otherwise.
class RigorProtocol : public Protocol {};

}  // namespace rigor::testing
