#pragma once

#include <string>
#include <string_view>

#include "engine/history/report/report.h"

// A picture's two halves as SVG. What belongs to an edge has that edge's place in the graph in its data-edges
// attribute, by which the page lights it.
namespace rigor::history {

inline constexpr size_t kMaxDrawnOperations = 600;
inline constexpr size_t kMaxDrawnTransactions = 24;

std::string DrawTimeline(const Picture& picture);
std::string DrawGraph(const Picture& picture);

// Text as it must stand in an element or an attribute.
std::string EscapeForHtml(std::string_view text);
// At most this many characters, the last of them an ellipsis if some are lost.
std::string Abridge(std::string_view text, size_t max_characters);

struct Point {
  double x = 0;
  double y = 0;
};

// A curve through `bend`'s side, with a head at `to`.
std::string DrawArrow(Point from, Point bend, Point to);

}  // namespace rigor::history
