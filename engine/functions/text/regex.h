#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "engine/types/value.h"

namespace re2 {
class RE2;
}

namespace rigor {

// A regular expression in PostgreSQL's syntax, run by RE2 in linear time. Making one that this thread used
// lately is cheap.
class Regex {
 public:
  // The whole match, then each group. One that took no part is empty.
  using Match = std::vector<std::optional<std::string_view>>;

  // Throws 2201B for a bad pattern, 22023 for a bad flag, and 0A000 for back references and lookaround.
  // The flag g is left to the caller.
  Regex(std::string_view pattern, std::string_view flags);

  bool Matches(std::string_view text) const;
  // The first match at or after byte `start`. Empty if there is none.
  Match Find(std::string_view text, size_t start) const;
  // What SUBSTRING gives: the first group, or the whole match if there is none, or NULL.
  Value FirstCapture(std::string_view text) const;

 private:
  std::shared_ptr<const re2::RE2> compiled_;
};

}  // namespace rigor
