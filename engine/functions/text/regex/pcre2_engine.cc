// PCRE2 stops at the first match that it finds, but PostgreSQL wants the longest or the shortest. So a
// callout at the end of the pattern notes each match and then fails it, which makes PCRE2 go on to the next.
// The other callouts count the work, look for a cancel, and cut off the paths that were tried before.
#include <absl/container/flat_hash_map.h>
#include <absl/functional/function_ref.h>
#include <pcre2.h>

#include <exception>
#include <new>

#include "engine/functions/text/regex/engine.h"

namespace rigor::regex {
namespace {

constexpr int64_t kMaxBacktrackingSteps = 50'000'000;
constexpr uint32_t kMaxBacktrackingKilobytes = 64 << 10;
constexpr size_t kScannedBytesPerStep = 16;
// Most searches end before remembering the visited places would pay.
constexpr int64_t kStepsBeforeMemoizing = 500;
constexpr size_t kMaxMemoizedWords = size_t{1} << 19;

template <auto kFree>
struct Pcre2Deleter {
  void operator()(auto* object) const { kFree(object); }
};
template <typename Object, auto kFree>
using Pcre2Ptr = std::unique_ptr<Object, Pcre2Deleter<kFree>>;

template <typename Object>
Object* Allocated(Object* object) {
  if (object == nullptr) throw std::bad_alloc();
  return object;
}

// A whole pattern, or the inside of a lookbehind.
struct Program {
  Program(const Translation& translation, bool ignore_case) {
    const Pcre2Ptr<pcre2_compile_context, pcre2_compile_context_free> context(
        Allocated(pcre2_compile_context_create(nullptr)));
    pcre2_set_newline(context.get(), PCRE2_NEWLINE_LF);
    pcre2_set_parens_nest_limit(context.get(), 4 * kMaxGroupDepth);
    // Possessive repeats would hide the shorter matches.
    const uint32_t options =
        PCRE2_UTF | PCRE2_ALT_CIRCUMFLEX | PCRE2_NO_AUTO_POSSESS | (ignore_case ? PCRE2_CASELESS : 0);
    int error = 0;
    size_t offset = 0;
    code.reset(pcre2_compile(reinterpret_cast<PCRE2_SPTR>(translation.text.data()), translation.text.size(),
                             options, &error, &offset, context.get()));
    if (code == nullptr) throw TooComplex();
    for (const Node* lookbehind : translation.lookbehinds) {
      lookbehinds.emplace_back(TranslateForPcre2(lookbehind->parts[0]), ignore_case).negated =
          lookbehind->negated;
    }
  }

  Pcre2Ptr<pcre2_code, pcre2_code_free> code;
  bool negated = false;
  std::vector<Program> lookbehinds;
};

SqlError TooMuchBacktracking() {
  return SqlError(sqlstate::kProgramLimitExceeded, "regular expression needs too much backtracking")
      .Detail(fmt::format("A search may take {} steps and {} MB.", kMaxBacktrackingSteps,
                          kMaxBacktrackingKilobytes >> 10))
      .Hint("A pattern without lookaround, back references, \\m, \\M and \\Y runs in linear time.");
}

class Pcre2Search final : public Search {
 public:
  Pcre2Search(const Engine& engine, const Program& program, std::string_view text, const EvalContext& context)
      : engine_(engine), program_(program), text_(text), context_(context) {}

  bool HasMatch() override {
    steps_ = 0;
    bool found = false;
    ForEachMatch(program_, 0, true, [&](const pcre2_callout_block&) {
      found = true;
      return false;
    });
    return found;
  }

  Pieces Find(size_t start) override {
    steps_ = 0;
    Pieces best;
    ForEachMatch(program_, start, true, [&](const pcre2_callout_block& match) {
      const size_t length = match.current_position - match.start_match;
      if (best.empty() ||
          (engine_.prefers_shortest() ? length < best[0]->size() : length > best[0]->size())) {
        best = PiecesOf(match);
      }
      return engine_.prefers_shortest() ? length > 0 : match.current_position < text_.size();
    });
    return best;
  }

 private:
  using MatchVisitor = absl::FunctionRef<bool(const pcre2_callout_block&)>;

  // What the callouts of one call of pcre2_match share.
  struct Run {
    Pcre2Search& search;
    const Program& program;
    bool first_start_only;
    MatchVisitor visit;
    size_t position;
    std::optional<size_t> matched_at;
    // For a callout and 64 places of the text, a bit for each place at which it was reached.
    absl::flat_hash_map<std::pair<size_t, size_t>, uint64_t> visited;
    std::exception_ptr error;  // An exception must not unwind through PCRE2.
  };

  // What a callout tells PCRE2.
  static constexpr int kGoOn = 0;
  static constexpr int kBacktrack = 1;
  static constexpr int kStop = PCRE2_ERROR_CALLOUT;

