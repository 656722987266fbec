#include <algorithm>
#include <map>
#include <tuple>

#include "engine/history/anomaly.h"
#include "engine/history/digraph.h"

// Every cycle has a transaction that commits last, and so an edge that runs against the order of commits. The
// search starts from those edges alone, and looks only at transactions that had committed by then.
namespace rigor::history {
namespace {

// When many reads meet many increments, each is paired with only this many of the nearest.
constexpr size_t kMaxPartners = 64;
// How many edges one search may follow, unless nothing else is found among its transactions.
constexpr size_t kSearchBudget = 4096;

class CycleFinder {
 public:
  CycleFinder(const History& history, const VersionOrder& versions)
      : history_(history), versions_(versions), explained_(history.size()) {}

  std::vector<Anomaly> Run(std::span<const Conflict> scan_conflicts) {
    for (ItemIndex item = 0; item < history_.items.size(); ++item) {
      AddEdges(versions_.Accesses(item));
      FindStaleReads(versions_.Accesses(item));
    }
    for (const Conflict& conflict : scan_conflicts) AddEdge(conflict);
    const Digraph graph = BuildGraph();
    component_ = graph.Components();
    reached_by_.assign(graph.size(), kNone);

    std::vector<TxnIndex> unsettled;
    for (TxnIndex txn = 0; txn < graph.size(); ++txn) {
      if (!SearchFrom(graph, txn, kSearchBudget)) unsettled.push_back(txn);
    }
    std::vector<bool> reported(graph.size());
    for (const Anomaly& anomaly : found_) reported[component_[From(anomaly.conflicts.front())]] = true;
    for (const TxnIndex txn : unsettled) {
      if (reported[component_[txn]]) continue;
      const size_t count = found_.size();
      SearchFrom(graph, txn, SIZE_MAX);
      reported[component_[txn]] = found_.size() != count;
    }
    return std::move(found_);
  }

 private:
  TxnIndex From(const Conflict& conflict) const { return history_[conflict.first].txn; }
  TxnIndex To(const Conflict& conflict) const { return history_[conflict.second].txn; }
  Position EndOf(TxnIndex txn) const { return history_.transactions[txn].end; }
  bool IsOverwrite(const Conflict& conflict) const { return !IsChange(history_[conflict.first].action); }

  void AddEdge(const Conflict& conflict) {
    if (From(conflict) != To(conflict)) edges_.push_back(conflict);
  }

  // An item's accesses fall into phases: one write, or a run of reads or of increments. Edges join each phase
  // to the next, and the rest follow from those.
  void AddEdges(std::span<const Position> accesses) {
    std::span<const Position> previous;
    Position last_write = kNone;
    while (!accesses.empty()) {
      const Action action = history_[accesses.front()].action;
      size_t length = 1;
      while (length < accesses.size() && !Clash(action, history_[accesses[length]].action)) ++length;
      const std::span<const Position> phase = accesses.first(length);
      for (size_t i = 0; i < previous.size(); ++i) {
        const size_t partners = i + kMaxPartners >= previous.size() ? length : std::min(length, kMaxPartners);
        for (const Position later : phase.first(partners)) AddEdge({previous[i], later});
      }
      if (action == Action::kWrite) {
        if (last_write != kNone && last_write != previous.front()) AddEdge({last_write, phase.front()});
        last_write = phase.front();
      }
      previous = phase;
      accesses = accesses.subspan(length);
    }
  }

  // The cycles within one item: a transaction reads it, and comes back to it after another has changed it.
  void FindStaleReads(std::span<const Position> accesses) {
    if (accesses.size() < 3) return;
    std::vector<std::pair<TxnIndex, Position>> by_txn;
    by_txn.reserve(accesses.size());
    for (const Position at : accesses) {
      if (!history_[at].incidental) by_txn.emplace_back(history_[at].txn, at);
    }
    std::ranges::sort(by_txn);
    for (size_t begin = 0, end = 0; begin < by_txn.size(); begin = end) {
      bool stale = false;
      for (end = begin + 1; end < by_txn.size() && by_txn[end].first == by_txn[begin].first; ++end) {
        stale = stale || ReportIfStale(by_txn[end - 1].second, by_txn[end].second);
      }
      for (size_t i = begin; stale && i < end; ++i) explained_[by_txn[i].second] = true;
    }
  }

  bool ReportIfStale(Position read, Position next) {
    if (history_[read].action != Action::kRead) return false;
    const Position change = versions_.NextChange(history_[read].item, history_[read].version);
    if (change == kNone || !Precedes(change, next)) return false;
    const bool overwrites = history_[next].action == Action::kWrite && !history_[next].relative;
    found_.push_back({overwrites ? AnomalyKind::kLostUpdate : AnomalyKind::kUnrepeatableRead,
                      {{read, change}, {change, next}}});
    return true;
  }

  // Whether the two conflict, in this order.
  bool Precedes(Position first, Position second) const {
    const Operation& one = history_[first];
    const Operation& other = history_[second];
    return IsAccess(one.action) && IsAccess(other.action) && one.item == other.item && one.txn != other.txn &&
           Clash(one.action, other.action) &&
           (one.version < other.version || (one.version == other.version && other.action == Action::kRead));
  }

