#include "engine/exec/run/statement_runner.h"

#include "parser/parser.h"
#include "tests/exec/engine_fixture.h"

namespace rigor::exec {
namespace {

using ::testing::StartsWith;

class FirstValue final : public RowSink {
 public:
  bool Add(const Row& row) override {
    value = row.front();
    return false;
  }

  Value value;
};

// A function of (sql text, argument bigint). Gives the statement's first value, or else its count of rows.
template <InnerView kView>
Value RunText(const StatementCall& call) {
  const auto statements = parser::Parser().Parse(call[0].text(), call.statement.waiter());
  constexpr std::array kTypes{type::kInt8};
  FirstValue sink;
  const uint64_t count = RunInside(call.statement, {statements.front(), kTypes, {call[1]}, kView}, sink);
  return sink.value.is_null() ? Value::Int(static_cast<int64_t>(count)) : sink.value;
}

// As a PL/pgSQL block with an EXCEPTION clause: gives -1 if the statement fails.
Value RunCatching(const StatementCall& call) {
  const TransactionContext::Mark mark = call.statement.owner.mark();
  Value result;
  if (FailureOf([&] { result = RunText<InnerView::kLatest>(call); }).empty()) return result;
  call.statement.owner.RollbackTo(mark);
  return Value::Int(-1);
}

class StatementRunner : public EngineFixture {
 protected:
  void SetUp() override {
    constexpr Signature kArguments{type::kText, type::kInt8};
    StatementFunctions& functions = engine.engine().statement_functions();
    functions.Add({"run", kArguments, type::kInt8, RunText<InnerView::kLatest>, kVolatile | kMayWrite});
    functions.Add({"attempt", kArguments, type::kInt8, RunCatching, kVolatile | kMayWrite});
    functions.Add({"peek", kArguments, type::kInt8, RunText<InnerView::kOuter>, kStable});
    mine.Run(
        "create table parent (id bigint primary key, seen bigint);"
        "create table child (id bigint primary key, parent bigint references parent)");
  }
};

TEST_F(StatementRunner, AQueryMayWriteThroughAFunction) {
  EXPECT_EQ(mine.Run("select run('insert into parent values ($1)', n) from generate_series(1, 3) n"),
            "1; 1; 1");
  EXPECT_EQ(other.Run("select count(*) from parent"), "3");
  EXPECT_THAT(mine.Try("begin read only; select run('insert into parent values ($1)', 4)"),
              StartsWith("25006"));
}

TEST_F(StatementRunner, OnlyAVolatileFunctionSeesTheOuterStatementsRows) {
  mine.Run("insert into parent select n, run('select count(*) from parent', 0) from generate_series(1, 3) n");
  mine.Run(
      "insert into parent select n, peek('select count(*) from parent where id < $1', n) "
      "from generate_series(4, 6) n");
  EXPECT_EQ(mine.Run("select seen from parent order by id"), "0; 1; 2; 3; 3; 3");
  EXPECT_THAT(mine.Try("select peek('delete from parent', 0)"), StartsWith("0A000"));
}

TEST_F(StatementRunner, AnOuterScanDoesNotSeeWhatItsFunctionWrites) {
  mine.Run("insert into parent values (1), (2)");
  EXPECT_EQ(mine.Run("select id, run('insert into parent values ($1)', id + 10) from parent"), "1,1; 2,1");
}

TEST_F(StatementRunner, AnInnerStatementRunsOnlyItsOwnChecks) {
  // The first child's parent does not exist until the second child is being made.
  mine.Run(
      "insert into child select n, run('insert into parent values ($1)', 3 - n) * n "
      "from generate_series(1, 2) n");
  EXPECT_THAT(mine.Try("select run('insert into child values (9, $1)', 9)"), StartsWith("23503"));
}

TEST_F(StatementRunner, RollingBackToAMarkUndoesJustTheInnerStatement) {
  mine.Run("insert into parent values (1), (2)");
  mine.Run("alter table child alter constraint child_parent_fkey deferrable initially deferred");
  EXPECT_EQ(
      mine.Run(
          "select attempt('insert into child values ($1, $1), (1, 1)', n) from (values (7), (2), (8)) v (n)"
          " where n = 2 or attempt('insert into child values ($1, 99), ($1, 99)', n) > 0"),
      "2");
  EXPECT_EQ(other.Run("select id from child order by id"), "1; 2");
}

TEST_F(StatementRunner, AnInnerStatementTakesItsOwnLocksAndPrivileges) {
  other.Run("create role guest");
  other.Run("begin; lock table parent");
  EXPECT_THAT(mine.Try("select run('select count(*) from parent', 0)"), StartsWith("55P03"));
  other.Run("commit");
  EXPECT_THAT(mine.Try("set role guest; select run('select count(*) from parent', 0)"), StartsWith("42501"));
}

TEST_F(StatementRunner, NestingHasALimit) {
  mine.Run(
      "create table code as select 'select case when $1 = 0 then 0 else 1 + run(text, $1 - 1) end from code'"
      " as text");
  EXPECT_EQ(mine.Run("select run(text, 50) from code"), "50");
  EXPECT_THAT(mine.Try("select run(text, 1000000) from code"), StartsWith("54001"));
}

}  // namespace
}  // namespace rigor::exec
