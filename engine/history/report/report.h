#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/history/analysis/analysis.h"
#include "engine/history/audit/audit.h"
#include "engine/history/schedule/schedule.h"

// What the commands tell a person, before it is laid out as text, DOT or HTML.
namespace rigor::history {

struct Picture {
  History history;
  ConflictGraph graph;
  std::vector<Hold> holds;  // Each begins at a lock step, or at an operation that took a lock.
};

struct Section {
  using Row = std::vector<std::string>;

  std::string title;
  std::vector<std::string> lines;
  Row header;  // May be empty.
  std::vector<Row> rows;
  std::optional<Picture> picture;
};

struct Report {
  std::string title;
  std::vector<std::string> lines;
  std::vector<Section> sections;
};

Report ReportOn(const History& history, const Analysis& analysis);
// Step by step if there is one schedule, and otherwise in one table.
Report ReportOn(const History& requests, std::span<const Schedule> schedules);
Report ReportOn(const Audit& audit);

// "r1[x]", or of a recording "T1 reads accounts (id)=(7)".
std::string Describe(const History& history, Position position);
// "rw x, ww y".
std::string LabelOf(const History& history, const ConflictGraph::Edge& edge);

std::string ToText(const Report& report);
// The graphs of its pictures.
std::string ToDot(const Report& report);
// One page that needs no other file.
std::string ToHtml(const Report& report);

}  // namespace rigor::history
