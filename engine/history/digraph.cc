#include "engine/history/digraph.h"

#include <algorithm>
#include <numeric>
#include <queue>

#include "engine/history/history.h"

namespace rigor::history {

Digraph::Digraph(uint32_t size, std::vector<Arc> arcs) : arcs_(std::move(arcs)), starts_(size + 1) {
  for (const Arc& arc : arcs_) ++starts_[arc.from + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
}

std::optional<std::vector<uint32_t>> Digraph::TopologicalOrder() const {
  std::vector<uint32_t> arcs_in(size());
  for (const Arc& arc : arcs_) ++arcs_in[arc.to];
  std::priority_queue<uint32_t, std::vector<uint32_t>, std::greater<>> ready;
  for (uint32_t node = 0; node < size(); ++node) {
    if (arcs_in[node] == 0) ready.push(node);
  }
  std::vector<uint32_t> order;
  while (!ready.empty()) {
    order.push_back(ready.top());
    ready.pop();
    for (const Arc& arc : Out(order.back())) {
      if (--arcs_in[arc.to] == 0) ready.push(arc.to);
    }
  }
  if (order.size() != size()) return std::nullopt;
  return order;
}

// Tarjan's algorithm.
std::vector<uint32_t> Digraph::Components() const {
  std::vector<uint32_t> component(size(), kNone);
  std::vector<uint32_t> entered(size(), kNone);
  std::vector<uint32_t> low(size());
  std::vector<uint32_t> next_arc = starts_;
  std::vector<uint32_t> path;
  std::vector<uint32_t> open;
  uint32_t clock = 0;
  const auto enter = [&](uint32_t node) {
    low[node] = entered[node] = clock++;
    path.push_back(node);
    open.push_back(node);
  };
  for (uint32_t root = 0; root < size(); ++root) {
    if (entered[root] == kNone) enter(root);
    while (!path.empty()) {
      const uint32_t node = path.back();
      if (next_arc[node] != starts_[node + 1]) {
        const uint32_t to = arcs_[next_arc[node]++].to;
        if (entered[to] == kNone) {
          enter(to);
        } else if (component[to] == kNone) {
          low[node] = std::min(low[node], entered[to]);
        }
        continue;
      }
      path.pop_back();
      if (!path.empty()) low[path.back()] = std::min(low[path.back()], low[node]);
      if (low[node] != entered[node]) continue;
      for (; component[node] == kNone; open.pop_back()) component[open.back()] = node;
    }
  }
  return component;
}

std::vector<uint32_t> Digraph::ShortestCycle() const {
  const std::vector<uint32_t> component = Components();
  std::vector<uint32_t> best;
  for (uint32_t start = 0; start < size() && best.size() != 2; ++start) {
    std::vector<uint32_t> parent(size(), kNone);
    std::vector<uint32_t> reached = {start};
    for (size_t next = 0; next < reached.size() && parent[start] == kNone; ++next) {
      for (const Arc& arc : Out(reached[next])) {
        if (arc.to < start || component[arc.to] != component[start] || parent[arc.to] != kNone) continue;
        parent[arc.to] = arc.from;
        reached.push_back(arc.to);
      }
    }
    if (parent[start] == kNone) continue;
    std::vector<uint32_t> cycle = {parent[start]};
    while (cycle.back() != start) cycle.push_back(parent[cycle.back()]);
    if (best.empty() || cycle.size() < best.size()) best.assign(cycle.rbegin(), cycle.rend());
  }
  return best;
}

}  // namespace rigor::history
