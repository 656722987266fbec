#include "tests/protocol/protocol_fixture.h"

namespace rigor::testing {
namespace {

using wire::Bind, wire::Close, wire::Describe, wire::Execute, wire::Flush, wire::Int32, wire::Message,
    wire::Parse, wire::Query, wire::Statement, wire::String, wire::Sync;

TEST_F(Protocol, AnswersEmptyQueries) {
  EXPECT_EQ(client.Exchange(Query("")), "I Z(I)");
  EXPECT_EQ(client.Exchange(Query(" ; -- nothing\n/* at all */")), "I Z(I)");
  EXPECT_EQ(client.Exchange(Parse("", "") + Bind("", "") + Describe('P', "") + Execute("") + Sync()),
            "1 2 n I Z(I)");
}

TEST_F(Protocol, ReportsTheTransactionsStatus) {
  EXPECT_EQ(client.Exchange(Query("begin")), "C(BEGIN) Z(T)");
  EXPECT_EQ(client.Exchange(Query("selec")), "E(42601) Z(E)");
  EXPECT_EQ(client.Exchange(Query("")), "I Z(E)");
  EXPECT_EQ(client.Exchange(Statement("select 1") + Sync()), "E(25P02) Z(E)");
  EXPECT_EQ(client.Exchange(Statement("commit") + Sync()), "1 2 C(ROLLBACK) Z(I)");
}

TEST_F(Protocol, ReportsASettingAfterSetAndAfterItsRollback) {
  EXPECT_EQ(client.Exchange(Query("begin; set application_name = a")),
            "C(BEGIN) C(SET) S(application_name=a) Z(T)");
  EXPECT_EQ(client.Exchange(Query("set application_name = a")), "C(SET) Z(T)");
  EXPECT_EQ(client.Exchange(Query("rollback")), "C(ROLLBACK) S(application_name=) Z(I)");
}

TEST_F(Protocol, CountsAnErrorsPositionInCharacters) {
  EXPECT_EQ(client.Exchange(Query("select 'äö€' from nothing")), "E(42P01) Z(I)");
  EXPECT_EQ(client.error().at('P'), "19");
  EXPECT_EQ(client.Exchange(Parse("", "select 'ä', nothing") + Sync()), "E(42703) Z(I)");
  EXPECT_EQ(client.error().at('P'), "13");
}

TEST_F(Protocol, NamesWhatAConstraintsErrorIsAbout) {
  EXPECT_EQ(client.Exchange(Query("insert into t values (1)")), "E(23505) Z(I)");
  EXPECT_EQ(client.error().at('D'), "Key (id)=(1) already exists.");
  EXPECT_EQ(client.error().at('s') + "." + client.error().at('t') + "." + client.error().at('n'),
            "public.t.t_pkey");
}

TEST_F(Protocol, SendsADeferredErrorInPlaceOfTheLastTag) {
  other.Run("create table child (id int references t deferrable initially deferred)");
  EXPECT_EQ(client.Exchange(Query("insert into child values (9)")), "E(23503) Z(I)");
  EXPECT_EQ(client.Exchange(Statement("insert into child values (9)") + Sync()),
            "1 2 C(INSERT 0 1) E(23503) Z(I)");
  EXPECT_EQ(client.Exchange(Query("begin; insert into child values (9); commit")),
            "C(BEGIN) C(INSERT 0 1) E(23503) Z(I)");
}

TEST_F(Protocol, InfersParameterTypesAndDescribesWithoutSync) {
  EXPECT_EQ(client.Exchange(
                Parse("s", "select id, $2 as b from t where id = $1") + Describe('S', "s") + Flush(), 'T'),
            "1 t(23,25) T(id:23,b:25)");
  EXPECT_EQ(client.Exchange(Query("select 1 as a")), "T(a:23) D(1) C(SELECT 1) Z(I)");
  EXPECT_EQ(client.Exchange(Parse("", "delete from t where id = $1", {20}) + Describe('S', "") + Sync()),
            "1 t(20) n Z(I)");
  EXPECT_EQ(client.Exchange(Parse("", "select $2::int") + Sync()), "E(42P18) Z(I)");
  EXPECT_EQ(client.Exchange(Parse("", "show work_mem") + Describe('S', "") + Sync()),
            "1 t T(work_mem:25) Z(I)");
}

TEST_F(Protocol, DescribesWhereAColumnComesFrom) {
  other.Run("create table named (a int, b varchar(7))");
  client.Exchange(Query("select b from named"), 'T');
  EXPECT_EQ(client.last_body(),
            wire::Int16(1) + String("b") + Int32(std::stol(other.Run("select 'named'::regclass::oid"))) +
                wire::Int16(2) + Int32(1043) + wire::Int16(-1) + Int32(11) + wire::Int16(0));
}

TEST_F(Protocol, TakesAndGivesTextAndBinary) {
  EXPECT_EQ(client.Exchange(Parse("", "select $1::int4 as a, $2::int2 as b, $3::text as c") +
                            Bind("", "", {Int32(258), "7", std::nullopt}, {1, 0, 0}, {0, 1, 1}) +
                            Describe('P', "") + Execute("") + Sync()),
            "1 2 T(a:23,b:21b,c:25b) D(258,\\x00\\x07,null) C(SELECT 1) Z(I)");
}

TEST_F(Protocol, RefusesABindThatDoesNotFit) {
  client.Exchange(Parse("s", "select $1::int4") + Parse("text", "select $1::text") + Sync());
  const std::pair<std::string, std::string> cases[] = {
      {Bind("", "none"), "26000"},
      {Bind("", "s"), "08P01"},
      {Bind("", "s", {"1"}, {0, 0}), "08P01"},
      {Bind("", "s", {"1"}, {}, {0, 0}), "08P01"},
      {Bind("", "s", {"1"}, {2}), "22023"},
      {Bind("", "s", {"one"}), "22P02"},
      {Bind("", "s", {"12345"}, {1}), "22P03"},
      {Bind("", "text", {"\xff"}), "22021"},
      {Bind("", "text", {std::string("a\0b", 3)}), "22021"},
      {Bind("", "text", {std::string("a\0b", 3)}, {1}), "22021"},
  };
  for (const auto& [bind, sqlstate] : cases)
    EXPECT_EQ(client.Exchange(bind + Execute("") + Sync()), "E(" + sqlstate + ") Z(I)");
}

TEST_F(Protocol, KeepsSeveralPortalsOpenUntilTheTransactionEnds) {
  client.Exchange(Query("begin"));
  EXPECT_EQ(client.Exchange(Parse("s", "select id from t order by id") + Bind("a", "s") + Bind("b", "s") +
                            Execute("a", 2) + Execute("b", 1) + Sync()),
            "1 2 2 D(1) D(2) s D(1) s Z(T)");
  EXPECT_EQ(client.Exchange(Query("insert into t values (4); fetch 1 from b")),
            "C(INSERT 0 1) T(id:23) D(2) C(FETCH 1) Z(T)");
  EXPECT_EQ(client.Exchange(Close('S', "s") + Execute("a", 1) + Execute("a", 1) + Execute("a") + Sync()),
            "3 D(3) s C(SELECT 0) C(SELECT 0) Z(T)");
  client.Exchange(Query("commit"));
  EXPECT_EQ(client.Exchange(Execute("b") + Sync()), "E(34000) Z(I)");
}

TEST_F(Protocol, WritesEverythingThoughOnlySomeRowsAreAskedFor) {
  EXPECT_EQ(client.Exchange(Parse("", "insert into t values (4), (5) returning id") + Bind("", "") +
                            Execute("", 1) + Sync()),
            "1 2 D(4) s Z(I)");
  EXPECT_EQ(other.Run("select count(*) from t"), "5");
}

TEST_F(Protocol, RunsAPortalThatWritesOnlyOnce) {
  EXPECT_EQ(client.Exchange(Statement("delete from t") + Execute("") + Sync()),
            "1 2 C(DELETE 3) E(55000) Z(I)");
}

TEST_F(Protocol, SharesNamesWithSql) {
  client.Exchange(Parse("s", "select $1::int + 1 as a") + Sync());
  EXPECT_EQ(client.Exchange(Parse("s", "select 1") + Sync()), "E(42P05) Z(I)");
  EXPECT_EQ(client.Exchange(Query("execute s(1); deallocate s; prepare s as select 5")),
            "T(a:23) D(2) C(SELECT 1) C(DEALLOCATE) C(PREPARE) Z(I)");
  EXPECT_EQ(client.Exchange(Bind("", "s") + Execute("") + Close('S', "none") + Close('P', "none") + Sync()),
            "2 D(5) C(SELECT 1) 3 3 Z(I)");
  EXPECT_EQ(
      client.Exchange(Parse("", "declare c cursor with hold for select id from t where id > $1 order by id") +
                      Bind("", "", {"1"}) + Execute("") + Sync()),
      "1 2 C(DECLARE CURSOR) Z(I)");
  EXPECT_EQ(client.Exchange(Describe('P', "c") + Execute("c", 1) + Parse("", "fetch all c") + Bind("", "") +
                            Describe('P', "") + Execute("") + Sync()),
            "T(id:23) D(2) s 1 2 T(id:23) D(3) C(FETCH 1) Z(I)");
}

TEST_F(Protocol, CutsTheNamesOfStatementsAndPortalsShort) {
  const std::string name(63, 'n');
  EXPECT_EQ(client.Exchange(Parse(name + "a", "select 1 as a") + Bind(name + "b", name + "c") +
                            Describe('P', name) + Execute(name + "d") + Sync()),
            "1 2 T(a:23) D(1) C(SELECT 1) Z(I)");
  EXPECT_EQ(client.Exchange(Query("execute " + name)), "T(a:23) D(1) C(SELECT 1) Z(I)");
  EXPECT_EQ(client.Exchange(Close('S', name + "e") + Describe('S', name + "a") + Sync()), "3 E(26000) Z(I)");
}

TEST_F(Protocol, DescribesNoParametersOfAQueryInAFailedTransaction) {
  client.Exchange(Parse("query", "select * from t where id = $1") + Parse("end", "rollback") + Sync());
  client.Exchange(Query("begin; select 1 / 0"));
  EXPECT_EQ(client.Exchange(Describe('S', "query") + Sync()), "E(25P02) Z(E)");
  EXPECT_EQ(client.Exchange(Describe('S', "end") + Sync()), "t n Z(E)");
  client.Exchange(Query("rollback; alter table t add column more int"));
  EXPECT_EQ(client.Exchange(Describe('S', "query") + Sync()), "t(23) E(0A000) Z(I)");
}

TEST_F(Protocol, GivesBinaryRowsFromABinaryCursor) {
  EXPECT_EQ(client.Exchange(Query("declare c binary cursor for select 1::int2 as a; fetch c")),
            "C(DECLARE CURSOR) T(a:21b) D(\\x00\\x01) C(FETCH 1) Z(I)");
}

TEST_F(Protocol, CommitsAPipelineAtSyncAndSkipsToItAfterAnError) {
  client.Send(Statement("insert into t values (4)") + Statement("insert into t values (1)") +
              Statement("insert into t values (5)") + Query("insert into t values (6)") + Sync() +
              Statement("insert into t values (7)") + Sync());
  EXPECT_EQ(client.ReadThrough(), "1 2 C(INSERT 0 1) 1 2 E(23505) Z(I)");
  EXPECT_EQ(client.ReadThrough(), "1 2 C(INSERT 0 1) Z(I)");
  EXPECT_EQ(other.Run("select id from t where id > 3"), "7");
}

TEST_F(Protocol, RefusesTwoStatementsInOneParse) {
  EXPECT_EQ(client.Exchange(Parse("", "select 1; select 2") + Sync()), "E(42601) Z(I)");
}

TEST_F(Protocol, PlansAStaleStatementAgainUnlessItsResultChanged) {
  client.Exchange(Parse("one", "select id from t where id = 1") + Parse("all", "select * from t") + Sync());
  other.Run("drop table t; create table t (a text, id int); insert into t values ('new', 1)");
  EXPECT_EQ(client.Exchange(Bind("", "one") + Execute("") + Sync()), "2 D(1) C(SELECT 1) Z(I)");
  for (int attempt = 0; attempt < 2; ++attempt) {
    EXPECT_EQ(client.Exchange(Bind("", "all") + Execute("") + Sync()), "E(0A000) Z(I)");
    EXPECT_EQ(client.error().at('R'), "RevalidateCachedQuery");
  }
}

TEST_F(Protocol, ConvertsToAndFromTheClientsEncoding) {
  client.Exchange(Query("set client_encoding = latin1"));
  EXPECT_EQ(client.Exchange(Query("select '\xe4' as \"\xf6\", ascii('\xe4')")),
            "T(\\xf6:25,ascii:23) D(\\xe4,228) C(SELECT 1) Z(I)");
  EXPECT_EQ(client.Exchange(Parse("", "select ascii($1)") + Bind("", "", {"\xfc"}) + Execute("") + Sync()),
            "1 2 D(252) C(SELECT 1) Z(I)");
  EXPECT_EQ(client.Exchange(Query("select 1 as a, chr(8364)")), "T(a:23,chr:25) E(22P05) Z(I)");
}

TEST_F(Protocol, CopiesInAndOut) {
  EXPECT_EQ(client.Exchange(
                Query("copy t from stdin; copy (select * from t where id > 3 order by 1) to stdout"), 'G'),
            "G");
  EXPECT_EQ(client.Exchange(Message('d', "4") + Flush() + Message('d', "0\n50\n") + Message('c')),
            "C(COPY 2) H d(40\\n) d(50\\n) c C(COPY 2) Z(I)");
  EXPECT_EQ(client.Exchange(Statement("copy t from stdin") + Sync(), 'G'), "1 2 G");
  EXPECT_EQ(client.Exchange(Message('d', "6\n") + Message('c') + Sync()), "C(COPY 1) Z(I)");
}

TEST_F(Protocol, LoadsNothingOfACopyThatFails) {
  client.Exchange(Query("copy t from stdin"), 'G');
  EXPECT_EQ(client.Exchange(Message('d', "4\n") + Message('f', String("gave up"))), "E(57014) Z(I)");
  client.Exchange(Query("copy t from stdin"), 'G');
  EXPECT_EQ(client.Exchange(Message('d', "4\nfive\n") + Message('d', "6\n") + Message('c')), "E(22P02) Z(I)");
  EXPECT_EQ(client.Exchange(Query("select count(*) from t")), "T(count:20) D(3) C(SELECT 1) Z(I)");
}

TEST_F(Protocol, CarriesALargeValue) {
  const std::string large(5 << 20, 'x');
  other.Run("create table large (v text)");
  EXPECT_EQ(client.Exchange(Parse("", "insert into large values ($1)") + Bind("", "", {large}) + Execute("") +
                            Sync()),
            "1 2 C(INSERT 0 1) Z(I)");
  EXPECT_TRUE(other.Run("select v from large") == large);
}

TEST_F(Protocol, SurvivesAMalformedBody) {
  EXPECT_EQ(client.Exchange(Query("select '\xc3'")), "E(22021) Z(I)");
  EXPECT_EQ(client.Exchange(Message('Q', "select 1")), "E(08P01) Z(I)");
  EXPECT_EQ(client.Exchange(Query(std::string("select 1\0; select 2", 19))), "E(08P01) Z(I)");
  client.Exchange(Parse("s", "select $1::int") + Sync());
  const std::string one_value = String("") + String("s") + wire::Int16(0) + wire::Int16(1);
  for (const std::string& message :
       {Message('P', String("")), Message('B', one_value + Int32(1000)), Message('B', one_value + Int32(-2)),
        Describe('X', ""), Close('X', ""), Message('E', String(""))}) {
    EXPECT_EQ(client.Exchange(message + Sync()), "E(08P01) Z(I)");
  }
}

TEST_F(Protocol, ClosesWhenItCannotFindTheNextMessage) {
  for (const std::string& bytes :
       {Message('?'), "Q" + Int32(3), "Q" + Int32(-1), "Q" + Int32(0x7fffffff), "S" + Int32(1 << 20)}) {
    RawClient raw(port);
    raw.LogIn();
    EXPECT_THAT(raw.Exchange(bytes), ::testing::EndsWith("closed"));
  }
}

TEST_F(RigorProtocol, RefusesFastPathCalls) {
  EXPECT_EQ(client.Exchange(Message('F', Int32(1))), "E(0A000) Z(I)");
}

TEST_F(RigorProtocol, ReadsASnapshotOnlyIfSyncFollows) {
  other.Run("begin; delete from t where id = 1");
  const std::string read = Statement("select count(*) from t");
  EXPECT_EQ(client.Exchange(read + Sync()), "1 2 D(3) C(SELECT 1) Z(I)");
  client.Send(read + Statement("select 1") + Sync());
  AwaitBlocked(client);
  other.Run("commit");
  EXPECT_EQ(client.ReadThrough(), "1 2 D(2) C(SELECT 1) 1 2 D(1) C(SELECT 1) Z(I)");
}

}  // namespace
}  // namespace rigor::testing
