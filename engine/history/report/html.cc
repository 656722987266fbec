#include <fmt/core.h>

#include "engine/history/report/drawing.h"
#include "engine/history/report/report.h"

namespace rigor::history {
namespace {

constexpr std::string_view kStyle = R"css(
:root { color-scheme: light; --ink: #1c2430; --faint: #5d6877; --line: #dde2ea; --lane: #f4f6f9;
  --red: #cf2e3c; --blue: #2563c9; --mono: ui-monospace, "DejaVu Sans Mono", Menlo, Consolas, monospace; }
body { margin: 0 auto; max-width: 1280px; padding: 24px 28px 48px; color: var(--ink); background: #fff;
  font: 15px/1.5 system-ui, sans-serif; }
h1 { font-size: 24px; margin: 0 0 2px; }
h2 { font-size: 18px; margin: 28px 0 4px; }
h2::first-letter { text-transform: uppercase; }
p { margin: 2px 0; color: var(--faint); overflow-wrap: anywhere; }
table { border-collapse: collapse; margin-top: 8px; }
th, td { text-align: left; vertical-align: baseline; padding: 3px 22px 3px 0; }
th, td:first-child { color: var(--faint); font-weight: 600; white-space: nowrap; }
td + td, code { font: 13px/1.5 var(--mono); overflow-wrap: anywhere; }
.yes, .no, .granted, .waits, .aborted { padding: 1px 9px; border-radius: 9px; white-space: nowrap; }
.yes, .granted { background: #dff3e4; color: #17622f; }
.no, .aborted { background: #fde3e5; color: #a11824; }
.waits { background: #fdf0d2; color: #7d5400; }
figure { margin: 14px 0; padding: 14px; border: 1px solid var(--line); border-radius: 10px;
  display: grid; grid-template-columns: minmax(0, 1fr) 260px; gap: 10px 16px; align-items: center; }
@media (max-width: 800px) { figure { grid-template-columns: minmax(0, 1fr); } .graph { max-width: 260px; } }
.scroll { overflow-x: auto; }
figcaption { grid-column: 1 / -1; border-top: 1px solid var(--line); padding-top: 8px; }
figcaption table { margin: 0; }
figcaption [data-edges]:not(.lit) { display: none; }
svg { display: block; width: 100%; }
text { font: 12px var(--mono); fill: var(--ink); dominant-baseline: central; text-anchor: middle; }
.lane rect { fill: var(--lane); }
.name { font: 700 14px system-ui, sans-serif; text-anchor: start; }
.caption { font-size: 10px; text-anchor: start; }
.lane .caption { fill: var(--faint); }
.operation rect { fill: #fff; stroke: #aab3c0; }
.read rect { fill: #e3edfd; stroke: #86aae8; }
.write rect { fill: #ffe9d6; stroke: #eba566; }
.commit rect { fill: #dff3e4; stroke: #7dc291; }
.abort rect { fill: #fde3e5; stroke: #e58b93; }
.operation.lit rect { stroke: var(--ink); stroke-width: 2.5; }
.S rect { fill: #c6daf9; } .X rect { fill: #fbd0a9; } .I rect { fill: #e0d3f7; }
.wait rect { fill: #fdf0d2; stroke: #c28a12; stroke-dasharray: 4 3; }
.edge, .arrow { color: #7b8696; }
.edge { cursor: pointer; outline: none; }
.edge.lit, .arrow.lit, .edge:hover, .edge:focus-visible { color: var(--blue); }
.edge.cycle, .arrow.cycle { color: var(--red); }
.shaft { fill: none; stroke: currentColor; stroke-width: 1.5; }
.lit .shaft, .edge:hover .shaft, .edge:focus-visible .shaft { stroke-width: 3; }
.head { fill: currentColor; }
.reach { fill: none; stroke: transparent; stroke-width: 16; }
.arrow { opacity: 0; pointer-events: none; } .arrow.cycle { opacity: .45; } .arrow.lit { opacity: 1; }
.edge text { fill: currentColor; font-weight: 700; paint-order: stroke; stroke: #fff; stroke-width: 7; }
.node circle { fill: #fff; stroke: #7b8696; stroke-width: 1.5; }
.node.cycle circle { fill: #fde3e5; stroke: var(--red); }
.node text { font-family: system-ui, sans-serif; font-weight: 700; }
)css";

constexpr std::string_view kScript = R"js(
for (const figure of document.querySelectorAll("figure")) {
  const pick = (edge) => {
    for (const part of figure.querySelectorAll("[data-edges]")) {
      part.classList.toggle("lit", part.dataset.edges.split(" ").includes(edge.dataset.edges));
    }
  };
  for (const edge of figure.querySelectorAll(".edge")) {
    edge.addEventListener("click", () => pick(edge));
    edge.addEventListener("focus", () => pick(edge));
  }
  const first = figure.querySelector(".edge.cycle") ?? figure.querySelector(".edge");
  if (first) pick(first);
}
)js";

std::string Paragraphs(std::span<const std::string> lines) {
  std::string html;
  for (const std::string& line : lines) html += fmt::format("<p>{}</p>\n", EscapeForHtml(line));
  return html;
}

std::string Cell(const std::string& text) {
  for (const std::string_view badge : {"yes", "no", "granted", "waits", "aborted"}) {
    if (text == badge) return fmt::format(R"(<span class="{0}">{0}</span>)", badge);
  }
  return EscapeForHtml(text);
}

std::string TableOf(const Section& section) {
  if (section.rows.empty()) return "";
  std::string html = "<table><tr>";
  for (const std::string& name : section.header) html += fmt::format("<th>{}</th>", EscapeForHtml(name));
  for (const Section::Row& row : section.rows) {
    html += "</tr>\n<tr>";
    for (const std::string& cell : row) {
      html += fmt::format("<td>{}</td>", &cell == row.data() ? EscapeForHtml(cell) : Cell(cell));
    }
  }
  return html + "</tr></table>\n";
}

// The operations behind an edge, with their SQL.
std::string Explain(const Picture& picture, size_t place) {
  const History& history = picture.history;
  const ConflictGraph::Edge& edge = picture.graph.edges[place];
  Section table;
  for (const Conflict& conflict : edge.conflicts) {
    if (history[conflict.first].statement == kNone) {
      table.rows.push_back({KindOf(history, conflict),
                            Spell(history, conflict.first) + " before " + Spell(history, conflict.second)});
      continue;
    }
    for (const Position at : {conflict.first, conflict.second}) {
      table.rows.push_back({Describe(history, at), history.statements[history[at].statement].text});
    }
  }
  return fmt::format(
      R"(<div data-edges="{}"><p><b>{} must come before {}.</b> {}</p>{}</div>)", place,
      NameOf(history, edge.from), NameOf(history, edge.to),
      picture.graph.edges.size() > 1 ? "Pick another edge of the graph to see its operations." : "",
      TableOf(table));
}

std::string Figure(const Picture& picture) {
  if (picture.history.size() > kMaxDrawnOperations ||
      picture.history.transactions.size() > kMaxDrawnTransactions) {
    return fmt::format("<p>Too large to draw: a picture has at most {} steps and {} transactions.</p>\n",
                       kMaxDrawnOperations, kMaxDrawnTransactions);
  }
  std::string caption = picture.graph.edges.empty() ? "<p>No two committed transactions conflict.</p>" : "";
  for (size_t place = 0; place < picture.graph.edges.size(); ++place) caption += Explain(picture, place);
  return fmt::format("<figure><div class=\"scroll\">{}</div>\n{}\n<figcaption>{}</figcaption></figure>\n",
                     DrawTimeline(picture), DrawGraph(picture), caption);
}

}  // namespace

std::string ToHtml(const Report& report) {
  std::string body = Paragraphs(report.lines);
  for (const Section& section : report.sections) {
    if (!section.title.empty()) body += fmt::format("<h2>{}</h2>\n", EscapeForHtml(section.title));
    body += Paragraphs(section.lines) + (section.picture ? Figure(*section.picture) : "") + TableOf(section);
  }
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{0}</title><style>{1}</style></head>
<body><h1>{0}</h1>
{2}<script>{3}</script></body></html>
)",
                     EscapeForHtml(report.title), kStyle, body, kScript);
}

}  // namespace rigor::history
