#include "tests/support/interleaving.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_split.h>
#include <fmt/core.h>

#include <map>
#include <stdexcept>

namespace rigor::testing {
namespace {

struct Step {
  size_t line_number = 0;
  char who = 0;
  std::string sql;
  std::string expected;
};

struct Interleaving {
  std::string title;
  std::vector<std::string> levels;
  std::vector<Step> steps;
};

struct InterleavingFile {
  std::vector<std::string> server_settings;
  std::vector<std::string> setup;
  std::vector<Interleaving> scripts;
};

Step ReadStep(size_t line_number, const std::string& line) {
  const std::pair<std::string, std::string> parts =
      absl::StrSplit(line.substr(3), absl::MaxSplits(" => ", 1));
  return {line_number, line[0], std::string(absl::StripAsciiWhitespace(parts.first)), parts.second};
}

InterleavingFile ReadInterleavings(const std::filesystem::path& path) {
  InterleavingFile file;
  size_t line_number = 0;
  const std::vector<std::string> lines = absl::StrSplit(ReadFile(path), '\n');
  for (const std::string& line : lines) {
    ++line_number;
    const size_t bracket = line.rfind(" [");
    if (line.starts_with("== ") && line.ends_with(']') && bracket != std::string::npos) {
      file.scripts.push_back(
          {.title = line.substr(3, bracket - 3),
           .levels = absl::StrSplit(line.substr(bracket), absl::ByAnyChar(" []"), absl::SkipEmpty())});
    } else if (line.starts_with("setup: ")) {
      file.setup.push_back(line.substr(7));
    } else if (line.starts_with("server: ")) {
      file.server_settings.push_back(line.substr(8));
    } else if (line.find(": ") == 1 && absl::ascii_isalpha(line[0]) && !file.scripts.empty()) {
      file.scripts.back().steps.push_back(ReadStep(line_number, line));
    } else if (!line.empty() && line[0] != '#') {
      throw std::runtime_error(fmt::format("{}:{}: cannot read this line", path.string(), line_number));
    }
  }
  return file;
}

// A statement that should end is given time even if it is seen to wait, since its blocker may be a
// deadlock's victim that is still being undone.
std::optional<Result> Settle(Client& client, Client& watcher, bool should_wait) {
  constexpr auto kUndoPatience = std::chrono::seconds(10);
  if (client.AwaitBlocked(watcher) && (should_wait || !client.Poll(kUndoPatience))) return std::nullopt;
  return client.Await();
}

// Returns the report of the first step that goes wrong.
std::optional<std::string> Play(const InterleavingFile& file, const Interleaving& script,
                                const std::string& level, const ScratchDatabase& database) {
  const std::map<std::string, std::string> levels = {{"ru", "read uncommitted"},
                                                     {"rc", "read committed"},
                                                     {"rr", "repeatable read"},
                                                     {"ser", "serializable"}};
  Client watcher = database.Connect();
  for (const std::string& sql : file.setup) watcher.Run(sql);
  std::map<char, Client> clients;
  for (const Step& step : script.steps) {
    if (!clients.contains(step.who)) {
      Client& added = clients.emplace(step.who, database.Connect()).first->second;
      added.Run("set session characteristics as transaction isolation level " + levels.at(level));
      if (absl::ascii_isupper(step.who)) added.Run("begin");
    }
    Client& client = clients.at(step.who);
    if (step.sql != "...") client.Send(step.sql);
    const std::optional<Result> result = Settle(client, watcher, step.expected == "waits");
    const std::string got = result ? result->Summary() : "waits";
    if (step.expected.empty() ? result && result->sqlstate.empty() : got == step.expected) continue;
    return fmt::format("{}: {} [{}]: {}: {}: expected {}, got {} {}", step.line_number, script.title, level,
                       step.who, step.sql, step.expected.empty() ? "success" : step.expected, got,
                       result ? result->message : "");
  }
  return std::nullopt;
}

}  // namespace

std::vector<std::string> CheckInterleavings(const std::filesystem::path& path, const ScriptTarget& target) {
  const InterleavingFile file = ReadInterleavings(path);
  std::optional<ServerProcess> server;
  if (!target.port) server.emplace(ServerOptions{.settings = file.server_settings});
  std::vector<std::string> failures;
  try {
    for (const Interleaving& script : file.scripts) {
      for (const std::string& level : script.levels) {
        const ScratchDatabase database(target.port ? *target.port : server->port(), target.is_postgres);
        if (const auto failure = Play(file, script, level, database))
          failures.push_back(path.string() + ":" + *failure);
      }
    }
    if (server) server->Stop();
  } catch (const std::runtime_error& error) {
    failures.push_back(fmt::format("{}: {}\n{}", path.string(), error.what(), server ? server->Log() : ""));
  }
  return failures;
}

}  // namespace rigor::testing
