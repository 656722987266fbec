// Checks or records test scripts from the command line. tests/README.md describes it.

#include <fmt/core.h>

#include <span>
#include <stdexcept>

#include "tests/support/interleaving.h"
#include "tests/support/sql_script.h"

namespace rigor::testing {
namespace {

constexpr char kUsage[] = "usage: run_scripts [--postgres] [--port N] [--record] FILE|FOLDER...";

struct Request {
  ScriptTarget target;
  bool record = false;
  std::vector<std::filesystem::path> files;
};

Request ReadRequest(std::span<char*> arguments) {
  Request request;
  for (size_t i = 1; i < arguments.size(); ++i) {
    const std::string argument = arguments[i];
    if (argument == "--postgres") {
      request.target.is_postgres = true;
    } else if (argument == "--record") {
      request.record = true;
    } else if (argument == "--port" && i + 1 < arguments.size()) {
      request.target.port = std::stoi(arguments[++i]);
    } else if (argument.starts_with('-')) {
      throw std::runtime_error(kUsage);
    } else if (std::filesystem::is_directory(argument)) {
      for (const char* extension : {".test", ".txt"}) {
        for (const auto& file : FindScripts(argument, extension)) request.files.push_back(file);
      }
    } else {
      request.files.emplace_back(argument);
    }
  }
  if (request.files.empty()) throw std::runtime_error(kUsage);
  return request;
}

// Returns how many files failed.
size_t RunScripts(Request request) {
  std::optional<PostgresProcess> postgres;
  if (request.target.is_postgres && !request.target.port) request.target.port = postgres.emplace().port();
  size_t failed = 0;
  for (const std::filesystem::path& file : request.files) {
    const bool is_sql = file.extension() == ".test";
    if (request.record && is_sql) RecordSqlScript(file, request.target);
    if (request.record) continue;
    const auto failures =
        is_sql ? CheckSqlScript(file, request.target) : CheckInterleavings(file, request.target);
    for (const std::string& failure : failures) fmt::print("{}\n", failure);
    fmt::print("{}: {}\n", file.string(),
               failures.empty() ? "ok" : fmt::format("{} FAILED", failures.size()));
    if (!failures.empty()) ++failed;
  }
  return failed;
}

}  // namespace
}  // namespace rigor::testing

int main(int argc, char** argv) {
  try {
    return rigor::testing::RunScripts(rigor::testing::ReadRequest({argv, argv + argc})) == 0 ? 0 : 1;
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}\n", error.what());
    return 2;
  }
}
