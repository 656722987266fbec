#include <gmock/gmock.h>

#include <cstdlib>
#include <iterator>
#include <random>
#include <sstream>

#include "common/fiber/fiber.h"
#include "parser/keywords.h"
#include "tests/parser/parser_fixture.h"

namespace rigor::parser {
namespace {

using GrammarTest = ParserTest;
using testing::StartsWith;

TEST_F(GrammarTest, EachKeywordCanBeANameWhereItsCategorySays) {
  for (const Keyword& keyword : Keywords()) {
    const std::string word(keyword.word);
    EXPECT_EQ(Outcome(fmt::format("select 1 as {0}, t.{0}", word)), "ok") << word;
    EXPECT_EQ(Outcome(fmt::format("select {0} from {0} where {0} = 1", QuoteIdentifier(word))), "ok") << word;
    const std::string definition = Outcome(fmt::format("create table {0} ({0} int, b int)", word));
    EXPECT_EQ(definition == "ok", keyword.can_name_column()) << word << ": " << definition;
    if (!keyword.can_name_column()) continue;
    for (const char* text :
         {"select {0}, 1 + {0} - 1 from {0} order by {0}", "update {0} set {0} = {0} where {0}",
          "insert into {0} ({0}) values (1)", "select 1 from t {0}, u"}) {
      EXPECT_EQ(Outcome(fmt::format(fmt::runtime(text), word)), "ok") << word << ": " << text;
    }
    if (keyword.bare_label) {
      EXPECT_EQ(Outcome(fmt::format("select a {0}, b {0} from t", word)), "ok") << word;
    }
  }
}

TEST_F(GrammarTest, ChainsOfAndAndOrAreFlat) {
  const ParsedStatement statement = ParseOne("select a = 0" + Repeat(" or a = 1 and b = 2", 20'000));
  EXPECT_EQ(std::get<ast::Logical>(FirstTarget(statement).node).operands.size(), 20'001U);
}

TEST_F(GrammarTest, ChainsOfOneSetOperatorAreFlat) {
  const ParsedStatement statement = ParseOne("select 1" + Repeat(" union all select 1", 5000));
  EXPECT_EQ(std::get<ast::SetOperation>(QueryOf(statement).body).operands.size(), 5001U);
}

TEST_F(GrammarTest, NestingIsBounded) {
  struct Nest {
    const char* start;
    const char* open;
    const char* middle;
    const char* close;
  };
  for (const Nest& nest : std::initializer_list<Nest>{
           {"select ", "(", "1", ")"},
           {"select ", "f(", "1", ")"},
           {"select ", "(select ", "1", ")"},
           {"select ", "- ", "a", ""},
           {"select ", "not ", "a", ""},
           {"select ", "", "a", " + a"},
           {"select ", "", "a", "::int"},
           {"select ", "", "a", "[1]"},
           {"select ", "", "(a)", ".b"},
           {"select ", "a[", "1", "]"},
           {"select array", "[", "1", "]"},
           {"select ", "case when true then ", "1", " end"},
           {"", "(", "select 1", ")"},
           {"", "with a as (", "select 1", ") select 1"},
           {"", "", "select 1", " union select 1 except select 1"},
           {"select from ", "", "t", " cross join t"},
           {"select from ", "t join ", "t", " on true"},
           {"select from ", "(select from ", "t", ") t"},
       }) {
    const auto text = [&](size_t depth) {
      return nest.start + Repeat(nest.open, depth) + nest.middle + Repeat(nest.close, depth);
    };
    Fiber fiber;  // For a stack of the size that the server has.
    fiber.Assign([&] {
      EXPECT_EQ(Outcome(text(200)), "ok") << text(2);
      EXPECT_THAT(Outcome(text(1001)), StartsWith("54001")) << text(2);
      EXPECT_THAT(Outcome(text(20'000)), StartsWith("54001")) << text(2);
    });
    fiber.Resume();
  }
}

TEST_F(GrammarTest, LongNamesAreCutAtACharacterWithANotice) {
  std::vector<Diagnostic> notices;
  const auto statements = parser.Parse("select " + Repeat("X", 62) + "éé", waiter, &notices);
  EXPECT_THAT(std::get<ast::ColumnRef>(FirstTarget(statements.at(0)).node).names,
              testing::ElementsAre(Repeat("x", 62)));
  ASSERT_EQ(notices.size(), 1U);
  EXPECT_EQ(notices[0].state, sqlstate::kNameTooLong);
}

TEST_F(GrammarTest, ParsesFragments) {
  const ast::TypeName type = ParseTypeName("timestamp(3) with time zone[]");
  EXPECT_EQ(type.name.name, "timestamptz");
  EXPECT_THAT(type.modifiers, testing::ElementsAre(3));
  EXPECT_TRUE(type.array);
  EXPECT_EQ(std::get<ast::Literal>(ParseExpression("-5")->node).integer, -5);
  EXPECT_EQ(ParseQuery("select 1 order by 1")->order_by.size(), 1U);
  for (const char* text : {"", "1; 2", "1 +"}) EXPECT_THROW(ParseExpression(text), SqlError) << text;
}

TEST_F(GrammarTest, MangledStatementsParseOrGiveAnSqlError) {
  const std::vector<std::string> samples = {
      "with recursive a ( b ) as ( select 1 union all select - b from a ) select distinct on ( b ) * from a",
      "select trim ( both 'a' from t . c ) , f ( a => 1 ) filter ( where x ) over ( rows 1 preceding )",
      "select a not between 1 and 2 , b like 'x' escape 'y' , interval '1' day to second ( 2 ) , c [ 1 : 2 ]",
      "insert into t ( a ) values ( 1 ) , ( default ) on conflict ( a ) do update set ( a ) = row ( 1 )",
      "create table t ( a int not null default 1 references u on delete set null deferrable , check ( a ) )",
      "alter table t add column a int , alter a set generated always restart with 1 , drop constraint c",
      "alter default privileges for role r grant select ( a ) on tables to s with grant option",
      "copy t ( a ) from stdin with csv force not null a escape as '\\' where a operator ( s . + ) 1",
  };
  std::vector<std::vector<std::string>> words;
  for (const std::string& sample : samples) {
    std::istringstream stream(sample);
    words.emplace_back(std::istream_iterator<std::string>(stream), std::istream_iterator<std::string>());
  }
  const char* rounds = std::getenv("RIGOR_PARSER_ROUNDS");
  const auto seed = static_cast<uint32_t>(testing::UnitTest::GetInstance()->random_seed());
  SCOPED_TRACE(testing::Message() << "--gtest_random_seed=" << seed);
  std::mt19937 random(seed);
  const auto pick = [&](auto& list) -> auto& { return list[random() % list.size()]; };
  for (size_t round = rounds == nullptr ? 2000 : std::stoul(rounds); round > 0; --round) {
    std::vector<std::string> mangled = pick(words);
    for (size_t changes = 1 + random() % 3; changes > 0; --changes)
      pick(mangled) = random() % 2 == 0 ? "" : pick(pick(words));
    std::string text;
    for (const std::string& word : mangled) text += word + " ";
    ASSERT_THAT(Outcome(text), testing::AnyOf("ok", StartsWith("42"), StartsWith("22"), StartsWith("0")))
        << text;
  }
}

}  // namespace
}  // namespace rigor::parser
