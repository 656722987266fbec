#include "cli/history_options.h"

#include <absl/strings/str_join.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "cli/commands.h"
#include "engine/history/notation.h"

namespace rigor::cli {
namespace {

// Through a stream, since the file may be a pipe.
std::string ReadTyped(std::istream& stream, std::string_view name) {
  std::string text(HistoryArgument::kMaxBytes + 1, '\0');
  stream.read(text.data(), static_cast<std::streamsize>(text.size()));
  if (stream.good()) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "{} is too long: a history has at most {} bytes", name,
                   HistoryArgument::kMaxBytes);
  }
  if (!stream.eof()) throw SqlError(sqlstate::kIoError, "could not read {}: {}", name, std::strerror(errno));
  text.resize(stream.gcount());
  return text;
}

bool NamesAFile(const std::string& word) {
  std::error_code ignored;
  return std::filesystem::exists(word, ignored) ||
         (word.find_first_of("[( ") == std::string::npos && word.find_first_of("/.") != std::string::npos);
}

}  // namespace

HistoryArgument::HistoryArgument(CLI::App& command) {
  command
      .add_option("history", words_, "Such as 'r1[x] w2[x] w1[x] c1 c2'; or a file; or - for standard input")
      ->type_name("HISTORY");
}

history::History HistoryArgument::Read() const {
  if (words_.empty() && isatty(STDIN_FILENO) != 0) return history::ParseHistory("");
  const std::string text = absl::StrJoin(words_, " ");
  if (words_.empty() || text == "-") return history::ParseHistory(ReadTyped(std::cin, "standard input"));
  if (words_.size() > 1 || !NamesAFile(text)) return history::ParseHistory(text);
  std::ifstream file(text, std::ios::binary);
  return history::ParseHistory(ReadTyped(file, text));
}

FormatOption::FormatOption(CLI::App& command) {
  command.add_option("--format", name_, "text (the default), json, dot or html")
      ->transform(CLI::IsMember({"text", "json", "dot", "html"}, CLI::ignore_case).description(""))
      ->type_name("NAME");
}

void FormatOption::Print(const std::function<history::Report()>& report,
                         const std::function<std::string()>& json) const {
  const auto lay_out = name_ == "dot" ? history::ToDot : name_ == "html" ? history::ToHtml : history::ToText;
  std::cout << (name_ == "json" ? json() : lay_out(report())) << std::flush;
  if (!std::cout) throw SqlError(sqlstate::kIoError, "could not write the report: {}", std::strerror(errno));
}

void SetHistoryCallback(CLI::App& command, std::function<void()> run) {
  command.callback([run = std::move(run)] {
    try {
      run();
    } catch (const SqlError& error) {
      PrintError(error);
      throw CLI::RuntimeError(kExitMisuse);
    }
  });
}

}  // namespace rigor::cli