  // Of several edges between two transactions the search takes the first, so the most telling goes first. One
  // of a scan is kept only if there is no other, since a phantom is a cycle that needs it.
  Digraph BuildGraph() {
    const auto rank = [&](const Conflict& edge) {
      return std::tuple(From(edge), To(edge), edge.crossing_row != kNone, !IsOverwrite(edge),
                        IsChange(history_[edge.second].action), edge.first, edge.second);
    };
    std::vector<std::pair<decltype(rank(Conflict())), ItemIndex>> ranked;
    ranked.reserve(edges_.size());
    for (const Conflict& edge : edges_) ranked.emplace_back(rank(edge), edge.crossing_row);
    std::sort(ranked.begin(), ranked.end());

    edges_.clear();
    std::vector<Digraph::Arc> arcs;
    for (const auto& [key, crossing_row] : ranked) {
      const Conflict edge{std::get<5>(key), std::get<6>(key), crossing_row};
      const bool parallel = !arcs.empty() && arcs.back().from == From(edge) && arcs.back().to == To(edge);
      if (parallel && crossing_row != kNone) continue;
      edges_.push_back(edge);
      arcs.push_back({From(edge), To(edge)});
    }
    return {static_cast<uint32_t>(history_.transactions.size()), std::move(arcs)};
  }

  // Edges with the same cause are one race.
  uint64_t CauseOf(Position at) const {
    const Operation& operation = history_[at];
    return operation.statement == kNone ? operation.item : history_.statements[operation.statement].shape;
  }

  // Looks for the cycles in which `last` commits last. Returns false if the budget ended a search.
  bool SearchFrom(const Digraph& graph, TxnIndex last, size_t budget) {
    std::map<std::pair<uint64_t, uint64_t>, std::vector<uint32_t>> starts;
    for (const Digraph::Arc& arc : graph.Out(last)) {
      const Conflict& edge = edges_[graph.IndexOf(arc)];
      if (IsBehind(arc.to, last) && !explained_[edge.first]) {
        starts[{CauseOf(edge.first), CauseOf(edge.second)}].push_back(graph.IndexOf(arc));
      }
    }
    bool complete = true;
    for (const auto& [cause, edges] : starts) complete &= Search(graph, last, edges, budget);
    return complete;
  }

  bool IsBehind(TxnIndex txn, TxnIndex last) const {
    return component_[txn] == component_[last] && EndOf(txn) < EndOf(last);
  }

  bool Search(const Digraph& graph, TxnIndex last, std::span<const uint32_t> starts, size_t budget) {
    std::vector<TxnIndex> reached;
    const auto follow = [&](uint32_t edge) {
      const TxnIndex to = To(edges_[edge]);
      if (reached_by_[to] != kNone) return;
      reached_by_[to] = edge;
      reached.push_back(to);
    };
    for (const uint32_t edge : starts) follow(edge);
    size_t steps = 0;
    for (size_t next = 0; next < reached.size() && reached_by_[last] == kNone && steps < budget; ++next) {
      const std::span<const Digraph::Arc> out = graph.Out(reached[next]);
      const auto back = std::ranges::lower_bound(out, last, {}, &Digraph::Arc::to);
      if (back != out.end() && back->to == last) follow(graph.IndexOf(*back));
      for (auto arc = out.begin(); arc != out.end() && reached_by_[last] == kNone && ++steps < budget;
           ++arc) {
        if (IsBehind(arc->to, last)) follow(graph.IndexOf(*arc));
      }
    }
    if (reached_by_[last] != kNone) {
      std::vector<Conflict> cycle = {edges_[reached_by_[last]]};
      while (From(cycle.back()) != last) cycle.push_back(edges_[reached_by_[From(cycle.back())]]);
      std::ranges::reverse(cycle);
      Report(Shorten(cycle));
    }
    for (const TxnIndex txn : reached) reached_by_[txn] = kNone;
    return steps < budget;
  }

  // Leaves out the transactions that only pass an item on.
  std::vector<Conflict> Shorten(std::span<const Conflict> cycle) const {
    std::vector<Conflict> kept;
    for (Conflict edge : cycle) {
      for (; !kept.empty() && Precedes(kept.back().first, edge.second); kept.pop_back())
        edge = {kept.back().first, edge.second};
      kept.push_back(edge);
    }
    return kept;
  }

  void Report(std::vector<Conflict> cycle) {
    const auto any = [&](auto test) { return std::ranges::any_of(cycle, test); };
    const auto overwrites =
        std::ranges::count_if(cycle, [&](const Conflict& edge) { return IsOverwrite(edge); });
    const ItemIndex item = history_[cycle.front().first].item;
    AnomalyKind kind = overwrites > 1 ? AnomalyKind::kWriteSkew : AnomalyKind::kReadSkew;
    if (any([](const Conflict& edge) { return edge.crossing_row != kNone; })) {
      kind = AnomalyKind::kPhantom;
    } else if (overwrites == 0) {
      return;
    } else if (!any([&](const Conflict& edge) { return history_[edge.first].item != item; })) {
      const auto is_known = [&](const Conflict& edge) {
        return explained_[edge.first] || (!IsOverwrite(edge) && edge.second < EndOf(From(edge)));
      };
      if (any(is_known)) return;
      kind = AnomalyKind::kUnrepeatableRead;
    }
    found_.push_back({kind, std::move(cycle)});
  }

  const History& history_;
  const VersionOrder& versions_;
  std::vector<Conflict> edges_;
  std::vector<bool> explained_;  // The operations of a transaction on an item where it has a stale read.
  std::vector<uint32_t> component_;
  std::vector<uint32_t> reached_by_;  // During a search, the edge that led to each transaction.
  std::vector<Anomaly> found_;
};

}  // namespace

std::vector<Anomaly> FindCycles(const History& history, const VersionOrder& versions,
                                std::span<const Conflict> scan_conflicts) {
  return CycleFinder(history, versions).Run(scan_conflicts);
}

}  // namespace rigor::history
