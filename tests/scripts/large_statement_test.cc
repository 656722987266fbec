// Statements of the sizes that programs generate.
#include <absl/strings/str_replace.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "tests/support/client.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

// `pattern` for each number from 1 to `count`, which takes the place of '#'. '@' is the number before.
std::string Repeated(std::string_view pattern, int count, std::string_view separator) {
  std::string text;
  for (int i = 1; i <= count; ++i) {
    if (i > 1) text += separator;
    text +=
        absl::StrReplaceAll(std::string(pattern), {{"#", std::to_string(i)}, {"@", std::to_string(i - 1)}});
  }
  return text;
}

class LargeStatement : public ::testing::Test {
 protected:
  void SetUp() override {
    client.Run("create table t (id int primary key, n int, name text)");
    client.Run("insert into t select i, i, 'row ' || i from generate_series(0, 999) i");
  }
  void TearDown() override { server.Stop(); }

  ServerProcess server;
  Client client{server.port()};
};

TEST_F(LargeStatement, InsertOfManyRows) {
  EXPECT_EQ(client.Run("insert into t values " + Repeated("(-#, #, 'row #')", 100'000, ",")),
            "INSERT 0 100000");
  EXPECT_EQ(client.Run("select count(*), sum(n) from t where name = 'row ' || -id and id < 0"),
            "100000,5000050000");
}

TEST_F(LargeStatement, ReturningMoreThanFitsInMemory) {
  client.Run("set work_mem = '64kB'");
  const std::string rows = client.Run("update t set n = -n returning n, repeat('x', 500) || name");
  EXPECT_EQ(std::ranges::count(rows, 'x'), 500'000);
  EXPECT_TRUE(rows.ends_with("-999," + std::string(500, 'x') + "row 999"));
}

TEST_F(LargeStatement, LongInList) {
  const std::string list = Repeated("#0", 50'000, ",");
  EXPECT_EQ(client.Run("select count(*) from t where id in (" + list + ")"), "99");
  EXPECT_EQ(client.Run("select count(*) from t where n not in (" + list + ")"), "901");
}

TEST_F(LargeStatement, LongChainOfOrs) {
  EXPECT_EQ(client.Run("select count(*) from t where " + Repeated("id = #0", 20'000, " or ")), "99");
  EXPECT_EQ(
      client.Run("select count(*) from t where id < 50 and (" + Repeated("n = #0", 20'000, " or ") + ")"),
      "4");
}

TEST_F(LargeStatement, JoinOfManyTables) {
  EXPECT_EQ(client.Run("select t0.id, t63.id from t t0, " + Repeated("t t#", 63, ", ") +
                       " where t40.id = 500 and " + Repeated("t#.n = t@.id + 1", 63, " and ")),
            "460,523");
  EXPECT_EQ(client.Try("select from " + Repeated("t t#", 1001, ", ")), "error 54001");
}

TEST_F(LargeStatement, UnionOfManyQueries) {
  EXPECT_EQ(client.Run("select sum(n) from (" +
                       Repeated("select n from t where id = #", 2000, " union all ") + ") u"),
            "499500");
}

}  // namespace
}  // namespace rigor::testing
