#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "engine/history/report/drawing.h"

namespace rigor::history {
namespace {

constexpr double kNodeRadius = 22;
constexpr double kLabelGap = 10;
constexpr size_t kMaxLabelledEdges = 12;

Point Towards(Point from, Point to, double distance) {
  const double share = distance / std::hypot(to.x - from.x, to.y - from.y);
  return {from.x + (to.x - from.x) * share, from.y + (to.y - from.y) * share};
}

// Every edge bends to its own left, so that two opposite ones stay apart.
std::string DrawEdge(const Picture& picture, size_t place, Point from, Point to) {
  const ConflictGraph::Edge& edge = picture.graph.edges[place];
  const auto aside = [&](double share) {
    return Point{(from.x + to.x) / 2 + (to.y - from.y) * share,
                 (from.y + to.y) / 2 - (to.x - from.x) * share};
  };
  const Point bend = aside(0.26);
  const Point middle = aside(0.15 + kLabelGap / std::hypot(to.x - from.x, to.y - from.y));
  const std::string label = LabelOf(picture.history, edge);
  const bool recorded = !picture.history.statements.empty();
  std::string svg =
      fmt::format(R"(<g class="edge{}" data-edges="{}" tabindex="0" role="button"><title>{}</title>{})",
                  picture.graph.IsOnCycle(edge) ? " cycle" : "", place, EscapeForHtml(label),
                  DrawArrow(Towards(from, bend, kNodeRadius + 2), bend, Towards(to, bend, kNodeRadius + 2)));
  if (picture.graph.edges.size() <= kMaxLabelledEdges) {
    svg += fmt::format(
        R"(<text x="{:.0f}" y="{:.0f}">{}</text>)", middle.x, middle.y,
        EscapeForHtml(recorded ? KindOf(picture.history, edge.conflicts.front()) : Abridge(label, 14)));
  }
  return svg + "</g>";
}

}  // namespace

std::string DrawGraph(const Picture& picture) {
  const ConflictGraph& graph = picture.graph;
  // The cycle's nodes are neighbours on the ring, so that it shows as a loop.
  std::vector<TxnIndex> ring = graph.serial_order.value_or(graph.cycle);
  for (const TxnIndex txn : graph.nodes) {
    if (std::ranges::count(ring, txn) == 0) ring.push_back(txn);
  }
  const auto count = static_cast<double>(ring.size());
  const double radius = ring.size() < 2 ? 0 : std::max(95.0, 16 * count);
  std::vector<Point> places(picture.history.transactions.size());
  for (size_t i = 0; i < ring.size(); ++i) {
    const double angle =
        std::numbers::pi * (1 + (2 * static_cast<double>(i) + (ring.size() > 2 ? 0.5 : 0)) / count);
    places[ring[i]] = {radius * std::cos(angle), radius * std::sin(angle)};
  }

  const double half_width = std::max(radius, 95.0) + 45;
  const double half_height = ring.size() > 2 ? half_width : 70;
  std::string svg = fmt::format(R"(<svg class="graph" viewBox="{} {} {} {}" aria-label="conflict graph">)",
                                -half_width, -half_height, 2 * half_width, 2 * half_height);
  for (size_t i = 0; i < graph.edges.size(); ++i) {
    svg += DrawEdge(picture, i, places[graph.edges[i].from], places[graph.edges[i].to]);
  }
  for (const TxnIndex txn : ring) {
    const std::string name = NameOf(picture.history, txn);
    svg += fmt::format(R"(<g class="node{0}"><circle cx="{1:.0f}" cy="{2:.0f}" r="{3}"/>)"
                       R"(<text x="{1:.0f}" y="{2:.0f}" style="font-size:{4}px">{5}</text></g>)",
                       std::ranges::count(graph.cycle, txn) != 0 ? " cycle" : "", places[txn].x,
                       places[txn].y, kNodeRadius, std::min<size_t>(14, 62 / name.size()), name);
  }
  return svg + "</svg>";
}

}  // namespace rigor::history
