#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <optional>
#include <stdexcept>
#include <string>

#include "tests/support/client.h"
#include "tests/support/process.h"
#include "tests/support/server_process.h"

namespace rigor::testing {
namespace {

// A server whose standard error is a pipe, which is read only when the test says so.
class StalledLog : public ::testing::Test {
 protected:
  void SetUp() override {
    const std::string path = folder_.path() / "log";
    ASSERT_EQ(mkfifo(path.c_str(), 0600), 0);
    pipe_ = open(path.c_str(), O_RDWR | O_CLOEXEC);
    server.emplace(Command{{RigorProgram(), "serve", "--data", folder_.path() / "data", "--listen",
                            "127.0.0.1", "--port", "0", "--auth", "trust", "-c",
                            "unix_socket_directories=", "-c", "connection_threads=1"}},
                   path);
    port = std::stoi(ReadLineWith("127.0.0.1 port "));
    ReadLineWith("ready to accept connections");
  }

  void TearDown() override { close(pipe_); }

  // Returns what follows `text` in the next line that has it, and counts the lines before that.
  std::string ReadLineWith(const std::string& text) {
    for (skipped_lines = 0;; ++skipped_lines) {
      while (unread_.find('\n') == std::string::npos) {
        std::array<char, 4096> bytes{};
        const ssize_t count = read(pipe_, bytes.data(), bytes.size());
        if (count <= 0) throw std::runtime_error("cannot read the log");
        unread_.append(bytes.data(), count);
      }
      const std::string line = unread_.substr(0, unread_.find('\n'));
      unread_.erase(0, line.size() + 1);
      if (const size_t at = line.find(text); at != std::string::npos) return line.substr(at + text.size());
    }
  }

  // Logs `count` lines of 1 kB.
  void Flood(int count) const {
    Client client(ConnectionString(port) + " options='-c log_min_duration_statement=0'");
    for (int i = 0; i < count; ++i) client.Run("select '" + std::string(1000, 'x') + "'");
  }

 private:
  TemporaryFolder folder_;
  int pipe_ = -1;
  std::string unread_;

 protected:
  std::optional<Process> server;
  uint16_t port = 0;
  int skipped_lines = 0;
};

TEST_F(StalledLog, HoldsUpNobodyAndSaysHowManyLinesItDropped) {
  constexpr int kLines = 10'000;
  Flood(kLines);
  EXPECT_EQ(Client(port).Run("select 1"), "1");
  const int dropped = std::stoi(ReadLineWith("warning: dropped "));
  EXPECT_GT(dropped, 0);
  EXPECT_EQ(skipped_lines + dropped, kLines);

  server->Signal(SIGTERM);
  EXPECT_EQ(server->Wait(), 0);
  EXPECT_EQ(ReadLineWith("database system is shut down"), "");
}

TEST_F(StalledLog, DoesNotKeepTheServerFromStopping) {
  Flood(200);
  server->Signal(SIGTERM);
  EXPECT_EQ(server->Wait(), 0);
}

}  // namespace
}  // namespace rigor::testing
