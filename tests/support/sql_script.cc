#include "tests/support/sql_script.h"

#include <absl/strings/str_join.h>
#include <absl/strings/str_replace.h>
#include <absl/strings/str_split.h>
#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <stdexcept>

namespace rigor::testing {
namespace {

using Lines = std::vector<std::string>;

// What the directives in force ask of a statement.
struct Directives {
  std::set<std::string> shown;
  std::string connection = "main";
  std::string user = "postgres";
  bool sorted = false;
  bool rigor_only = false;
};

struct ScriptStatement {
  Directives directives;
  size_t line_number = 0;
  std::string source;  // All that the file has since the last statement's output.
  std::string sql;
  std::string copy_data;
  Lines expected;
};

struct SqlScript {
  Lines server_settings;
  std::vector<ScriptStatement> statements;
  std::string tail;
};

class SqlScriptReader {
 public:
  explicit SqlScriptReader(std::filesystem::path path) : path_(std::move(path)) {}

  SqlScript Read() {
    Lines lines = absl::StrSplit(ReadFile(path_), '\n');
    if (lines.back().empty()) lines.pop_back();
    for (const std::string& line : lines) {
      ++line_number_;
      ReadLine(line);
    }
    if (!next_.sql.empty()) Fail("the last statement has no semicolon");
    script_.tail = next_.source;
    return script_;
  }

 private:
  [[noreturn]] void Fail(const std::string& cause) const {
    throw std::runtime_error(fmt::format("{}:{}: {}", path_.string(), line_number_, cause));
  }

  void ReadLine(const std::string& line) {
    if (line.starts_with('>') || line.starts_with('<')) {
      if (script_.statements.empty() || !next_.source.empty()) Fail("this must directly follow a statement");
      ScriptStatement& last = script_.statements.back();
      const std::string text = line.substr(std::min<size_t>(2, line.size()));
      if (line[0] == '>') return last.expected.push_back(text);
      last.copy_data += text + "\n";
      last.source += line + "\n";
      return;
    }
    next_.source += line + "\n";
    if (next_.sql.empty()) {
      if (line.empty() || line.starts_with("--")) return;
      if (line.starts_with('\\')) return ReadDirective(absl::StrSplit(line, ' ', absl::SkipEmpty()));
      next_.line_number = line_number_;
    }
    next_.sql += (next_.sql.empty() ? "" : "\n") + line;
    if (!line.ends_with(';')) return;
    next_.directives = directives_;
    next_.directives.rigor_only |= std::exchange(next_is_rigor_only_, false);
    script_.statements.push_back(std::exchange(next_, {}));
  }

  void ReadDirective(const Lines& words) {
    const std::string& name = words[0];
    const bool is_switch = words.size() == 2 && (words[1] == "on" || words[1] == "off");
    if (name == "\\show") {
      directives_.shown = {words.begin() + 1, words.end()};
      const std::set<std::string> known = {"names", "types", "messages", "details", "notices", "positions"};
      if (!std::ranges::includes(known, directives_.shown))
        Fail("\\show takes " + absl::StrJoin(known, ", "));
    } else if (name == "\\sort" && is_switch) {
      directives_.sorted = words[1] == "on";
    } else if (name == "\\rigor" && is_switch) {
      directives_.rigor_only = words[1] == "on";
    } else if (name == "\\rigor" && words.size() == 1) {
      next_is_rigor_only_ = true;
    } else if (name == "\\connect" && (words.size() == 2 || words.size() == 3)) {
      directives_.connection = words[1];
      directives_.user = words.size() == 3 ? words[2] : "postgres";
    } else if (name == "\\server" && words.size() == 2) {
      script_.server_settings.push_back(words[1]);
    } else {
      Fail("unknown directive");
    }
  }

  std::filesystem::path path_;
  size_t line_number_ = 0;
  Directives directives_;
  bool next_is_rigor_only_ = false;
  ScriptStatement next_;
  SqlScript script_;
};

std::string OnOneLine(const std::string& text) {
  return absl::StrReplaceAll(text, {{"\n", "\\n"}, {"\r", "\\r"}});
}

std::string RenderCell(const std::optional<std::string>& cell) {
  if (!cell) return "NULL";
  const bool quoted = cell->empty() || *cell == "NULL" || cell->ends_with(' ');
  return quoted ? "'" + OnOneLine(*cell) + "'" : OnOneLine(*cell);
}

// Runs statements, each on the connection that it names, and renders their output.
class SqlScriptPlayer {
 public:
  SqlScriptPlayer(const SqlScript& script, const ScriptTarget& target) {
    if (!target.port) server_.emplace(ServerOptions{.settings = script.server_settings});
    database_.emplace(target.port ? *target.port : server_->port(), target.is_postgres);
  }

  Lines Play(const ScriptStatement& statement) {
    const Directives& directives = statement.directives;
    if (!clients_.contains(directives.connection)) {
      clients_.emplace(directives.connection, database_->Connect(directives.user));
    }
    Client& client = clients_.at(directives.connection);
    client.Send(statement.sql, statement.copy_data);
    client.Await();
    const std::vector<Result> results = *client.Poll({});
    Lines lines;
    for (const Result& result : results) Render(result, directives, lines);
    last_message_ = results.back().message;
    lost_ = results.back().sqlstate == "08006";
    return lines;
  }

