#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "common/utf8.h"
#include "engine/history/report/drawing.h"

namespace rigor::history {
namespace {

constexpr double kCharacterWidth = 7.3;
constexpr double kGap = 8;
constexpr double kPadding = 14;
constexpr double kBarHeight = 15;
constexpr size_t kMaxChipCharacters = 24;

// The chip's class in the page's style sheet.
std::string_view ChipStyle(Action action) {
  switch (action) {
    case Action::kRead:
    case Action::kScan: return "read";
    case Action::kWrite:
    case Action::kIncrement: return "write";
    case Action::kCommit: return "commit";
    case Action::kAbort: return "abort";
    case Action::kLockShared:
    case Action::kLockExclusive:
    case Action::kLockIncrement:
    case Action::kUnlock:
    case Action::kWait: break;
  }
  return "lock";
}

// Time runs to the right, with a column for each operation. A transaction's lane has its operations, and
// under them a bar for each lock.
class Timeline {
 public:
  explicit Timeline(const Picture& picture)
      : picture_(picture),
        history_(picture.history),
        recorded_(!history_.statements.empty()),
        chip_height_(recorded_ ? 40 : 28),
        lanes_(history_.transactions.size()) {
    PlaceColumns();
    PlaceLanes();
  }

  std::string Draw() && {
    svg_ = fmt::format(R"(<svg class="timeline" viewBox="0 0 {0:.0f} {1:.0f}" )"
                       R"(style="max-width:{2:.0f}px;min-width:{3:.0f}px" aria-label="timeline">)",
                       width_, height_, width_ * 1.25, width_ * 0.7);
    for (TxnIndex txn = 0; txn < lanes_.size(); ++txn) DrawLane(txn);
    for (size_t hold = 0; hold < picture_.holds.size(); ++hold) DrawHold(hold);
    for (Position at = 0; at < history_.size(); ++at) {
      if (history_[at].action == Action::kWait) DrawWait(at);
    }
    for (size_t edge = 0; edge < picture_.graph.edges.size(); ++edge) DrawConflicts(edge);
    for (Position at = 0; at < history_.size(); ++at) {
      if (!columns_[at].label.empty()) DrawChip(at);
    }
    return svg_ + "</svg>";
  }

 private:
  struct Column {
    double left = 0;
    double right = 0;
    std::string label;  // Empty for what has no chip.
    std::string second_line;
  };
  struct Lane {
    double top = 0;
    double height = 0;
    std::vector<ItemIndex> bars;  // The item of each row of bars.
  };

  Column Label(Position at) const {
    const Operation& operation = history_[at];
    const Action action = operation.action;
    const bool is_lock_step = IsLock(action) || action == Action::kUnlock;
    if (action == Action::kWait || (is_lock_step && operation.implied)) return {};
    if (!recorded_) return {.label = Abridge(Spell(history_, at), kMaxChipCharacters)};
    if (IsEnd(action)) return {.label = action == Action::kCommit ? "commit" : "abort"};
    const std::string& item = history_.items[operation.item];
    const size_t space = std::min(item.find(' '), item.size());
    const std::string verb = std::string(WordsFor(action).verb) + " ";
    return {.label = Abridge(verb + item.substr(0, space), kMaxChipCharacters),
            .second_line = Abridge(item.substr(std::min(space + 1, item.size())), kMaxChipCharacters)};
  }

  void PlaceColumns() {
    double x = recorded_ ? 130 : 62;
    for (Position at = 0; at < history_.size(); ++at) {
      Column& column = columns_.emplace_back(Label(at));
      const size_t characters = std::max(CountCharacters(column.label), CountCharacters(column.second_line));
      column.left = x;
      column.right = x;
      if (characters != 0) column.right += static_cast<double>(characters) * kCharacterWidth + kPadding;
      if (history_[at].action == Action::kWait) column.right += 44;
      x = column.right + (column.right > column.left ? kGap : 0);
    }
    width_ = x + kGap;
  }

  void PlaceLanes() {
    for (const Hold& hold : picture_.holds) {
      std::vector<ItemIndex>& bars = lanes_[history_[hold.from].txn].bars;
      if (std::ranges::count(bars, history_[hold.from].item) == 0) bars.push_back(history_[hold.from].item);
    }
    for (Lane& lane : lanes_) {
      lane.top = height_;
      lane.height = chip_height_ + 2 * kPadding + static_cast<double>(lane.bars.size()) * (kBarHeight + 2);
      height_ += lane.height + 4;
    }
  }

  double ChipTop(Position at) const { return lanes_[history_[at].txn].top + kPadding; }
  double Middle(Position at) const { return (columns_[at].left + columns_[at].right) / 2; }

  void DrawBox(double left, double right, double top, double height) {
    svg_ += fmt::format(R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{}" rx="5"/>)", left, top,
                        std::max(right - left, kGap), height);
  }
  void DrawText(double x, double y, std::string_view text, std::string_view style = "") {
    svg_ +=
        fmt::format(R"(<text x="{:.1f}" y="{:.1f}" class="{}">{}</text>)", x, y, style, EscapeForHtml(text));
  }
  // Cut to the room that there is.
  void DrawCaption(double left, double right, double y, std::string_view text) {
    const auto room = static_cast<size_t>(std::max(right - left - kGap, 0.0) / 6.1);
    if (room > 0) DrawText(left + 5, y, Abridge(text, room), "caption");
  }

