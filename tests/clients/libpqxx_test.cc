#include <pqxx/pqxx>

#include "tests/clients/client_fixture.h"

namespace rigor::testing {
namespace {

TEST_P(RealClient, Libpqxx) {
  pqxx::connection connection(ConnectionString(port));
  connection.prepare("add", "insert into item values ($1, $2)");
  {
    pqxx::transaction<pqxx::serializable> work(connection);
    work.exec0("create table item (id int primary key, name text)");
    work.exec_prepared0("add", 1, "it's");
    {
      pqxx::subtransaction attempt(static_cast<pqxx::dbtransaction&>(work));
      EXPECT_THROW(attempt.exec0("insert into item values (1)"), pqxx::unique_violation);
      attempt.abort();
    }
    pqxx::stream_to stream(work, "item");
    stream << std::make_tuple(2, std::string("tab\tbed")) << std::make_tuple(3, std::string("three"));
    stream.complete();
    work.commit();
  }
  pqxx::work(connection).exec0("delete from item");

  pqxx::read_transaction read(connection);
  EXPECT_EQ(read.exec_params1("select name from item where id = $1", 2)[0].as<std::string>(), "tab\tbed");
  {
    pqxx::stateless_cursor<pqxx::cursor_base::read_only, pqxx::cursor_base::owned> cursor(
        read, "select * from item order by id", "items", false);
    EXPECT_EQ(cursor.size(), 3);
    EXPECT_EQ(cursor.retrieve(0, 2)[0][1].as<std::string>(), "it's");
  }
  pqxx::pipeline pipeline(read);
  const auto count = pipeline.insert("select count(*) from item");
  const auto sum = pipeline.insert("select sum(id) from item");
  EXPECT_EQ(pipeline.retrieve(sum)[0][0].as<int>(), 6);
  EXPECT_EQ(pipeline.retrieve(count)[0][0].as<int>(), 3);
}

}  // namespace
}  // namespace rigor::testing
