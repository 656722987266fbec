#include <gmock/gmock.h>

#include <thread>

#include "tests/parser/parser_fixture.h"

namespace rigor::parser {
namespace {

using ShapeTest = ParserTest;

TEST_F(ShapeTest, TextsThatDifferInLiteralsShareATree) {
  const ParsedStatement first = ParseOne("select a from t where b = 1 and c = 'x'");
  const ParsedStatement second = ParseOne("SELECT A /* c */ FROM t WHERE b=-22 AND c = 'it''s' ;");
  EXPECT_EQ(first.shape(), second.shape());
  ASSERT_EQ(second.literals().size(), 2U);
  EXPECT_EQ(second.literals()[0].integer, -22);
  EXPECT_EQ(second.literals()[1].text, "it's");
  EXPECT_EQ(second.text(), "SELECT A /* c */ FROM t WHERE b=-22 AND c = 'it''s'");
}

TEST_F(ShapeTest, TheKindOfALiteralIsPartOfTheShape) {
  const auto integer = ParseOne("select 1").shape();
  EXPECT_EQ(integer, ParseOne("select -2147483648").shape());
  for (const char* other : {"select 2147483648", "select 1.0", "select '1'", "select null", "select \"1\""}) {
    EXPECT_NE(*integer, *ParseOne(other).shape()) << other;
  }
}

TEST_F(ShapeTest, TypeModifiersArePartOfTheShape) {
  const auto modifiers = [this](std::string_view text) {
    return std::get<ast::Cast>(FirstTarget(ParseOne(text)).node).type.modifiers;
  };
  for (int round = 0; round < 2; ++round) {
    EXPECT_THAT(modifiers("select 1::numeric(5, 2)"), testing::ElementsAre(5, 2));
    EXPECT_THAT(modifiers("select 1::numeric(52, -1)"), testing::ElementsAre(52, -1));
  }
  EXPECT_EQ(ParseOne("select 'a'::varchar(3)").shape(), ParseOne("select 'b'::varchar(3)").shape());
  EXPECT_NE(*ParseOne("select 'a'::varchar(3)").shape(), *ParseOne("select 'a'::varchar(4)").shape());
  EXPECT_NE(*ParseOne("select extract('day' from d)").shape(),
            *ParseOne("select extract('year' from d)").shape());
}

TEST_F(ShapeTest, PositionsFollowEachText) {
  const ParsedStatement first = ParseOne("select 1 + a");
  const ParsedStatement second = ParseOne("select   1000 + a");
  EXPECT_EQ(first.OffsetOf(FirstTarget(first).position), 9U);
  EXPECT_EQ(second.OffsetOf(FirstTarget(second).position), 14U);
  EXPECT_EQ(second.OffsetOf(FirstTarget(second).start), 9U);
}

TEST_F(ShapeTest, OnlyQueriesAndWritesHaveLiftedLiterals) {
  for (const char* text :
       {"create table t (a int default 1)", "set a = 1", "select 1 into t", "explain select 1"}) {
    EXPECT_TRUE(ParseOne(text).literals().empty()) << text;
  }
  EXPECT_FALSE(ParseOne("create role r password 'secret'").shape()->cacheable);
}

TEST_F(ShapeTest, LongListsOfLiteralsCollapse) {
  const ParsedStatement rows = ParseOne("values " + Repeat("(1, 'a'), ", 99) + "(-2.5, null)");
  EXPECT_EQ(rows.shape(), ParseOne("values (2.5, null)" + Repeat(", (3, 'b')", 20)).shape());
  const ast::LiteralBlock block = std::get<ast::Values>(QueryOf(rows).body).block.value();
  ASSERT_EQ(block.columns.size(), 2U);
  EXPECT_TRUE(block.columns[0].Has(ast::LiteralKind::kNumeric));
  EXPECT_FALSE(block.columns[0].Has(ast::LiteralKind::kString));
  ASSERT_EQ(rows.block(block.index).size(), 200U);
  EXPECT_EQ(rows.block(block.index)[198].text, "-2.5");
  EXPECT_TRUE(rows.text().ends_with("null)"));

  const ParsedStatement list = ParseOne("select a in (" + Repeat("1, ", 50) + "2), 3");
  EXPECT_EQ(list.block(0).size(), 51U);
  EXPECT_EQ(list.literals().size(), 1U);
}

TEST_F(ShapeTest, AListWithAnythingElseDoesNotCollapse) {
  for (const char* last : {"(1 + 1)", "(1, 2)", "(default)", "(-1::int)"}) {
    const ParsedStatement rows = ParseOne("values " + Repeat("(1), ", 20) + last);
    EXPECT_EQ(rows.block_count(), 0U) << last;
    EXPECT_EQ(std::get<ast::Values>(QueryOf(rows).body).rows.size(), 21U) << last;
  }
}

TEST_F(ShapeTest, SplitsStatements) {
  const auto statements = parser.Parse("; select ';' -- ;\n ;; /* ; */ select $a$;$a$; -- end", waiter);
  ASSERT_EQ(statements.size(), 2U);
  EXPECT_EQ(statements[0].text(), "select ';'");
  EXPECT_EQ(statements[1].text(), "select $a$;$a$");
  EXPECT_TRUE(parser.Parse("/* nothing */", waiter).empty());
}

TEST_F(ShapeTest, ForgetsOnlyShapesThatAreNotUsed) {
  const auto used = ParseOne("select used").shape();
  const auto unused = ParseOne("select unused").shape();
  const std::string columns = Repeat(", a", 500);
  for (int i = 0; i < 100; ++i) {
    ParseOne("select c" + std::to_string(i) + columns);
    ASSERT_EQ(ParseOne("select used").shape(), used);
  }
  const auto again = ParseOne("select unused").shape();
  EXPECT_NE(again, unused);
  EXPECT_EQ(*again, *unused);
}

TEST_F(ShapeTest, ThreadsAgreeOnShapes) {
  const std::string text = "update t as u set a = (select 1 from v left join w on true) where b = 2";
  std::vector<uint64_t> hashes(4);
  {
    std::vector<std::jthread> threads;
    threads.reserve(hashes.size());
    for (uint64_t& hash : hashes) {
      threads.emplace_back([&] {
        ThreadWaiter own_waiter;
        hash = parser.Parse(text, own_waiter).at(0).shape()->hash;
      });
    }
  }
  EXPECT_THAT(hashes, testing::Each(ParseOne(text).shape()->hash));
}

}  // namespace
}  // namespace rigor::parser