  void DrawLane(TxnIndex txn) {
    const Lane& lane = lanes_[txn];
    const double middle = lane.top + kPadding + chip_height_ / 2;
    svg_ += R"(<g class="lane">)";
    DrawBox(0, width_, lane.top, lane.height);
    DrawText(kPadding, middle - (recorded_ ? 8 : 0), NameOf(history_, txn), "name");
    if (recorded_) {
      DrawText(kPadding, middle + 9,
               absl::AsciiStrToLower(std::string(NameOf(history_.transactions[txn].level))), "caption");
    }
    svg_ += "</g>";
  }

  void DrawHold(size_t place) {
    const Hold& hold = picture_.holds[place];
    const Operation& taker = history_[hold.from];
    const Lane& lane = lanes_[taker.txn];
    const auto row = static_cast<double>(std::ranges::find(lane.bars, taker.item) - lane.bars.begin());
    const double top = ChipTop(hold.from) + chip_height_ + 5 + row * (kBarHeight + 2);
    const std::string_view letter = LetterOf(taker.lock.value_or(taker.action));
    const std::string name = fmt::format("{} {}", letter, history_.items[taker.item]);
    const Column& last = columns_[hold.to];
    const double left = columns_[hold.from].left;
    const double right =
        last.label.empty() || IsLock(history_[hold.to].action) ? last.left - kGap / 2 : last.right;
    svg_ += fmt::format(R"(<g class="hold {}"><title>lock {}</title>)", letter, EscapeForHtml(name));
    DrawBox(left, right, top, kBarHeight);
    DrawCaption(left, right, top + kBarHeight / 2, name);
    svg_ += "</g>";
  }

  void DrawWait(Position at) {
    Position next = at + 1;
    while (next < history_.size() && history_[next].txn != history_[at].txn) ++next;
    const double right = (next < history_.size() ? columns_[next].left : width_) - kGap / 2;
    const std::string text = "waits for " + history_.items[history_[at].item];
    svg_ += fmt::format(R"(<g class="wait"><title>{}</title>)", EscapeForHtml(text));
    DrawBox(columns_[at].left, right, ChipTop(at) + chip_height_ / 2 - 10, 20);
    DrawCaption(columns_[at].left, right, ChipTop(at) + chip_height_ / 2, text);
    svg_ += "</g>";
  }

  void DrawConflicts(size_t place) {
    const ConflictGraph::Edge& edge = picture_.graph.edges[place];
    svg_ += fmt::format(R"(<g class="arrow{}" data-edges="{}">)",
                        picture_.graph.IsOnCycle(edge) ? " cycle" : "", place);
    for (const Conflict& conflict : edge.conflicts) {
      const bool down = ChipTop(conflict.first) < ChipTop(conflict.second);
      const Point from{Middle(conflict.first) + kGap, ChipTop(conflict.first) + (down ? chip_height_ : 0)};
      const Point to{Middle(conflict.second) - kGap,
                     ChipTop(conflict.second) + (down ? -2 : chip_height_ + 2)};
      svg_ += DrawArrow(from, {from.x + (to.x - from.x) * 0.75, from.y + (to.y - from.y) * 0.35}, to);
    }
    svg_ += "</g>";
  }

  std::string EdgesAt(Position at) const {
    std::string places;
    for (size_t place = 0; place < picture_.graph.edges.size(); ++place) {
      const auto touches = [&](const Conflict& conflict) {
        return conflict.first == at || conflict.second == at;
      };
      if (std::ranges::any_of(picture_.graph.edges[place].conflicts, touches))
        places += fmt::format("{} ", place);
    }
    return places;
  }

  void DrawChip(Position at) {
    const Operation& operation = history_[at];
    const Column& column = columns_[at];
    const double middle = ChipTop(at) + chip_height_ / 2;
    svg_ += fmt::format(
        R"(<g class="operation {}" data-edges="{}"><title>{}</title>)", ChipStyle(operation.action),
        EdgesAt(at),
        EscapeForHtml(operation.statement == kNone ? Spell(history_, at)
                                                   : history_.statements[operation.statement].text));
    DrawBox(column.left, column.right, ChipTop(at), chip_height_);
    DrawText(Middle(at), middle - (column.second_line.empty() ? 0 : 8), column.label);
    if (!column.second_line.empty()) DrawText(Middle(at), middle + 8, column.second_line);
    svg_ += "</g>";
  }

  const Picture& picture_;
  const History& history_;
  const bool recorded_;
  const double chip_height_;
  std::vector<Column> columns_;  // By position.
  std::vector<Lane> lanes_;      // By transaction.
  double width_ = 0;
  double height_ = 0;
  std::string svg_;
};

}  // namespace

std::string DrawTimeline(const Picture& picture) { return Timeline(picture).Draw(); }

}  // namespace rigor::history