  void Finish() {
    clients_.clear();
    database_.reset();
    if (server_) server_->Stop();
  }

  const std::string& last_message() const { return last_message_; }
  bool lost() const { return lost_; }

 private:
  void Render(const Result& result, const Directives& directives, Lines& lines) {
    if (directives.shown.contains("notices")) {
      for (const std::string& notice : result.notices) lines.push_back(OnOneLine(notice));
    }
    if (!result.sqlstate.empty()) return RenderError(result, directives.shown, lines);
    if (result.has_rows) RenderRows(result, directives, lines);
    Lines copied = absl::StrSplit(result.copied, '\n');
    if (copied.back().empty()) copied.pop_back();
    for (const std::string& line : copied) lines.push_back(OnOneLine(line));
    const bool tag_says_nothing =
        result.tag.starts_with("SELECT") || result.tag == "SHOW" || result.tag == "EXPLAIN";
    if (!result.has_rows || !tag_says_nothing) lines.push_back(result.tag);
  }

  static void RenderError(const Result& result, const std::set<std::string>& shown, Lines& lines) {
    std::string line = "ERROR " + result.sqlstate;
    if (shown.contains("positions") && !result.position.empty()) line += " at " + result.position;
    if (shown.contains("messages")) line += ": " + OnOneLine(result.message);
    lines.push_back(line);
    if (!shown.contains("details")) return;
    if (!result.detail.empty()) lines.push_back("DETAIL: " + OnOneLine(result.detail));
    if (!result.context.empty()) lines.push_back("CONTEXT: " + OnOneLine(result.context));
  }

  void RenderRows(const Result& result, const Directives& directives, Lines& lines) {
    Lines heads;
    for (const Result::Column& column : result.columns) {
      Lines parts;
      if (directives.shown.contains("names")) parts.push_back(column.name);
      if (directives.shown.contains("types")) parts.push_back(TypeName(column));
      if (!parts.empty()) heads.push_back(absl::StrJoin(parts, " "));
    }
    if (!heads.empty()) lines.push_back("(" + absl::StrJoin(heads, ", ") + ")");
    const auto first_row = static_cast<ptrdiff_t>(lines.size());
    for (const auto& row : result.rows) {
      lines.push_back(
          absl::StrJoin(row, "|", [](std::string* out, const auto& cell) { *out += RenderCell(cell); }));
    }
    if (directives.sorted) std::sort(lines.begin() + first_row, lines.end());
    if (result.rows.empty()) lines.emplace_back("no rows");
  }

  std::string TypeName(const Result::Column& column) {
    auto [entry, added] =
        type_names_.try_emplace(fmt::format("select format_type({}, {})", column.type, column.modifier));
    if (added) entry->second = clients_.try_emplace("", database_->Connect()).first->second.Run(entry->first);
    return entry->second;
  }

  std::optional<ServerProcess> server_;
  std::optional<ScratchDatabase> database_;
  std::map<std::string, Client> clients_;
  std::map<std::string, std::string> type_names_;
  std::string last_message_;
  bool lost_ = false;
};

std::string AsOutput(const Lines& lines) {
  std::string text;
  for (const std::string& line : lines) text += line.empty() ? ">\n" : "> " + line + "\n";
  return text;
}

}  // namespace

std::vector<std::string> CheckSqlScript(const std::filesystem::path& path, const ScriptTarget& target) {
  const SqlScript script = SqlScriptReader(path).Read();
  SqlScriptPlayer player(script, target);
  std::vector<std::string> failures;
  for (const ScriptStatement& statement : script.statements) {
    if (statement.directives.rigor_only && target.is_postgres) continue;
    const Lines got = player.Play(statement);
    if (got == statement.expected) continue;
    failures.push_back(fmt::format("{}:{}: {}\nexpected:\n{}got: {}\n{}", path.string(),
                                   statement.line_number, statement.sql, AsOutput(statement.expected),
                                   player.last_message(), AsOutput(got)));
    if (player.lost()) break;
  }
  try {
    player.Finish();
  } catch (const std::runtime_error& error) {
    failures.push_back(path.string() + ": " + error.what());
  }
  return failures;
}

void RecordSqlScript(const std::filesystem::path& path, const ScriptTarget& target) {
  const SqlScript script = SqlScriptReader(path).Read();
  SqlScriptPlayer player(script, target);
  std::string text;
  for (const ScriptStatement& statement : script.statements) {
    const bool rigor_only = statement.directives.rigor_only;
    const Lines got = rigor_only && target.is_postgres ? statement.expected : player.Play(statement);
    text += statement.source + AsOutput(rigor_only || target.is_postgres ? got : statement.expected);
  }
  player.Finish();
  WriteFile(path, text + script.tail);
}

}  // namespace rigor::testing
