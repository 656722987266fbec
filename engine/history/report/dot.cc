#include <absl/strings/str_replace.h>
#include <fmt/core.h>

#include "common/utf8.h"
#include "engine/history/report/report.h"

namespace rigor::history {
namespace {

// Graphviz refuses a longer string.
constexpr size_t kMaxDotLabelBytes = 1000;

// Graphviz reads both backslashes and HTML's entities in a label.
std::string DotString(std::string_view text) {
  const std::string clipped(ClipToBytes(text, kMaxDotLabelBytes));
  return '"' + absl::StrReplaceAll(clipped, {{"\\", "\\\\"}, {"\"", "\\\""}, {"\n", " "}, {"&", "&amp;"}}) +
         '"';
}

}  // namespace

std::string ToDot(const Report& report) {
  std::string out = "digraph conflicts {\n  rankdir=LR;\n  node [shape=circle];\n";
  size_t number = 0;
  for (const Section& section : report.sections) {
    if (!section.picture) continue;
    const auto& [history, graph, holds] = *section.picture;
    // The pictures share their transactions' names.
    const auto node = [&, picture = ++number](TxnIndex txn) {
      return NameOf(section.picture->history, txn) + (picture == 1 ? "" : fmt::format("_{}", picture));
    };
    out += fmt::format("  subgraph {}{} {{\n    label={};\n", section.title.empty() ? "picture" : "cluster",
                       number, DotString(section.title));
    for (const TxnIndex txn : graph.nodes) {
      out += fmt::format("    {} [label={}];\n", node(txn), DotString(NameOf(history, txn)));
    }
    for (const ConflictGraph::Edge& edge : graph.edges) {
      out += fmt::format("    {} -> {} [label={}{}];\n", node(edge.from), node(edge.to),
                         DotString(LabelOf(history, edge)),
                         graph.IsOnCycle(edge) ? ", color=red, fontcolor=red, penwidth=2" : "");
    }
    out += "  }\n";
  }
  return out + "}\n";
}

}  // namespace rigor::history
