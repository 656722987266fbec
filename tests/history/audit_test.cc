#include "engine/history/audit/audit.h"

#include <gmock/gmock.h>
#include <unistd.h>

#include <boost/json/parse.hpp>
#include <boost/json/value_to.hpp>

#include "engine/history/audit/record_format.h"
#include "tests/support/client.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

class Audit : public ::testing::Test {
 protected:
  void SetUp() override {
    first.Run(
        "create table account (id int primary key, owner text, balance int); create index on account (owner);"
        "insert into account values (1, 'ann', 100), (2, 'bob', 100)");
    first.Run("set record_history = '" + path + "'");
  }

  void Begin(const std::string& level) {
    for (Client* client : {&first, &second}) client->Run("begin isolation level " + level);
  }

  void CommitBoth() {
    for (Client* client : {&first, &second}) client->Run("commit");
  }

  // As `rigor audit` gives them, once the server has stopped.
  std::vector<std::string> Kinds() {
    server.Stop();
    const Finished finished = RunCommand({{RigorProgram(), "audit", "--format", "json", path}});
    anomalies = boost::json::parse(finished.output).at("anomalies").as_array();
    EXPECT_EQ(finished.status, anomalies.empty() ? 0 : 1);
    std::vector<std::string> kinds;
    for (const boost::json::value& anomaly : anomalies) kinds.emplace_back(anomaly.at("kind").as_string());
    return kinds;
  }

  std::vector<std::string> Statements() const {
    return boost::json::value_to<std::vector<std::string>>(anomalies.at(0).at("statements"));
  }

  void Withdraw(const std::string& level) {
    first.Run(
        "create table pgbench_tellers (tid int primary key, tbalance int); create table pgbench_history (tid "
        "int, delta int);"
        "insert into pgbench_tellers select generate_series(1, 10), 0");
    const Finished run = RunCommand({{"pgbench", "-n", "-f", "bench/withdraw.sql", "-c", "16", "-t", "100",
                                      "--max-tries=100", ConnectionString(server.port())},
                                     {"PGOPTIONS=-c default_transaction_isolation=" + level}});
    ASSERT_EQ(run.status, 0) << run.output;
  }

  const TemporaryFolder folder;
  const std::string path = folder.path() / "history";
  ServerProcess server;
  Client first{server.port()};
  Client second{server.port()};
  boost::json::array anomalies;
};

TEST_F(Audit, FindsTheLostUpdateOfAWithdrawal) {
  Withdraw("read\\ committed");
  EXPECT_THAT(Kinds(), ElementsAre("lost update"));
  EXPECT_THAT(Statements(), ElementsAre(HasSubstr("SELECT tbalance"), HasSubstr("UPDATE pgbench_tellers")));
}

TEST_F(Audit, FindsNothingAtSerializable) {
  Withdraw("serializable");
  EXPECT_THAT(Kinds(), IsEmpty());
  EXPECT_GT(history::AuditRecording(ReadFile(path)).transactions, 1600);
}

TEST_F(Audit, FindsTheRaceOfTheExampleShopOnlyBeforeItsMend) {
  const auto sell = [&](const std::string& level) {
    return RunCommand({{"/usr/bin/python3", "examples/race/shop.py", ConnectionString(server.port()), level}})
        .output;
  };
  EXPECT_EQ(sell("SERIALIZABLE"), "sold 100 of 100 lamps\n");
  first.Run("reset record_history");
  EXPECT_THAT(history::AuditRecording(ReadFile(path)).findings, IsEmpty());
  first.Run("set record_history = '" + path + "'");
  for (int tries = 20; sell("READ COMMITTED") == "sold 100 of 100 lamps\n";) ASSERT_GT(--tries, 0);
  EXPECT_THAT(Kinds(), ElementsAre("lost update"));
}

TEST_F(Audit, FindsADirtyRead) {
  Begin("read uncommitted");
  first.Run("update account set balance = 0 where id = 1");
  second.Run("select balance from account where id = 1");
  first.Run("rollback");
  second.Run("commit");
  EXPECT_THAT(Kinds(), ElementsAre("dirty read"));
}

TEST_F(Audit, FindsAnUnrepeatableRead) {
  first.Run("begin isolation level read committed; select balance from account where owner = 'ann'");
  second.Run("update account set balance = 0 where id = 1");
  first.Run("select balance from account where id = 1; commit");
  EXPECT_THAT(Kinds(), ElementsAre("unrepeatable read"));
}

