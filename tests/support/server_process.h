#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/process.h"

namespace rigor::testing {

// For libpq and libpqxx. More settings may be appended to it.
std::string ConnectionString(uint16_t port, const std::string& database = "postgres",
                             const std::string& user = "postgres");

struct ServerOptions {
  std::vector<std::string> settings;   // name=value
  std::vector<std::string> arguments;  // More options of `rigor serve`.
  std::string auth = "trust";
  std::vector<std::string> environment;  // NAME=value
  std::filesystem::path data;            // A temporary folder if empty.
  std::vector<std::string> launcher;     // A program, with its options, that becomes the server.
};

// A real `rigor serve` on a free loopback port. It is ready for clients once constructed.
class ServerProcess {
 public:
  explicit ServerProcess(ServerOptions options = {});

  // Starts it again on the same folder, and returns once it is ready. The port is a new one.
  void Start();
  // Ends it with SIGTERM, and throws with its log unless it exits with 0.
  void Stop();
  // Ends it with SIGKILL.
  void Kill();

  // Returns once the log holds `text`. Throws if the server ends first.
  void AwaitLog(const std::string& text);
  // Since the last start.
  std::string Log() const { return ReadFile(folder_.path() / "log"); }

  uint16_t port() const { return port_; }
  pid_t pid() const { return process_->pid(); }
  const std::filesystem::path& data() const { return options_.data; }
  // Changes apply at the next Start.
  ServerOptions& options() { return options_; }

 private:
  TemporaryFolder folder_;
  ServerOptions options_;
  std::optional<Process> process_;
  uint16_t port_ = 0;
};

// A new PostgreSQL 15 that trusts its clients, on a free loopback port, to check that a test is right.
class PostgresProcess {
 public:
  PostgresProcess();
  ~PostgresProcess();

  uint16_t port() const { return port_; }

 private:
  TemporaryFolder folder_;
  std::optional<Process> process_;
  uint16_t port_ = 0;
};

}  // namespace rigor::testing
