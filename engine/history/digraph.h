#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace rigor::history {

// A directed graph on the nodes 0 to size - 1. Nothing here recurses, so it may be of any depth.
class Digraph {
 public:
  struct Arc {
    uint32_t from = 0;
    uint32_t to = 0;
  };

  // Requires `arcs` sorted by `from`, and no arc from a node to itself.
  Digraph(uint32_t size, std::vector<Arc> arcs);

  uint32_t size() const { return starts_.size() - 1; }
  std::span<const Arc> Out(uint32_t node) const {
    return std::span(arcs_).subspan(starts_[node], starts_[node + 1] - starts_[node]);
  }
  // The place that an arc from Out had in the constructor's list.
  size_t IndexOf(const Arc& arc) const { return &arc - arcs_.data(); }

  // Lowest nodes first where the arcs leave a choice. None if there is a cycle.
  std::optional<std::vector<uint32_t>> TopologicalOrder() const;
  // For each node, a number that it shares with just those that are on a cycle with it.
  std::vector<uint32_t> Components() const;
  // Begins with its lowest node. Empty if there is none. Takes up to nodes times arcs steps.
  std::vector<uint32_t> ShortestCycle() const;

 private:
  std::vector<Arc> arcs_;
  std::vector<uint32_t> starts_;
};

}  // namespace rigor::history