TEST_F(Audit, FindsAReadSkew) {
  first.Run("begin isolation level read committed; select balance from account where id = 1");
  second.Run("update account set balance = balance + case id when 1 then -10 else 10 end");
  first.Run("select balance from account where id = 2; commit");
  EXPECT_THAT(Kinds(), ElementsAre("read skew"));
}

TEST_F(Audit, FindsAWriteSkew) {
  Begin("read committed");
  for (Client* client : {&first, &second}) client->Run("select sum(balance) from account");
  first.Run("update account set balance = balance - 200 where id = 1");
  second.Run("update account set balance = balance - 200 where id = 2");
  CommitBoth();
  EXPECT_THAT(Kinds(), ElementsAre("write skew"));
}

TEST_F(Audit, FindsAPhantom) {
  Begin("repeatable read");
  for (Client* client : {&first, &second}) client->Run("select count(*) from account where owner = 'eve'");
  first.Run("insert into account values (3, 'eve', 0)");
  second.Run("insert into account values (4, 'eve', 0)");
  CommitBoth();
  EXPECT_THAT(Kinds(), ElementsAre("phantom"));
  EXPECT_THAT(Statements(), ElementsAre(HasSubstr("select count"), HasSubstr("insert into")));
}

TEST_F(Audit, PassesOverRowsOutsideAPredicate) {
  Begin("repeatable read");
  for (Client* client : {&first, &second}) client->Run("select count(*) from account where balance < 0");
  first.Run("insert into account values (3, 'eve', 0)");
  second.Run("insert into account values (4, 'eve', 0)");
  CommitBoth();
  EXPECT_THAT(Kinds(), IsEmpty());
}

TEST_F(Audit, SuspectsAMissingTransaction) {
  for (Client* client : {&first, &second}) client->Run("select balance from account where id = 1");
  for (Client* client : {&first, &second}) client->Run("update account set balance = 90 where id = 1");
  EXPECT_THAT(Kinds(), ElementsAre("missing transaction"));
  EXPECT_TRUE(anomalies.at(0).at("suspicion").as_bool());
}

TEST_F(Audit, KnowsThatARelativeUpdateReadsAgain) {
  for (Client* client : {&first, &second}) client->Run("select balance from account where id = 1");
  for (Client* client : {&first, &second})
    client->Run("update account set balance = balance - 10 where id = 1");
  EXPECT_THAT(Kinds(), IsEmpty());
}

TEST_F(Audit, CountsAPreparedTransactionButNotWhatASavepointUndid) {
  first.Run("begin isolation level read committed; select balance from account");
  second.Run(
      "begin; savepoint s; update account set balance = 1 where id = 1; rollback to s;"
      "update account set balance = 1 where id = 2; prepare transaction 'p'");
  second.Run("commit prepared 'p'");
  first.Run("update account set balance = 2; commit");
  EXPECT_THAT(Kinds(), ElementsAre("lost update"));
  EXPECT_EQ(anomalies.at(0).at("rows"), boost::json::parse(R"j(["account (id)=(2)"])j"));
}

TEST_F(Audit, IsForSuperusersAndKeepsItsFilePrivate) {
  first.Run("create role clerk login");
  Client clerk(server.port(), "postgres", "clerk");
  EXPECT_EQ(clerk.Try("set record_history = ''"), "error 42501");
  EXPECT_EQ(clerk.Try("show record_history"), "error 42501");
  EXPECT_EQ(second.Run("show record_history"), path);
  using std::filesystem::perms;
  EXPECT_EQ(std::filesystem::status(path).permissions(), perms::owner_read | perms::owner_write);

  const std::string other = folder.path() / "letter";
  WriteFile(other, "a file that is no recording");
  EXPECT_EQ(first.Try("set record_history = '" + other + "'"), "error 58P02");
  EXPECT_EQ(ReadFile(other), "a file that is no recording");

  first.Run("select * from account");
  second.Run("reset record_history");
  first.Run("select * from account");
  const history::Audit audit = history::AuditRecording(ReadFile(path));
  EXPECT_TRUE(audit.complete);
  EXPECT_EQ(audit.operations, 3) << "one scan and its two rows";
}

TEST_F(Audit, StopsAtItsLimit) {
  server.Stop();
  server.options().settings = {"record_history=" + path, "record_history_limit=1MB"};
  server.Start();
  Client(server.port()).Run("insert into account select generate_series(3, 50000)");
  server.AwaitLog("record_history_limit");
  EXPECT_LE(std::filesystem::file_size(path), 1 << 20);
  EXPECT_THAT(history::AuditRecording(ReadFile(path)).notes, ElementsAre(HasSubstr("record_history_limit")));
  EXPECT_TRUE(std::filesystem::exists(path + ".old"));
}

