#include "tests/support/server_process.h"

#include <fmt/core.h>

#include <chrono>
#include <csignal>
#include <stdexcept>
#include <thread>

namespace rigor::testing {
namespace {

constexpr char kReadyLine[] = "database system is ready to accept connections";
constexpr char kPostgresPrograms[] = "/usr/lib/postgresql/15/bin/";

// Returns false if the process ends first.
bool AwaitText(Process& process, const std::filesystem::path& log, const std::string& text) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(5);
  while (std::chrono::steady_clock::now() < deadline) {
    const bool ended = process.Poll().has_value();
    if (ReadFile(log).find(text) != std::string::npos) return true;
    if (ended) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(3));
  }
  throw std::runtime_error(fmt::format("the server never logged \"{}\":\n{}", text, ReadFile(log)));
}

}  // namespace

std::string ConnectionString(uint16_t port, const std::string& database, const std::string& user) {
  return fmt::format("host=127.0.0.1 port={} dbname='{}' user='{}' gssencmode=disable", port, database, user);
}

ServerProcess::ServerProcess(ServerOptions options) : options_(std::move(options)) {
  if (options_.data.empty()) options_.data = folder_.path() / "data";
  Start();
}

void ServerProcess::Start() {
  Command command{.arguments = {RigorProgram(), "serve", "--data", options_.data, "--listen", "127.0.0.1",
                                "--port", "0", "--auth", options_.auth, "-c", "unix_socket_directories="},
                  .environment = options_.environment};
  for (const std::string& setting : options_.settings)
    command.arguments.insert(command.arguments.end(), {"-c", setting});
  command.arguments.insert(command.arguments.end(), options_.arguments.begin(), options_.arguments.end());
  command.arguments.insert(command.arguments.begin(), options_.launcher.begin(), options_.launcher.end());
  process_.emplace(command, folder_.path() / "log");
  AwaitLog(kReadyLine);
  const std::string log = Log();
  const std::string before_port = "listening on 127.0.0.1 port ";
  port_ = std::stoi(log.substr(log.find(before_port) + before_port.size()));
}

void ServerProcess::Stop() {
  process_->Signal(SIGTERM);
  if (const int status = process_->Wait(); status != 0) {
    throw std::runtime_error(fmt::format("the server exited with {}:\n{}", status, Log()));
  }
}

void ServerProcess::Kill() {
  process_->Signal(SIGKILL);
  process_->Wait();
}

void ServerProcess::AwaitLog(const std::string& text) {
  if (!AwaitText(*process_, folder_.path() / "log", text)) {
    throw std::runtime_error(fmt::format("the server exited with {}:\n{}", process_->Wait(), Log()));
  }
}

PostgresProcess::PostgresProcess() {
  using std::filesystem::perms;
  std::filesystem::permissions(folder_.path(), perms::all | perms::sticky_bit);
  const std::string data = folder_.path() / "data";
  const std::string programs = kPostgresPrograms;
  const Finished created = RunCommand({.arguments = {programs + "initdb", "-D", data, "-U", "postgres", "-A",
                                                     "trust", "-E", "UTF8", "--locale=C", "--no-sync"},
                                       .refuses_root = true});
  if (created.status != 0) throw std::runtime_error("initdb failed:\n" + created.output);

  // Another process may take the port before PostgreSQL does.
  const std::filesystem::path log = folder_.path() / "log";
  for (int attempt = 0; attempt < 5; ++attempt) {
    port_ = FreePort();
    process_.emplace(
        Command{.arguments = {programs + "postgres", "-D", data, "-F", "-h", "127.0.0.1", "-k", data, "-p",
                              std::to_string(port_), "--timezone=UTC", "--max_prepared_transactions=10"},
                .refuses_root = true},
        log);
    if (AwaitText(*process_, log, kReadyLine)) return;
  }
  throw std::runtime_error("PostgreSQL did not start:\n" + ReadFile(log));
}

PostgresProcess::~PostgresProcess() {
  process_->Signal(SIGQUIT);
  process_->Wait();
}

}  // namespace rigor::testing
