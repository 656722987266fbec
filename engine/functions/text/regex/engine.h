#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "engine/functions/text/regex/translation.h"
#include "engine/types/eval_context.h"

// The two libraries that run patterns, behind one interface.
namespace rigor::regex {

// A piece of the text for each Slot. One that took no part in the match is empty.
using Pieces = std::vector<std::optional<std::string_view>>;

// Searches one text, which must outlive it, as must its Engine and its context. Throws 54000 if a search
// would take too long.
class Search {
 public:
  virtual ~Search() = default;
  virtual bool HasMatch() = 0;
  // Of the matches that start first at or after byte `start`, the one that the pattern prefers. Empty if
  // none.
  virtual Pieces Find(size_t start) = 0;
};

// A compiled pattern. Immutable.
class Engine {
 public:
  Engine(const Pattern& pattern, std::vector<Slot> slots)
      : slots_(std::move(slots)),
        group_count_(pattern.group_count),
        prefers_shortest_(pattern.root.preference == Preference::kShortest) {}
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  virtual ~Engine() = default;

  virtual std::unique_ptr<Search> Open(std::string_view text, const EvalContext& context) const = 0;

  const std::vector<Slot>& slots() const { return slots_; }
  int group_count() const { return group_count_; }
  bool prefers_shortest() const { return prefers_shortest_; }

 private:
  std::vector<Slot> slots_;
  int group_count_;
  bool prefers_shortest_;
};

// Runs in linear time. Null if RE2 cannot run the pattern.
std::unique_ptr<Engine> CompileForRe2(const Pattern& pattern);
// Backtracks. Throws 2201B if the pattern is too large.
std::unique_ptr<Engine> CompileForPcre2(const Pattern& pattern);

}  // namespace rigor::regex