TEST_F(Audit, ReadsAFileCutAnywhereAndRefusesADamagedOne) {
  for (int i = 0; i < 3; ++i) first.Run("update account set balance = 1");
  server.Stop();
  const std::string file = ReadFile(path);
  for (size_t size = history::kRecordingMagic.size(); size < file.size(); ++size) {
    EXPECT_FALSE(history::AuditRecording(std::string_view(file).substr(0, size)).complete);
  }
  std::string damaged = file + file.substr(history::kRecordingMagic.size());
  damaged[history::kRecordingMagic.size() + history::kBlockHeaderBytes] ^= 1;
  WriteFile(path, damaged);
  const Finished finished = RunCommand({{RigorProgram(), "audit", path}});
  EXPECT_EQ(finished.status, 2);
  EXPECT_THAT(finished.output, HasSubstr("damaged"));
  EXPECT_EQ(RunCommand({{RigorProgram(), "audit", "README.md"}}).status, 2);
  EXPECT_EQ(RunCommand({{RigorProgram(), "audit"}}).status, 2);
}

// Runs the page with one more script, which picks the second edge and writes down what is then to be seen.
TEST_F(Audit, ItsPageLightsAnEdgeAndKeepsTextAsText) {
  const std::string read = "select '</script><img src=x> \"\\' from account where id = 1";
  Begin("read committed");
  first.Run(read);
  second.Run("update account set balance = 1 where id = 1; commit");
  first.Run("update account set balance = 2 where id = 1; commit");
  server.Stop();
  const std::string page = folder.path() / "page.html";
  WriteFile(page, RunCommand({{RigorProgram(), "audit", "--format", "html", path}}).output + R"js(<script>
    const seen = () => document.querySelectorAll(".operation.lit").length + " lit, reads: " +
        document.querySelector("figcaption").innerText.includes("<img src=x>");
    const before = seen();
    document.querySelector(".edge:not(.lit)").dispatchEvent(new Event("click"));
    document.body.textContent = [before, seen(), document.images.length + " images"].join("; ");
  </script>)js");
  // The sandbox cannot start as root or in a container. The only page is ours, and no name resolves.
  const std::vector<std::string> browser = {"chromium",
                                            "--no-sandbox",
                                            "--headless",
                                            "--disable-gpu",
                                            "--disable-quic",
                                            "--no-first-run",
                                            "--disable-background-networking",
                                            "--disable-component-update",
                                            "--disable-sync",
                                            "--no-proxy-server",
                                            "--host-resolver-rules=MAP * ~NOTFOUND",
                                            "--user-data-dir=" + (folder.path() / "profile").string(),
                                            "--dump-dom",
                                            "file://" + page};
  EXPECT_THAT(RunCommand({browser}).output, HasSubstr("2 lit, reads: true; 2 lit, reads: false; 0 images"));
}

TEST(HistoryCommands, TakeAnArgumentAFileOrStandardInput) {
  const TemporaryFolder folder;
  const std::string file = folder.path() / "history.txt";
  WriteFile(file, "R1(x), W2(x);\r\nW1(x)");
  const auto run = [&](const std::string& line) {
    return RunCommand({{"sh", "-c", line, RigorProgram(), file}});
  };
  const Finished typed = run("$0 analyze --format json 'r1[x] w2[x] w1[x]'");
  EXPECT_EQ(boost::json::parse(typed.output).at("cycle"), boost::json::parse("[1, 2]"));
  EXPECT_TRUE(boost::json::parse(typed.output).at("serial_order").is_null());
  EXPECT_EQ(run("$0 analyze --format json $1").output, typed.output);
  EXPECT_EQ(run("cat $1 | $0 analyze --format json").output, typed.output);
  EXPECT_THAT(run("$0 analyze $1.gone").output, HasSubstr("No such file"));
  EXPECT_THAT(run("$0 schedule --scheduler wait-die --format json $1").output,
              HasSubstr(R"("output":"r1[x] a2 w1[x] c1","aborted":[2])"));
  EXPECT_THAT(run("$0 schedule --scheduler all $1").output, HasSubstr("multiversion"));
  EXPECT_THAT(run("$0 analyze --format dot $1").output, HasSubstr(R"(T1 -> T2 [label="rw x", color=red)"));
  EXPECT_THAT(run("$0 schedule --scheduler all --format html $1").output, HasSubstr("waits for x"));
}

}  // namespace
}  // namespace rigor::testing
