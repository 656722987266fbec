#include "engine/history/report/json.h"

#include <boost/json/serialize.hpp>
#include <boost/json/value.hpp>
#include <functional>

namespace rigor::history {
namespace {

namespace json = boost::json;

template <typename Range, typename Convert = std::identity>
json::array ListOf(const Range& range, Convert convert = {}) {
  json::array list;
  for (const auto& element : range) list.emplace_back(convert(element));
  return list;
}

json::array Numbers(const History& history, std::span<const TxnIndex> txns) {
  return ListOf(txns, [&](TxnIndex txn) { return history.transactions[txn].number; });
}

json::value NumbersIf(bool present, const History& history, std::span<const TxnIndex> txns) {
  return present ? json::value(Numbers(history, txns)) : json::value();
}

json::array Conflicts(const History& history, std::span<const Conflict> conflicts) {
  return ListOf(conflicts, [&](const Conflict& conflict) {
    return json::object{{"kind", KindOf(history, conflict)},
                        {"item", history.items[ItemOf(history, conflict)]},
                        {"first", Spell(history, conflict.first)},
                        {"second", Spell(history, conflict.second)}};
  });
}

void AddGraph(json::object& out, const History& history, const ConflictGraph& graph) {
  out["serial_order"] = NumbersIf(graph.cycle.empty(), history, graph.serial_order.value_or(graph.cycle));
  out["cycle"] = NumbersIf(!graph.cycle.empty(), history, graph.cycle);
  out["edges"] = ListOf(graph.edges, [&](const ConflictGraph::Edge& edge) {
    return json::object{{"from", history.transactions[edge.from].number},
                        {"to", history.transactions[edge.to].number},
                        {"conflicts", Conflicts(history, edge.conflicts)}};
  });
}

void AddProperties(json::object& out, const History& history,
                   std::initializer_list<std::pair<const char*, const Property*>> properties) {
  json::object violations;
  for (const auto& [name, property] : properties) {
    out[name] = property->holds();
    violations[name] = ListOf(property->violations, [&](const Violation& violation) {
      return json::object{
          {"reason", violation.reason},
          {"operations", ListOf(violation.operations, [&](Position at) { return Spell(history, at); })}};
    });
  }
  out["violations"] = std::move(violations);
}

json::object Locks(const History& history, const LockVerdicts& locks) {
  json::object out;
  AddProperties(
      out, history,
      {{"legal", &locks.legal}, {"well_formed", &locks.well_formed}, {"two_phase", &locks.two_phase}});
  json::object points;
  for (const Position point : locks.lock_points) {
    if (point != kNone) points[std::to_string(history.TxnAt(point).number)] = Spell(history, point);
  }
  out["lock_points"] = std::move(points);
  AddGraph(out, history, locks.graph);
  return out;
}

json::array Levels(AnomalyKind kind) {
  return ListOf(LevelsAllowing(kind), [](IsolationLevel level) { return NameOf(level); });
}

json::object ObjectOf(const History& history, const Analysis& analysis) {
  const ViewVerdict& view = analysis.view;
  json::object out{{"history", Spell(history)}, {"conflict_serializable", analysis.graph.cycle.empty()}};
  out["view_serializable"] = view.serializable ? json::value(*view.serializable) : json::value();
  out["view_order"] = NumbersIf(view.serializable.value_or(false), history, view.order);
  AddProperties(out, history,
                {{"recoverable", &analysis.recoverable},
                 {"cascadeless", &analysis.cascadeless},
                 {"strict", &analysis.strict},
                 {"rigorous", &analysis.rigorous},
                 {"two_phase", &analysis.two_phase}});
  AddGraph(out, history, analysis.graph);
  out["cascades"] = ListOf(analysis.cascades, [&](const Cascade& cascade) {
    const auto reader = [&](const Conflict& read) { return history.TxnAt(read.second).number; };
    return json::object{{"aborted", history.transactions[cascade.aborted].number},
                        {"roll_back", ListOf(cascade.reads, reader)}};
  });
  out["locks"] = analysis.locks ? json::value(Locks(history, *analysis.locks)) : json::value();
  out["anomalies"] = ListOf(analysis.anomalies, [&](const Anomaly& anomaly) {
    return json::object{{"kind", NameOf(anomaly.kind)},
                        {"conflicts", Conflicts(history, anomaly.conflicts)},
                        {"allowed_at", Levels(anomaly.kind)}};
  });
  return out;
}

json::object ObjectOf(const Schedule& schedule) {
  const History& output = schedule.output;
  const auto step_of = [&](const Step& step) {
    return json::object{{"request", step.request},
                        {"outcome", NameOf(step.outcome)},
                        {"detail", step.detail},
                        {"waits_for", Numbers(output, step.waits_for)}};
  };
  return {{"scheduler", schedule.scheduler},
          {"output", Spell(output)},
          {"aborted", Numbers(output, schedule.aborted)},
          {"steps", ListOf(schedule.steps, step_of)},
          {"analysis", ObjectOf(output, Analyze(output))}};
}

json::object ObjectOf(const Finding& finding) {
  return {{"kind", NameOf(finding.kind)},
          {"suspicion", finding.is_suspicion()},
          {"count", finding.count},
          {"statements", ListOf(finding.statements)},
          {"rows", ListOf(finding.rows)},
          {"row_count", finding.row_count},
          {"mend", finding.mend},
          {"allowed_at", Levels(finding.kind)},
          {"example", Conflicts(finding.example, finding.conflicts)}};
}

std::string Line(const json::object& object) { return json::serialize(object) + "\n"; }

}  // namespace

std::string ToJson(const History& history, const Analysis& analysis) {
  return Line(ObjectOf(history, analysis));
}

std::string ToJson(std::span<const Schedule> schedules) {
  if (schedules.size() == 1) return Line(ObjectOf(schedules.front()));
  return Line(
      {{"schedules", ListOf(schedules, [](const Schedule& schedule) { return ObjectOf(schedule); })}});
}

std::string ToJson(const Audit& audit) {
  return Line(
      {{"transactions", audit.transactions},
       {"operations", audit.operations},
       {"waits", audit.waits},
       {"complete", audit.complete},
       {"notes", ListOf(audit.notes)},
       {"anomalies", ListOf(audit.findings, [](const Finding& finding) { return ObjectOf(finding); })}});
}

}  // namespace rigor::history
