#include <gtest/gtest.h>

#include "tests/support/client.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

constexpr const char* kSchemaSql = R"(
  create role ann;
  create schema shop authorization ann;
  create type shop.size as enum ('s', 'l');
  create table shop.item (id serial, size shop.size default 'l', name text unique check (name <> ''), junk int);
  insert into shop.item (name) values ('hat'), ('cap');
  alter table shop.item add primary key (id), drop junk, add price int default 5;
  alter type shop.size add value 'm' before 'l';
  create index on shop.item (upper(name)) where price > 0;
  create table shop.sale (item int references shop.item on delete cascade, source regclass);
  insert into shop.sale values (1, 'shop.item');
  create view names as select name, size, price from shop.item;
  alter table shop.item rename name to label;
  alter table shop.item alter label set storage main, cluster on item_pkey;
  create statistics pair on size, upper(label) from shop.item;
  reindex table shop.item;
  comment on view names is 'kept';
  grant select (label) on shop.item to ann;
)";

void ExpectSchemaWorks(Client& client) {
  EXPECT_EQ(client.Try("select * from names order by 1"), "cap,l,5; hat,l,5");
  EXPECT_EQ(client.Try("select id from shop.item where upper(label) = 'CAP' and price > 0"), "2");
  EXPECT_EQ(client.Try("select obj_description('names'::regclass, 'pg_class'), source from shop.sale"),
            "kept,shop.item");
  EXPECT_EQ(
      client.Try(
          "select attstorage from pg_attribute where attrelid = 'shop.item'::regclass and attname = 'label'"),
      "m");
  EXPECT_EQ(client.Try("select indexrelid::regclass from pg_index where indisclustered"), "shop.item_pkey");
  EXPECT_EQ(client.Try("select pg_get_statisticsobjdef_columns(oid) from pg_statistic_ext"),
            "size, upper(label)");
  EXPECT_EQ(client.Try("select has_column_privilege('ann', 'shop.item', 'label', 'select')"), "t");
  EXPECT_EQ(client.Try("insert into shop.item (label) values ('hat')"), "error 23505");
  EXPECT_EQ(client.Try("insert into shop.item (label) values ('')"), "error 23514");
  EXPECT_EQ(client.Try("insert into shop.sale values (77)"), "error 23503");
  EXPECT_EQ(client.Try("drop type shop.size"), "error 2BP01");
  EXPECT_EQ(
      client.Try("insert into shop.item (label, size) values ('new', 'm') returning id > 2, size < 'l'"),
      "t,t");
  client.Run("delete from shop.item where label = 'new'");
}

TEST(Restart, DefinitionsSurviveAKillAndAStop) {
  ServerProcess server;
  Client(server.port()).Run(kSchemaSql);
  server.Kill();
  server.Start();
  Client recovered(server.port());
  ExpectSchemaWorks(recovered);
  server.Stop();
  server.Start();
  Client restarted(server.port());
  ExpectSchemaWorks(restarted);
}

TEST(Restart, UncommittedDefinitionsAreUndone) {
  ServerProcess server;
  Client client(server.port());
  client.Run(kSchemaSql);
  client.Run(
      "begin; create table never (a int); drop view names; alter table shop.item alter price type numeric;"
      "truncate shop.sale; alter sequence shop.item_id_seq restart; drop schema shop cascade");
  Client(server.port()).Run("checkpoint");
  server.Kill();
  server.Start();
  Client recovered(server.port());
  ExpectSchemaWorks(recovered);
  EXPECT_EQ(recovered.Try("select * from never"), "error 42P01");
}

TEST(Restart, SequencesNeverGoBackAndSkipNothingAtAStop) {
  ServerProcess server;
  Client client(server.port());
  client.Run("create sequence s");
  client.Run("begin");
  EXPECT_EQ(client.Try("select max(nextval('s')) from generate_series(1, 100)"), "100");
  server.Kill();
  server.Start();
  const int next = std::stoi(Client(server.port()).Run("select nextval('s')"));
  EXPECT_GT(next, 100);
  server.Stop();
  server.Start();
  EXPECT_EQ(Client(server.port()).Try("select nextval('s')"), std::to_string(next + 1));
}

TEST(Restart, TemporaryObjectsDoNotOutliveACrash) {
  ServerProcess server;
  Client client(server.port());
  client.Run("create type mood as enum ('ok'); create temp table scratch (id serial primary key, m mood)");
  const int oid = std::stoi(client.Run("select 'scratch'::regclass::oid"));
  server.Kill();
  server.Start();
  Client recovered(server.port());
  EXPECT_EQ(recovered.Try("select relname from pg_class where relname like 'scratch%'"), "no rows");
  EXPECT_EQ(recovered.Try("drop type mood"), "DROP TYPE");
  EXPECT_GT(std::stoi(recovered.Run("create table later (); select 'later'::regclass::oid")), oid);
}

TEST(Restart, PreparedDefinitionsKeepTheirLocksUntilTheyAreDecided) {
  ServerProcess server({.settings = {"max_prepared_transactions=2"}});
  Client client(server.port());
  client.Run("create table old (a int); insert into old values (1)");
  client.Run(
      "begin; create table kept (id serial); insert into kept default values; prepare transaction 'keep'");
  client.Run("begin; drop table old; prepare transaction 'undo'");
  EXPECT_EQ(client.Try("begin; create temp table scratch (); prepare transaction 'temporary'"),
            "error 0A000");
  server.Kill();
  server.Start();
  Client recovered(server.port());
  recovered.Run("set lock_timeout = 1");
  EXPECT_EQ(recovered.Try("select * from kept"), "error 42P01");
  EXPECT_EQ(recovered.Try("create table kept ()"), "error 55P03");
  EXPECT_EQ(recovered.Try("select * from old"), "error 55P03");
  recovered.Run("commit prepared 'keep'");
  recovered.Run("rollback prepared 'undo'");
  EXPECT_EQ(recovered.Try("insert into kept default values returning id > 1"), "t");
  server.Kill();
  server.Start();
  EXPECT_EQ(Client(server.port()).Try("select (select count(*) from kept), (select a from old)"), "2,1");
}

TEST(Databases, ACopyOfATemplateIsWholeAndIndependent) {
  ServerProcess server;
  Client admin(server.port());
  admin.Run("create database model");
  Client(server.port(), "model").Run(kSchemaSql);
  admin.Run("create database copy template model");
  Client(server.port(), "model").Run("delete from shop.item; drop view names");
  admin.Run("drop database model");
  server.Kill();
  server.Start();
  Client copy(server.port(), "copy");
  ExpectSchemaWorks(copy);
  EXPECT_EQ(Client(server.port()).Try("drop role ann"), "error 2BP01");
}

TEST(Databases, ForceEndsTheSessionsOfADroppedDatabase) {
  ServerProcess server;
  Client admin(server.port());
  admin.Run("create database doomed");
  Client victim(server.port(), "doomed");
  victim.Run("create table t (a int); create temp table scratch (a int)");
  victim.Run("begin; insert into t values (1)");
  EXPECT_EQ(admin.Try("drop database doomed with (force)"), "DROP DATABASE");
  EXPECT_FALSE(victim.Execute("select 1").sqlstate.empty());
  admin.Run("create database doomed");
  EXPECT_EQ(Client(server.port(), "doomed").Try("select * from t"), "error 42P01");
}

}  // namespace
}  // namespace rigor::testing
