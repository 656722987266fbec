#include "engine/history/conflict_graph.h"

#include <algorithm>
#include <map>

namespace rigor::history {
namespace {

class GraphBuilder {
 public:
  GraphBuilder(const History& history, Aborted aborted) : history_(history), aborted_(aborted) {}

  void Add(const Conflict& conflict) {
    const Operation& first = history_[conflict.first];
    const Operation& second = history_[conflict.second];
    if (!Includes(first.txn) || !Includes(second.txn)) return;
    std::vector<Conflict>& known = edges_[{first.txn, second.txn}];
    const bool repeats = std::ranges::any_of(known, [&](const Conflict& other) {
      return history_[other.first].item == first.item && history_[other.first].action == first.action &&
             history_[other.second].action == second.action;
    });
    if (!repeats) known.push_back(conflict);
  }

  ConflictGraph Finish() {
    ConflictGraph graph;
    for (TxnIndex txn = 0; txn < history_.transactions.size(); ++txn) {
      if (Includes(txn)) graph.nodes.push_back(txn);
    }
    for (auto& [ends, conflicts] : edges_)
      graph.edges.push_back({ends.first, ends.second, std::move(conflicts)});
    const Digraph digraph = graph.ToDigraph(history_);
    graph.serial_order = digraph.TopologicalOrder();
    if (graph.serial_order) {
      std::erase_if(*graph.serial_order, [&](TxnIndex txn) { return !Includes(txn); });
    } else {
      graph.cycle = digraph.ShortestCycle();
    }
    return graph;
  }

 private:
  bool Includes(TxnIndex txn) const { return aborted_ == Aborted::kIncluded || history_.Commits(txn); }

  const History& history_;
  const Aborted aborted_;
  std::map<std::pair<TxnIndex, TxnIndex>, std::vector<Conflict>> edges_;
};

}  // namespace

void ForEachConflict(const History& history, bool (*counted)(Action),
                     absl::FunctionRef<void(const Conflict&)> visit) {
  std::vector<std::vector<Position>> latest(history.items.size());
  for (Position at = 0; at < history.size(); ++at) {
    const Operation& operation = history[at];
    if (!counted(operation.action)) continue;
    std::vector<Position>& earlier = latest[operation.item];
    std::erase_if(earlier, [&](Position other) {
      return history[other].txn == operation.txn && history[other].action == operation.action;
    });
    for (const Position other : earlier) {
      if (history[other].txn != operation.txn && Clash(history[other].action, operation.action))
        visit({other, at});
    }
    earlier.push_back(at);
  }
}

Digraph ConflictGraph::ToDigraph(const History& history) const {
  std::vector<Digraph::Arc> arcs;
  arcs.reserve(edges.size());
  for (const Edge& edge : edges) arcs.push_back({edge.from, edge.to});
  return {static_cast<uint32_t>(history.transactions.size()), std::move(arcs)};
}

bool ConflictGraph::IsOnCycle(const Edge& edge) const {
  const size_t place = std::ranges::find(cycle, edge.from) - cycle.begin();
  return place < cycle.size() && cycle[(place + 1) % cycle.size()] == edge.to;
}

ConflictGraph BuildConflictGraph(const History& history, bool (*counted)(Action), Aborted aborted) {
  GraphBuilder builder(history, aborted);
  ForEachConflict(history, counted, [&](const Conflict& conflict) { builder.Add(conflict); });
  return builder.Finish();
}

ConflictGraph GraphOf(const History& history, std::span<const Conflict> conflicts, Aborted aborted) {
  GraphBuilder builder(history, aborted);
  for (const Conflict& conflict : conflicts) builder.Add(conflict);
  return builder.Finish();
}

std::string KindOf(const History& history, const Conflict& conflict) {
  const auto letter = [&](Position at) {
    const Action action = history[at].action;
    if (action == Action::kScan) return 'r';
    return (IsLock(action) ? LetterOf(action) : WordsFor(action).notation).front();
  };
  return {letter(conflict.first), letter(conflict.second)};
}

ItemIndex ItemOf(const History& history, const Conflict& conflict) {
  return conflict.crossing_row != kNone ? conflict.crossing_row : history[conflict.first].item;
}

}  // namespace rigor::history