  // Visits matches for as long as `visit` returns true. Of those that end at one place it may skip all but
  // the first.
  void ForEachMatch(const Program& program, size_t start, bool first_start_only, MatchVisitor visit) {
    Run run{*this, program, first_start_only, visit, start};
    const Pcre2Ptr<pcre2_match_data, pcre2_match_data_free> data(
        Allocated(pcre2_match_data_create_from_pattern(program.code.get(), nullptr)));
    const Pcre2Ptr<pcre2_match_context, pcre2_match_context_free> settings(
        Allocated(pcre2_match_context_create(nullptr)));
    pcre2_set_match_limit(settings.get(), UINT32_MAX);
    pcre2_set_depth_limit(settings.get(), UINT32_MAX);
    pcre2_set_heap_limit(settings.get(), kMaxBacktrackingKilobytes);
    pcre2_set_callout(settings.get(), OnCallout, &run);
    const int outcome = pcre2_match(program.code.get(), reinterpret_cast<PCRE2_SPTR>(text_.data()),
                                    text_.size(), start, PCRE2_NO_UTF_CHECK, data.get(), settings.get());
    if (run.error != nullptr) std::rethrow_exception(run.error);
    if (outcome == PCRE2_ERROR_NOMEMORY) throw std::bad_alloc();
    if (outcome != PCRE2_ERROR_NOMATCH && outcome != kStop) throw TooMuchBacktracking();
  }

  static int OnCallout(pcre2_callout_block* block, void* data) {
    Run& run = *static_cast<Run*>(data);
    try {
      return run.search.Step(run, *block);
    } catch (...) {
      run.error = std::current_exception();
      return kStop;
    }
  }

  int Step(Run& run, const pcre2_callout_block& block) {
    if (run.first_start_only && run.matched_at && block.start_match != *run.matched_at) return kStop;
    const size_t position = block.current_position;
    const size_t scanned = position - std::min(position, std::exchange(run.position, position));
    steps_ += static_cast<int64_t>(1 + scanned / kScannedBytesPerStep);
    if (steps_ > kMaxBacktrackingSteps) throw TooMuchBacktracking();
    context_.Tick();
    switch (block.callout_number) {
      case callout::kStep: return kGoOn;
      case callout::kMemoizedStep:
        return steps_ < kStepsBeforeMemoizing || IsFirstVisit(run, block) ? kGoOn : kBacktrack;
      case callout::kEnd: run.matched_at = block.start_match; return run.visit(block) ? kBacktrack : kStop;
      default: break;
    }
    const Program& lookbehind = run.program.lookbehinds[block.callout_number - callout::kFirstLookbehind];
    return EndsAt(lookbehind, position) != lookbehind.negated ? kGoOn : kBacktrack;
  }

  static bool IsFirstVisit(Run& run, const pcre2_callout_block& block) {
    if (run.visited.size() == kMaxMemoizedWords) run.visited.clear();
    uint64_t& word = run.visited[{block.pattern_position, block.current_position / 64}];
    const uint64_t bit = uint64_t{1} << block.current_position % 64;
    return (std::exchange(word, word | bit) & bit) == 0;
  }

  // One pass over the text finds every place at which a match of the lookbehind ends.
  bool EndsAt(const Program& lookbehind, size_t position) {
    auto known = ends_.find(&lookbehind);
    if (known == ends_.end()) {
      steps_ += static_cast<int64_t>(text_.size() / kScannedBytesPerStep);
      std::vector<bool> ends(text_.size() + 1);
      ForEachMatch(lookbehind, 0, false, [&](const pcre2_callout_block& match) {
        ends[match.current_position] = true;
        return true;
      });
      known = ends_.emplace(&lookbehind, std::move(ends)).first;
    }
    return known->second[position];
  }

  Pieces PiecesOf(const pcre2_callout_block& match) const {
    Pieces pieces(engine_.slots().size());
    pieces[0] = text_.substr(match.start_match, match.current_position - match.start_match);
    for (size_t slot = 1; slot < match.capture_top; ++slot) {
      const size_t begin = match.offset_vector[2 * slot];
      if (begin != PCRE2_UNSET) pieces[slot] = text_.substr(begin, match.offset_vector[2 * slot + 1] - begin);
    }
    return pieces;
  }

  const Engine& engine_;
  const Program& program_;
  std::string_view text_;
  const EvalContext& context_;
  int64_t steps_ = 0;
  absl::flat_hash_map<const Program*, std::vector<bool>> ends_;
};

class Pcre2Engine final : public Engine {
 public:
  Pcre2Engine(const Pattern& pattern, const Translation& translation)
      : Engine(pattern, translation.slots), program_(translation, pattern.ignore_case) {}

  std::unique_ptr<Search> Open(std::string_view text, const EvalContext& context) const override {
    return std::make_unique<Pcre2Search>(*this, program_, text, context);
  }

 private:
  Program program_;
};

}  // namespace

std::unique_ptr<Engine> CompileForPcre2(const Pattern& pattern) {
  return std::make_unique<Pcre2Engine>(pattern, TranslateForPcre2(pattern.root));
}

}  // namespace rigor::regex
