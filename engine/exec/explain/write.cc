// The two layouts of EXPLAIN, which follow PostgreSQL's.
#include <fmt/format.h>

#include <algorithm>

#include "engine/exec/explain/report.h"
#include "engine/types/json/document.h"

namespace rigor::exec::explain {
namespace {

// Rows and time are those of an average pass.
struct Actual {
  Actual(const Report& report, const Step& step) {
    const auto found = report.measurements.find(step.node);
    if (found == report.measurements.end() || found->second.loops == 0) return;
    loops = found->second.loops;
    rows = static_cast<double>(found->second.rows) / static_cast<double>(loops);
    time_ms = found->second.total_ms / static_cast<double>(loops);
    spilled_kb = (found->second.spilled_bytes + 1023) / 1024;
  }

  uint64_t loops = 0;
  double rows = 0;
  double time_ms = 0;
  uint64_t spilled_kb = 0;
};

std::string Figures(const Report& report, const Step& step, const Actual& actual) {
  std::string text;
  if (report.options.costs) {
    // Tools expect PostgreSQL's four figures. The cost of starting and the width are not estimated.
    text = fmt::format("  (cost=0.00..{:.2f} rows={:.0f} width=0)", step.node->cost, step.node->rows);
  }
  if (!report.options.analyze) return text;
  if (actual.loops == 0) return text + " (never executed)";
  const std::string time = report.options.timing ? fmt::format("time={:.3f} ", actual.time_ms) : "";
  return fmt::format("{} (actual {}rows={:.0f} loops={})", text, time, actual.rows, actual.loops);
}

void WriteLines(const Report& report, const Step& step, size_t indent, std::vector<std::string>& lines) {
  const auto add = [&](std::string_view text) { lines.push_back(std::string(indent, ' ').append(text)); };
  if (!step.subplan.empty()) {
    add(step.subplan);
    indent += 2;
  }
  const Actual actual(report, step);
  const std::string arrow = indent == 0 ? "" : "->  ";
  add(arrow + step.title + Figures(report, step, actual));
  indent += arrow.size() + 2;
  for (const auto& [name, value] : step.properties) add(fmt::format("{}: {}", name, value));
  if (actual.spilled_kb != 0) add(fmt::format("Disk Usage: {}kB", actual.spilled_kb));
  for (const Step& child : step.children) WriteLines(report, child, indent, lines);
}

class JsonWriter {
 public:
  explicit JsonWriter(const Report& report) : report_(report) {}

  std::string Write() {
    Open('[');
    NewLine();
    Open('{');
    Key("Plan");
    WriteStep(report_.root);
    if (report_.options.summary && report_.options.analyze) Number("Execution Time", report_.execution_ms, 3);
    Close('}');
    Close(']');
    return std::move(out_);
  }

 private:
  void WriteStep(const Step& step) {
    Open('{');
    Text("Node Type", step.type);
    if (!step.subplan.empty()) Text("Subplan Name", step.subplan);
    for (const auto& [name, value] : step.in_title) Text(name, value);
    if (report_.options.costs) {
      Number("Total Cost", step.node->cost, 2);
      Number("Plan Rows", step.node->rows, 0);
    }
    if (report_.options.analyze) WriteActual(Actual(report_, step));
    for (const auto& [name, value] : step.properties) Text(name, value);
    if (!step.children.empty()) {
      Key("Plans");
      Open('[');
      for (const Step& child : step.children) {
        NewLine();
        WriteStep(child);
      }
      Close(']');
    }
    Close('}');
  }

  void WriteActual(const Actual& actual) {
    if (report_.options.timing) Number("Actual Total Time", actual.time_ms, 3);
    Number("Actual Rows", actual.rows, 0);
    Number("Actual Loops", static_cast<double>(actual.loops), 0);
    if (actual.spilled_kb != 0) Number("Disk Usage", static_cast<double>(actual.spilled_kb), 0);
  }

  void NewLine(bool separates = true) {
    if (separates && out_.back() != '[' && out_.back() != '{') out_ += ',';
    out_.append("\n").append(2 * depth_, ' ');
  }
  void Open(char bracket) {
    out_ += bracket;
    ++depth_;
  }
  void Close(char bracket) {
    --depth_;
    NewLine(false);
    out_ += bracket;
  }
  void Key(std::string_view name) {
    NewLine();
    out_ += fmt::format("\"{}\": ", name);
  }
  void Text(std::string_view name, std::string_view value) {
    Key(name);
    json::AppendQuoted(out_, value);
  }
  void Number(std::string_view name, double value, int decimals) {
    Key(name);
    out_ += fmt::format("{:.{}f}", value, decimals);
  }

  const Report& report_;
  std::string out_;
  size_t depth_ = 0;
};

}  // namespace

std::vector<std::string> WriteText(const Report& report) {
  std::vector<std::string> lines;
  WriteLines(report, report.root, 0, lines);
  if (report.options.summary && report.options.analyze) {
    lines.push_back(fmt::format("Execution Time: {:.3f} ms", report.execution_ms));
  }
  return lines;
}

std::string WriteJson(const Report& report) { return JsonWriter(report).Write(); }

}  // namespace rigor::exec::explain
