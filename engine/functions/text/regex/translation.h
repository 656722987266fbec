#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/functions/text/regex/syntax.h"

// From a pattern's tree to the syntax of the library that will run it.
namespace rigor::regex {

// The numbers of the callouts in a translation for PCRE2. There is one wherever it can resume after
// backtracking.
namespace callout {
inline constexpr uint32_t kStep = 1;
// A step after which the outcome depends only on the place in the text, so a second visit is pointless.
inline constexpr uint32_t kMemoizedStep = 2;
inline constexpr uint32_t kEnd = 3;
// This and those after it ask whether Translation::lookbehinds[i] holds.
inline constexpr uint32_t kFirstLookbehind = 4;
inline constexpr uint32_t kLast = 255;
}  // namespace callout

// What one pair of capturing parentheses in a translation stands for.
struct Slot {
  int group = 0;  // Of the pattern. 0 if it marks the last round of a repeat instead.
  // The slot of the innermost such round around it, or 0. The libraries keep what an earlier round captured,
  // but PostgreSQL does not.
  size_t round = 0;
};

struct Translation {
  std::string text;
  std::vector<Slot> slots{1};  // The first is the whole match.
  std::vector<const Node*> lookbehinds;
};

// Empty if the pattern needs what RE2 lacks, or grows too long.
std::optional<Translation> TranslateForRe2(const Node& root);
// Throws 2201B if it grows too long.
Translation TranslateForPcre2(const Node& root);

}  // namespace rigor::regex
