// The real server under load: killed in a loop, and backed up.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <chrono>
#include <thread>

#include "tests/sim_fs/testing.h"
#include "tests/support/client.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

constexpr int kTellers = 6;
constexpr int kAccounts = 20'000;

// Tellers move money between accounts, and number their transfers in a journal, until the server goes away.
class Bank {
 public:
  explicit Bank(uint16_t port) {
    Client(port).Run(
        fmt::format("CREATE TABLE accounts (id int PRIMARY KEY, balance bigint NOT NULL, filler char(100));"
                    "CREATE INDEX ON accounts (balance);"
                    "INSERT INTO accounts SELECT n, 0, '' FROM generate_series(1, {}) n;"
                    "CREATE TABLE journal (teller int, number int, amount int, PRIMARY KEY (teller, number))",
                    kAccounts));
  }

  void Open(uint16_t port, uint64_t seed) {
    for (int teller = 0; teller < kTellers; ++teller) {
      threads_.emplace_back([this, teller, seed, client = Client(port)](const std::stop_token& stop) mutable {
        Dice dice(seed * kTellers + teller);
        while (!stop.stop_requested() && Transfer(client, teller, dice)) continue;
        gone_ = true;
      });
    }
    gone_ = false;
  }

  void AwaitTransfers(int count) const {
    for (const int goal = total_ + count; total_ < goal && !gone_;) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    EXPECT_FALSE(gone_);
  }

  void Close() { threads_.clear(); }

  std::vector<int> acknowledged() const { return {acknowledged_.begin(), acknowledged_.end()}; }

  // Returns the number of each teller's last transfer.
  static std::vector<int> Audit(uint16_t port) {
    Client client(port);
    EXPECT_EQ(client.Run("SELECT sum(balance), count(*) FROM accounts"), fmt::format("0,{}", kAccounts));
    EXPECT_EQ(client.Run("SELECT coalesce(sum(balance), 0) FROM accounts WHERE balance > 0"),
              client.Run("SELECT coalesce(sum(amount), 0) FROM journal"));
    std::vector<int> last(kTellers);
    for (int teller = 0; teller < kTellers; ++teller) {
      const std::string where = fmt::format(" FROM journal WHERE teller = {}", teller);
      last[teller] = std::stoi(client.Run("SELECT coalesce(max(number), 0)" + where));
      EXPECT_EQ(client.Run("SELECT count(*)" + where), std::to_string(last[teller]));
    }
    return last;
  }

  void ResumeFrom(const std::vector<int>& last) { std::ranges::copy(last, acknowledged_.begin()); }

 private:
  // Money goes from odd accounts to even ones.
  bool Transfer(Client& client, int teller, Dice& dice) {
    const uint64_t amount = 1 + dice.Below(100);
    const std::string sql = fmt::format(
        "UPDATE accounts SET balance = balance - {0} WHERE id = {1};"
        "UPDATE accounts SET balance = balance + {0} WHERE id = {2};"
        "INSERT INTO journal VALUES ({3}, {4}, {0})",
        amount, 2 * dice.Below(kAccounts / 2) + 1, 2 * dice.Below(kAccounts / 2) + 2, teller,
        acknowledged_[teller] + 1);
    if (!client.Execute(sql).sqlstate.empty()) return false;
    ++acknowledged_[teller];
    ++total_;
    return !dice.OneIn(300) || client.Execute("CHECKPOINT").sqlstate.empty();
  }

  std::array<std::atomic<int>, kTellers> acknowledged_{};
  std::atomic<int> total_ = 0;
  std::atomic<bool> gone_ = false;
  std::vector<std::jthread> threads_;
};

void ExpectSound(const std::filesystem::path& folder) {
  const Finished check = RunCommand({{RigorProgram(), "check", "--data", folder}});
  EXPECT_EQ(check.status, 0) << check.output;
}

TEST(KillTest, EveryAcknowledgedCommitSurvives) {
  ServerProcess server({.settings = {"shared_buffers=1MB"}});
  Bank bank(server.port());
  for (const uint64_t seed : SeedsToRun(5)) {
    SCOPED_TRACE(fmt::format("RIGOR_SEED={}", seed));
    Client unfinished(server.port());
    unfinished.Run("BEGIN; INSERT INTO accounts SELECT -n, n, '' FROM generate_series(1, 500) n");
    bank.Open(server.port(), seed);
    bank.AwaitTransfers(1 + static_cast<int>(Dice(seed).Below(600)));
    server.Kill();
    bank.Close();
    server.Start();
    EXPECT_THAT(server.Log(), ::testing::HasSubstr("rolled back transaction"));

    const std::vector<int> last = Bank::Audit(server.port());
    for (int teller = 0; teller < kTellers; ++teller) {
      const int acknowledged = bank.acknowledged()[teller];
      ASSERT_THAT(last[teller], ::testing::AnyOf(acknowledged, acknowledged + 1));
    }
    bank.ResumeFrom(last);
  }
  server.Kill();
  ExpectSound(server.data());
  const Finished log = RunCommand({{RigorProgram(), "wal", "--data", server.data()}});
  EXPECT_EQ(log.status, 0);
  EXPECT_THAT(log.output, ::testing::HasSubstr("  abort\n"));
}

TEST(BackupTest, ACopyTakenUnderLoadHasEveryEarlierCommit) {
  ServerProcess server({.settings = {"shared_buffers=1MB"}});
  Bank bank(server.port());
  bank.Open(server.port(), 1);
  bank.AwaitTransfers(500);
  const TemporaryFolder temporary;
  const std::filesystem::path copy = temporary.path() / "copy";
  const std::vector<int> before = bank.acknowledged();
  const Finished backup = RunCommand({{RigorProgram(), "backup", "--data", server.data(), copy}});
  ASSERT_EQ(backup.status, 0) << backup.output;
  EXPECT_THAT(backup.output, ::testing::HasSubstr("100%"));
  bank.AwaitTransfers(10);
  bank.Close();

  ExpectSound(copy);
  const ServerProcess restored({.data = copy});
  EXPECT_THAT(Bank::Audit(restored.port()), ::testing::Pointwise(::testing::Ge(), before));
}

}  // namespace
}  // namespace rigor::testing
