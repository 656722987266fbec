#include <absl/strings/match.h>
#include <absl/strings/str_replace.h>
#include <gtest/gtest.h>

#include <array>

#include "tests/ddl/random_ddl.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

// Sends each statement to Rigor and to PostgreSQL.
class Differential : public ::testing::Test {
 protected:
  // Returns whether the two agree.
  bool Both(const std::string& sql) {
    const Result ours = rigor_.Execute(sql);
    Result theirs = postgres_.Execute(sql);
    // PostgreSQL repeats a table's warning for each column, the hidden ones included.
    if (sql.find('(') == std::string::npos) {
      std::erase_if(theirs.notices, [](const std::string& notice) {
        return absl::StrContains(notice, "revoked for column");
      });
    }
    if (ours.sqlstate.empty()) history_ += sql + ";\n";
    EXPECT_EQ(ours.Summary(), theirs.Summary()) << history_ << sql << "\n"
                                                << ours.message << "\n"
                                                << theirs.message;
    EXPECT_EQ(ours.notices, theirs.notices) << history_ << sql;
    return !HasFailure();
  }

  ServerProcess server_{{.settings = {"fsync=off"}}};
  PostgresProcess oracle_;
  Client rigor_{server_.port()};
  Client postgres_{oracle_.port()};
  std::string history_;
};

TEST_F(Differential, RandomDdlHasTheSameOutcomes) {
  ASSERT_TRUE(Both(kRandomDdlSearchPath));
  for (unsigned seed = 0; seed < DdlRounds(3); ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    history_.clear();
    for (int step = 0; step < 400; ++step) ASSERT_TRUE(Both(RandomDdl(random)));
    ASSERT_EQ(DescribeCatalog(rigor_), DescribeCatalog(postgres_)) << history_;
    ASSERT_TRUE(Both(
        "set client_min_messages = warning; discard temp; drop schema if exists public, s0, s1, s2 cascade;"
        "create schema public; reset client_min_messages"));
  }
}

// Options pass only from a lower role to a higher one, and never from a table to its columns: Rigor revokes
// more than PostgreSQL in those two cases.
constexpr std::array kPrivilegePatterns{
    "grant select on t to g?",
    "grant select, insert on t to g? with grant option",
    "grant all on sq to g? with grant option",
    "grant update (a), references (b) on t to g? with grant option",
    "grant update (b) on t to g?",
    "grant delete on t to public",
    "revoke select on t from g?",
    "revoke insert on t from g? cascade",
    "revoke grant option for select on t from g? cascade",
    "revoke grant option for update (a) on t from g?",
    "revoke update on t from g? cascade",
    "revoke usage on sequence sq from g? cascade",
    "revoke delete on t from public",
    "select count(a) from t",
    "update t set a = 1",
    "update t set b = a",
    "delete from t",
    "select nextval('sq') > 0",
};

TEST_F(Differential, RandomGrantsHaveTheSameOutcomes) {
  constexpr unsigned kRoles = 5;
  ASSERT_TRUE(
      Both("create role g0; create role g1; create role g2; create role g3; create role g4;"
           "grant create on schema public to g0"));
  for (unsigned seed = 0; seed < DdlRounds(3); ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    history_.clear();
    ASSERT_TRUE(Both("set role g0; create table t (a int, b int); create sequence sq"));
    for (int step = 0; step < 200; ++step) {
      const unsigned actor = random() % (kRoles - 1);
      const std::string grantee = std::to_string(actor + 1 + random() % (kRoles - 1 - actor));
      const char* pattern = kPrivilegePatterns[random() % kPrivilegePatterns.size()];
      ASSERT_TRUE(
          Both("set role g" + std::to_string(actor) + "; " + absl::StrReplaceAll(pattern, {{"?", grantee}})));
    }
    ASSERT_TRUE(Both("reset role"));
    ASSERT_EQ(DescribeCatalog(rigor_), DescribeCatalog(postgres_)) << history_;
    ASSERT_TRUE(Both("set role g0; drop table t; drop sequence sq"));
  }
}

}  // namespace
}  // namespace rigor::testing
