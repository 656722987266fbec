#pragma once

#include <memory>
#include <string_view>

#include "engine/functions/text/regex/engine.h"
#include "engine/types/value.h"

namespace rigor {

// A regular expression in PostgreSQL's syntax, applied to one text. RE2 runs it if it can, and otherwise
// PCRE2. Making one with a pattern that this thread used lately is cheap.
class Regex {
 public:
  // The whole match, then each group. One that took no part is empty.
  using Match = regex::Pieces;

  // Throws 2201B for a bad pattern and 22023 for a bad flag. The flag g is left to the caller. `text` and
  // `context` must outlive it. Any search may throw 54000.
  Regex(std::string_view text, std::string_view pattern, std::string_view flags, const EvalContext& context);

  bool Matches() { return search_->HasMatch(); }
  // The first match at or after byte `start`, where a character must begin. Empty if there is none.
  Match Find(size_t start);
  // What SUBSTRING gives: the first group, or the whole match if there is none, or NULL.
  Value FirstCapture();

 private:
  size_t text_size_;
  std::shared_ptr<const regex::Engine> engine_;
  std::unique_ptr<regex::Search> search_;
};

}  // namespace rigor
