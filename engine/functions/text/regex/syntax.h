#pragma once

#include <cstdint>
#include <limits>
#include <string_view>
#include <vector>

#include "common/error.h"

// PostgreSQL's advanced regular expressions, as a tree.
namespace rigor::regex {

inline constexpr int kMaxGroupDepth = 250;
inline constexpr size_t kMaxPatternNodes = 500'000;
inline constexpr int kUnbounded = std::numeric_limits<int>::max();

struct CodePointRange {
  char32_t first = 0;
  char32_t last = 0;
};

enum class Assertion : uint8_t {
  kTextStart,
  kTextEnd,
  kLineStart,
  kLineEnd,
  kWordStart,
  kWordEnd,
  kWordEdge,
  kNotWordEdge,
};

// Which of the matches that start at one place is wanted.
enum class Preference : uint8_t { kNone, kLongest, kShortest };

struct Node {
  enum class Kind : uint8_t {
    kCharacter,  // One in `ranges`, or if `negated` one outside them.
    kAssertion,
    kSequence,       // Of `parts`, which may be none.
    kChoice,         // Among `parts`.
    kCapture,        // parts[0], as the group `number`.
    kRepeat,         // parts[0], from `least` to `most` times.
    kBackReference,  // To the group `number`.
    kLookahead,      // Whether parts[0] matches from here, or if `negated` does not.
    kLookbehind,     // The same for a match that ends here.
  };

  // Whether it or any node below it is of this kind.
  bool Holds(Kind wanted) const;

  Kind kind = Kind::kSequence;
  Assertion assertion = Assertion::kTextStart;
  Preference preference = Preference::kNone;
  bool negated = false;
  int number = 0;
  int least = 0;
  int most = 0;
  std::vector<CodePointRange> ranges;
  std::vector<Node> parts;
};

struct Pattern {
  Node root;
  int group_count = 0;
  bool ignore_case = false;
};

// Throws 2201B for a bad pattern, 22023 for a bad flag, and 0A000 for what Rigor lacks.
Pattern Parse(std::string_view pattern, std::string_view flags);

SqlError InvalidRegex(std::string_view reason);
SqlError TooComplex();

}  // namespace rigor::regex
