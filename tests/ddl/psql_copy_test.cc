#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>
#include <string>

#include "tests/support/client.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

class PsqlCopy : public ::testing::Test {
 protected:
  std::string Psql(const std::string& command) {
    return RunCommand({{"psql", "-X", ConnectionString(server_.port()), "-c", command}}).output;
  }

  std::string Load(const std::string& text, const std::string& options) {
    WriteFile(file_, text);
    return Psql("\\copy people from '" + file_ + "' (" + options + ")");
  }

  ServerProcess server_;
  TemporaryFolder folder_;
  std::string file_ = folder_.path() / "people.csv";
};

TEST_F(PsqlCopy, AHundredThousandRowsComeBackTheSameAfterAKill) {
  constexpr std::array kNames{"plain",          "",           "\"\"", "\"a,b\"", "\"say \"\"hi\"\"\"",
                              "\"two\nlines\"", "Zoë \\ 東京"};
  std::string text;
  for (size_t id = 0; id < 100'000; ++id) {
    text += std::to_string(id) + "," + kNames[id % kNames.size()] + ",-" + std::to_string(id * 7919 + 1) +
            ".50,2024-02-2" + std::to_string(id % 10) + " 23:59:59.25," + (id % 3 == 0 ? "t\n" : "f\n");
  }
  Client(server_.port())
      .Run(
          "create table people (id int primary key, name text, debt numeric(14, 2), seen timestamp, paid "
          "bool)");
  ASSERT_EQ(Load(text, "format csv"), "COPY 100000\n");
  server_.Kill();
  server_.Start();
  ASSERT_EQ(Psql("\\copy (select * from people order by id) to '" + file_ + "' csv"), "COPY 100000\n");
  EXPECT_TRUE(ReadFile(file_) == text);
}

TEST_F(PsqlCopy, ASpreadsheetsFileLoadsOrItsFaultIsNamed) {
  using ::testing::HasSubstr;
  Client client(server_.port());
  client.Run("create table people (id int, name text)");
  EXPECT_THAT(Load("1,a\n2,b\nx,c\n", "format csv"), HasSubstr("line 3, column id"));
  EXPECT_THAT(Load("1;a\r\n", "format csv"), HasSubstr("DELIMITER ';'"));
  EXPECT_THAT(Load(std::string("\xff\xfe"
                               "1\0,\0a\0\n\0",
                               10),
                   "format csv"),
              HasSubstr("UTF-16"));
  EXPECT_THAT(Load("1,Zo\xeb\n", "format csv"), HasSubstr("WIN1252"));
  EXPECT_EQ(Load("\xef\xbb\xbfid,name\r\n1,Zoë\r\n\r\n\r\n", "format csv, header match"), "COPY 1\n");
  EXPECT_EQ(Load("2,\x80 5\r\n", "format csv, encoding 'win1252'"), "COPY 1\n");
  EXPECT_EQ(client.Try("select * from people order by id"), "1,Zoë; 2,€ 5");
}

}  // namespace
}  // namespace rigor::testing
