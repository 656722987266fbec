#include "server/config_file.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <optional>

#include "common/error.h"

namespace rigor::server {
namespace {

std::string_view TakeLine(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
  text.remove_prefix(line.size());
  text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<size_t>(text.size(), 1));
  return line;
}

void SkipBlanks(std::string_view& text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
}

SqlError BadLine(std::string cause) { return {sqlstate::kConfigFileError, std::move(cause)}; }

void RefuseTypography(std::string_view text) {
  if (text.find("\u00a0") != std::string_view::npos) throw BadLine("a no-break space: use a plain space");
  for (const std::string_view quote : {"\u2018", "\u2019", "\u201c", "\u201d", "\""}) {
    if (text.starts_with(quote)) throw BadLine("the wrong kind of quotes: use plain single quotes");
  }
}

std::string TakeQuotedValue(std::string_view rest) {
  std::string value;
  for (rest.remove_prefix(1); rest.starts_with("''") || !rest.starts_with('\''); rest.remove_prefix(1)) {
    if (rest.empty()) throw BadLine("the closing quote is missing");
    if (rest.starts_with("''") || rest.starts_with("\\'") || rest.starts_with("\\\\")) rest.remove_prefix(1);
    value += rest[0];
  }
  rest.remove_prefix(1);
  SkipBlanks(rest);
  if (!rest.empty() && rest[0] != '#') throw BadLine("text follows the closing quote");
  return value;
}

std::optional<ConfigLine> ParseConfigLine(std::string_view rest) {
  SkipBlanks(rest);
  if (rest.empty() || rest[0] == '#') return std::nullopt;
  RefuseTypography(rest.substr(0, rest.find_first_of("'#")));
  const auto in_name = [](char c) { return absl::ascii_isalnum(c) || c == '_' || c == '.'; };
  ConfigLine line{.name = std::string(rest.begin(), std::ranges::find_if_not(rest, in_name))};
  rest.remove_prefix(line.name.size());
  if (line.name.empty() || rest.find_first_of(" \t=") != 0) throw BadLine("expected name = value");
  SkipBlanks(rest);
  if (rest.starts_with('=')) rest.remove_prefix(1);
  SkipBlanks(rest);
  if (rest.starts_with('\'')) {
    line.value = TakeQuotedValue(rest);
    return line;
  }
  line.value = rest.substr(0, rest.find('#'));
  RefuseTypography(line.value);
  absl::StripTrailingAsciiWhitespace(&line.value);
  if (line.value.empty()) throw BadLine("the value is missing: write '' for an empty one");
  return line;
}

}  // namespace

std::vector<ConfigLine> ParseConfigFile(std::string_view text, std::string_view file_name) {
  if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff") ||
      text.find('\0') != std::string_view::npos) {
    throw SqlError(sqlstate::kConfigFileError, "{} is UTF-16 or not text: save it as UTF-8", file_name);
  }
  if (text.starts_with("\xef\xbb\xbf")) text.remove_prefix(3);
  std::vector<ConfigLine> lines;
  for (size_t number = 1; !text.empty(); ++number) {
    try {
      if (std::optional<ConfigLine> line = ParseConfigLine(TakeLine(text))) {
        line->number = number;
        lines.push_back(std::move(*line));
      }
    } catch (const SqlError& error) {
      throw SqlError(error.state(), "{} line {}: {}", file_name, number, error.what());
    }
  }
  return lines;
}

}  // namespace rigor::server
