#include "engine/history/report/report.h"

#include <absl/strings/str_join.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>

namespace rigor::history {
namespace {

// JSON has the rest.
constexpr size_t kMaxShownEdges = 100;
constexpr size_t kMaxShownViolations = 3;

std::string YesOrNo(bool holds) { return holds ? "yes" : "no"; }

std::string Count(size_t count, std::string_view one, std::string_view many) {
  return fmt::format("{} {}", count, count == 1 ? one : many);
}

std::string SpellConflicts(const History& history, std::span<const Conflict> conflicts) {
  return absl::StrJoin(conflicts, ", ", [&](std::string* out, const Conflict& conflict) {
    *out += Spell(history, conflict.first) + " before " + Spell(history, conflict.second);
  });
}

std::string SpellOrder(const History& history, std::span<const TxnIndex> order) {
  return order.empty() ? "no transaction commits" : "in the order " + JoinNames(history, order, ", ");
}

std::string OrderOrCycle(const History& history, const ConflictGraph& graph) {
  return graph.serial_order ? SpellOrder(history, *graph.serial_order)
                            : "the cycle " + SpellCycle(history, graph.cycle);
}

void AddProperty(Section& section, const std::string& name, const Property& property) {
  const std::vector<Violation>& violations = property.violations;
  section.rows.push_back(
      {name, YesOrNo(property.holds()), property.holds() ? "" : violations.front().reason});
  for (size_t i = 1; i < std::min(violations.size(), kMaxShownViolations); ++i) {
    section.rows.push_back({"", "", violations[i].reason});
  }
  if (violations.size() > kMaxShownViolations) section.rows.push_back({"", "", "and more"});
}

Section Verdicts(const History& history, const Analysis& analysis) {
  Section section{.title = "Verdicts"};
  const ConflictGraph& graph = analysis.graph;
  section.rows.push_back(
      {"conflict-serializable", YesOrNo(graph.cycle.empty()), OrderOrCycle(history, graph)});
  if (const std::optional<bool> view = analysis.view.serializable) {
    section.rows.push_back({"view-serializable", YesOrNo(*view),
                            *view ? SpellOrder(history, analysis.view.order)
                                  : "no serial order gives the same reads and final writes"});
  } else {
    section.rows.push_back({"view-serializable", "unknown",
                            fmt::format("decided for at most {} transactions", kMaxViewTransactions)});
  }
  AddProperty(section, "recoverable", analysis.recoverable);
  AddProperty(section, "cascadeless", analysis.cascadeless);
  AddProperty(section, "strict", analysis.strict);
  AddProperty(section, "rigorous", analysis.rigorous);
  AddProperty(section, "two-phase", analysis.two_phase);
  return section;
}

Section Edges(std::string title, const History& history, const ConflictGraph& graph) {
  Section section{.title = std::move(title)};
  if (graph.edges.empty()) section.lines.emplace_back("No two committed transactions conflict.");
  for (const ConflictGraph::Edge& edge : graph.edges) {
    if (section.rows.size() >= kMaxShownEdges && !graph.IsOnCycle(edge)) continue;
    section.rows.push_back({NameOf(history, edge.from) + " -> " + NameOf(history, edge.to),
                            SpellConflicts(history, edge.conflicts),
                            graph.IsOnCycle(edge) ? "on the cycle" : ""});
  }
  if (section.rows.size() < graph.edges.size()) {
    section.lines.push_back(
        fmt::format("{} of {} edges. JSON has them all.", section.rows.size(), graph.edges.size()));
  }
  return section;
}

Section LockSteps(const History& history, const LockVerdicts& locks) {
  Section section{.title = "Lock steps"};
  AddProperty(section, "legal", locks.legal);
  AddProperty(section, "well-formed", locks.well_formed);
  AddProperty(section, "two-phase", locks.two_phase);
  section.rows.push_back(
      {"serializable", YesOrNo(locks.graph.cycle.empty()), OrderOrCycle(history, locks.graph)});
  for (TxnIndex txn = 0; txn < locks.lock_points.size(); ++txn) {
    const Position point = locks.lock_points[txn];
    if (point == kNone) continue;
    section.rows.push_back({"lock point of " + NameOf(history, txn), "", Spell(history, point)});
  }
  return section;
}

Section Cascades(const History& history, std::span<const Cascade> cascades) {
  Section section{.title = "Cascading rollbacks"};
  for (const Cascade& cascade : cascades) {
    for (const Conflict& read : cascade.reads) {
      section.lines.push_back(fmt::format("After {} aborts, {} must roll back: {} read {}.",
                                          NameOf(history, cascade.aborted),
                                          NameOf(history, history[read.second].txn),
                                          Spell(history, read.second), Spell(history, read.first)));
    }
  }
  return section;
}

Section Anomalies(const History& history, std::span<const Anomaly> anomalies) {
  if (anomalies.empty()) return {.title = "Anomalies", .lines = {"None."}};
  Section section{.title = "Anomalies", .header = {"kind", "operations", "allowed at"}};
  for (const Anomaly& anomaly : anomalies) {
    const std::string levels =
        absl::StrJoin(LevelsAllowing(anomaly.kind), ", ",
                      [](std::string* out, IsolationLevel level) { *out += NameOf(level); });
    section.rows.push_back({std::string(NameOf(anomaly.kind)), SpellConflicts(history, anomaly.conflicts),
                            levels.empty() ? "no level" : levels});
  }
  return section;
}

Picture PictureOf(const Schedule& schedule, ConflictGraph graph) {
  for (ConflictGraph::Edge& edge : graph.edges) {
    for (Conflict& conflict : edge.conflicts) {
      conflict = {schedule.places_in_trace[conflict.first], schedule.places_in_trace[conflict.second]};
    }
  }
  return {schedule.trace, std::move(graph), JudgeLockSteps(schedule.trace).holds};
}

std::string AbortedIn(const Schedule& schedule) {
  return schedule.aborted.empty() ? "none" : JoinNames(schedule.output, schedule.aborted, ", ");
}

void AddSteps(Report& report, const Schedule& schedule) {
  Section steps{.title = "Steps", .header = {"request", "outcome", "detail"}};
  for (const Step& step : schedule.steps) {
    steps.rows.push_back({step.request, std::string(NameOf(step.outcome)), step.detail});
  }
  const Analysis analysis = Analyze(schedule.output);
  report.sections = {
      {.picture = PictureOf(schedule, analysis.graph)},
      std::move(steps),
      {.title = "Result", .rows = {{"schedule", Spell(schedule.output)}, {"aborted", AbortedIn(schedule)}}},
      Verdicts(schedule.output, analysis)};
}

void AddComparison(Report& report, std::span<const Schedule> schedules) {
  report.sections.push_back(
      {.header = {"scheduler", "waits", "aborted", "serializable", "recoverable", "strict", "schedule"}});
  for (const Schedule& schedule : schedules) {
    const Analysis analysis = Analyze(schedule.output);
    const auto waits = std::ranges::count(schedule.steps, Step::Outcome::kWaits, &Step::outcome);
    report.sections.front().rows.push_back({std::string(schedule.scheduler), std::to_string(waits),
                                            AbortedIn(schedule), YesOrNo(analysis.graph.cycle.empty()),
                                            YesOrNo(analysis.recoverable.holds()),
                                            YesOrNo(analysis.strict.holds()), Spell(schedule.output)});
    report.sections.push_back(
        {.title = std::string(schedule.scheduler), .picture = PictureOf(schedule, analysis.graph)});
  }
}

Picture PictureOf(const Finding& finding) {
  const History& example = finding.example;
  Picture picture{example, GraphOf(example, finding.conflicts, Aborted::kIncluded)};
  std::set<std::tuple<TxnIndex, ItemIndex, Action>> taken;
  for (Position at = 0; at < example.size(); ++at) {
    const Operation& operation = example[at];
    if (operation.lock && taken.emplace(operation.txn, operation.item, *operation.lock).second) {
      picture.holds.push_back({at, std::min(example.TxnAt(at).end, example.size() - 1)});
    }
  }
  return picture;
}

void AddList(Section& section, const std::string& name, std::span<const std::string> values) {
  for (const std::string& value : values)
    section.rows.push_back({&value == values.data() ? name : "", value});
}

Section SectionOn(const Finding& finding) {
  Section section{
      .title = fmt::format("{}{}, {}", NameOf(finding.kind), finding.is_suspicion() ? " (a suspicion)" : "",
                           Count(finding.count, "time", "times")),
      .lines = {std::string(MeaningOf(finding.kind))},
      .picture = PictureOf(finding)};
  if (finding.is_suspicion()) {
    section.lines.emplace_back("If a pool shares the connection, the two statements may be unrelated.");
  }
  AddList(section, "statements", finding.statements);
  std::vector<std::string> rows = finding.rows;
  if (finding.row_count > rows.size())
    rows.push_back(fmt::format("and {} more", finding.row_count - rows.size()));
  AddList(section, "rows", rows);
  std::vector<std::string> example;
  example.reserve(finding.conflicts.size());
  for (const Conflict& conflict : finding.conflicts) {
    example.push_back(Describe(finding.example, conflict.first) + ", then " +
                      Describe(finding.example, conflict.second));
  }
  AddList(section, "example", example);
  section.rows.push_back({"mend", finding.mend});
  return section;
}

}  // namespace

Report ReportOn(const History& history, const Analysis& analysis) {
  Report report{.title = "Analysis of a history", .lines = {Spell(history)}};
  report.sections = {{.picture = Picture{history, analysis.graph,
                                         analysis.locks ? analysis.locks->holds : std::vector<Hold>()}},
                     Verdicts(history, analysis),
                     Edges("Conflict graph", history, analysis.graph)};
  if (analysis.locks) {
    report.sections.push_back(LockSteps(history, *analysis.locks));
    report.sections.push_back(Edges("Graph that the locks imply", history, analysis.locks->graph));
  }
  if (!analysis.cascades.empty()) report.sections.push_back(Cascades(history, analysis.cascades));
  report.sections.push_back(Anomalies(history, analysis.anomalies));
  return report;
}

Report ReportOn(const History& requests, std::span<const Schedule> schedules) {
  Report report{.title = "All schedulers", .lines = {"Requests: " + Spell(requests)}};
  if (schedules.size() == 1) {
    const Scheduler& scheduler = *FindScheduler(schedules.front().scheduler);
    report.title = fmt::format("Scheduler {}: {}", scheduler.name, scheduler.summary);
    AddSteps(report, schedules.front());
  } else {
    AddComparison(report, schedules);
  }
  return report;
}

Report ReportOn(const Audit& audit) {
  Report report{.title = audit.findings.empty() ? "No race found"
                                                : Count(audit.findings.size(), "race", "races") + " found",
                .lines = {fmt::format("{}, {}, {}", Count(audit.transactions, "transaction", "transactions"),
                                      Count(audit.operations, "read or write", "reads and writes"),
                                      Count(audit.waits, "wait", "waits"))}};
  report.lines.insert(report.lines.end(), audit.notes.begin(), audit.notes.end());
  for (const Finding& finding : audit.findings) report.sections.push_back(SectionOn(finding));
  return report;
}

std::string Describe(const History& history, Position position) {
  const Operation& operation = history[position];
  if (operation.statement == kNone || operation.action == Action::kWait) return Spell(history, position);
  return fmt::format("{} {} {}", NameOf(history, operation.txn), WordsFor(operation.action).third_person,
                     history.items[operation.item]);
}

std::string LabelOf(const History& history, const ConflictGraph::Edge& edge) {
  return absl::StrJoin(edge.conflicts, ", ", [&](std::string* out, const Conflict& conflict) {
    *out += KindOf(history, conflict) + " " + history.items[ItemOf(history, conflict)];
  });
}

}  // namespace rigor::history
