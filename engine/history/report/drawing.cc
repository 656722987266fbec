#include "engine/history/report/drawing.h"

#include <absl/strings/str_replace.h>
#include <fmt/core.h>

#include <cmath>

#include "common/utf8.h"

namespace rigor::history {

std::string EscapeForHtml(std::string_view text) {
  return absl::StrReplaceAll(
      std::string(text), {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}, {"'", "&#39;"}});
}

std::string Abridge(std::string_view text, size_t max_characters) {
  if (CountCharacters(text) <= max_characters) return std::string(text);
  return std::string(FirstCharacters(text, max_characters - 1)) + "…";
}

std::string DrawArrow(Point from, Point bend, Point to) {
  constexpr double kHeadLength = 10;
  constexpr double kHeadHalfWidth = 4.5;
  const double length = std::hypot(to.x - bend.x, to.y - bend.y);
  const Point along{(to.x - bend.x) / length, (to.y - bend.y) / length};
  const Point neck{to.x - along.x * kHeadLength, to.y - along.y * kHeadLength};
  const Point across{-along.y * kHeadHalfWidth, along.x * kHeadHalfWidth};
  const std::string curve = fmt::format("M{:.1f} {:.1f}Q{:.1f} {:.1f} {:.1f} {:.1f}", from.x, from.y, bend.x,
                                        bend.y, neck.x, neck.y);
  return fmt::format(R"(<path class="reach" d="{0}"/><path class="shaft" d="{0}"/>)"
                     R"(<path class="head" d="M{1:.1f} {2:.1f}L{3:.1f} {4:.1f}L{5:.1f} {6:.1f}Z"/>)",
                     curve, to.x, to.y, neck.x + across.x, neck.y + across.y, neck.x - across.x,
                     neck.y - across.y);
}

}  // namespace rigor::history
