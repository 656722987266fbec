#include <fmt/core.h>

#include <algorithm>

#include "engine/history/analysis/analysis.h"

// Two-phase locking could have made a history if each transaction can be given a lock point. In a conflict
// the earlier transaction has passed its own by the later operation, and the later one reaches its own after
// both the earlier operation and the earlier lock point. Those that abort take locks too.
namespace rigor::history {
namespace {

void ExplainCycle(const History& history, const ConflictGraph& graph, Property& property) {
  std::string reason;
  std::vector<Position> operations;
  for (const ConflictGraph::Edge& edge : graph.edges) {
    if (!graph.IsOnCycle(edge)) continue;
    const Conflict& conflict = edge.conflicts.front();
    reason += fmt::format("{}{} before {}", reason.empty() ? "" : ", ", Spell(history, conflict.first),
                          Spell(history, conflict.second));
    operations.insert(operations.end(), {conflict.first, conflict.second});
  }
  property.Break("the conflicts form a cycle: " + reason, std::move(operations));
}

}  // namespace

Property JudgeTwoPhase(const History& history) {
  Property property;
  const ConflictGraph graph = BuildConflictGraph(history, IsAccess, Aborted::kIncluded);
  if (!graph.serial_order) {
    ExplainCycle(history, graph, property);
    return property;
  }

  // A lock point lies after `after->first` and before `before->second`.
  std::vector<std::optional<Conflict>> after(history.transactions.size());
  std::vector<std::optional<Conflict>> before(history.transactions.size());
  const auto delay = [&](TxnIndex txn, const Conflict& conflict) {
    if (!after[txn] || after[txn]->first < conflict.first) after[txn] = conflict;
  };
  ForEachConflict(history, IsAccess, [&](const Conflict& conflict) {
    delay(history[conflict.second].txn, conflict);
    if (!before[history[conflict.first].txn]) before[history[conflict.first].txn] = conflict;
  });

  const Digraph digraph = graph.ToDigraph(history);
  for (const TxnIndex txn : *graph.serial_order) {
    if (!after[txn]) continue;
    const Conflict late = *after[txn];
    for (const Digraph::Arc& arc : digraph.Out(txn)) delay(arc.to, late);
    if (!before[txn] || late.first < before[txn]->second) continue;
    const Conflict early = *before[txn];
    property.Break(
        fmt::format("{} must free its lock for {} before {}, but cannot have all its locks until {} is "
                    "locked for {}, after {}",
                    NameOf(history, txn), Spell(history, early.first), Spell(history, early.second),
                    history.items[history[late.second].item], Spell(history, late.second),
                    Spell(history, late.first)),
        {early.first, early.second, late.first, late.second});
  }
  return property;
}

}  // namespace rigor::history
