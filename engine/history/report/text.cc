#include <absl/strings/ascii.h>

#include <algorithm>

#include "common/utf8.h"
#include "engine/history/report/report.h"

namespace rigor::history {
namespace {

// A longer cell pushes the rest of its own row along, and not the whole column.
constexpr size_t kMaxColumnWidth = 60;

void AppendColumns(std::string& out, std::vector<Section::Row> rows) {
  std::vector<size_t> widths;
  for (Section::Row& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i) {
      std::ranges::replace(row[i], '\n', ' ');
      widths[i] = std::max(widths[i], std::min(CountCharacters(row[i]), kMaxColumnWidth));
    }
  }
  for (const Section::Row& row : rows) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      line.append("  ").append(row[i]).append(widths[i] - std::min(widths[i], CountCharacters(row[i])), ' ');
    }
    absl::StripTrailingAsciiWhitespace(&line);
    out.append(line).push_back('\n');
  }
}

}  // namespace

std::string ToText(const Report& report) {
  std::string out = report.title + "\n";
  for (const std::string& line : report.lines) out.append("  ").append(line).push_back('\n');
  for (const Section& section : report.sections) {
    if (section.lines.empty() && section.rows.empty()) continue;
    out.append("\n").append(section.title).append(section.title.empty() ? "" : "\n");
    for (const std::string& line : section.lines) out.append("  ").append(line).push_back('\n');
    std::vector<Section::Row> rows = section.rows;
    if (!section.header.empty()) rows.insert(rows.begin(), section.header);
    AppendColumns(out, std::move(rows));
  }
  return out;
}

}  // namespace rigor::history
