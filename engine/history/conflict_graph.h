#pragma once

#include <absl/functional/function_ref.h>

#include <optional>
#include <string>
#include <vector>

#include "engine/history/digraph.h"
#include "engine/history/history.h"

namespace rigor::history {

// Visits each operation whose action is `counted` (IsAccess or IsLock), with the latest earlier one of each
// other transaction and action that clashes with it.
void ForEachConflict(const History& history, bool (*counted)(Action),
                     absl::FunctionRef<void(const Conflict&)> visit);

struct ConflictGraph {
  struct Edge {
    TxnIndex from = 0;
    TxnIndex to = 0;
    std::vector<Conflict> conflicts;  // One for each item and pair of actions.
  };

  Digraph ToDigraph(const History& history) const;
  bool IsOnCycle(const Edge& edge) const;

  std::vector<TxnIndex> nodes;
  std::vector<Edge> edges;  // Sorted by their ends.
  std::optional<std::vector<TxnIndex>> serial_order;
  std::vector<TxnIndex> cycle;  // A shortest one, if there is no serial order.
};

enum class Aborted : uint8_t { kLeftOut, kIncluded };

ConflictGraph BuildConflictGraph(const History& history, bool (*counted)(Action), Aborted aborted);
// The graph that has just these conflicts.
ConflictGraph GraphOf(const History& history, std::span<const Conflict> conflicts, Aborted aborted);

// "rw", "wr", "ww", "ri" and so on.
std::string KindOf(const History& history, const Conflict& conflict);
// The item that it is about.
ItemIndex ItemOf(const History& history, const Conflict& conflict);

}  // namespace rigor::history
