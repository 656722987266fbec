#include <re2/re2.h>

#include <numeric>

#include "engine/functions/text/regex/engine.h"

namespace rigor::regex {
namespace {

constexpr int64_t kMaxRe2ProgramBytes = int64_t{4} << 20;
// A search cannot be interrupted, and at worst takes a step for each byte and each instruction.
constexpr size_t kMaxRe2SearchSteps = size_t{1} << 31;

class Re2Search final : public Search {
 public:
  Re2Search(const re2::RE2& compiled, std::string_view text)
      : compiled_(compiled), text_(text.data(), text.size()) {
    const size_t most = kMaxRe2SearchSteps / compiled.ProgramSize();
    if (text.size() > most) {
      throw SqlError(sqlstate::kProgramLimitExceeded, "this regular expression can search at most {} bytes",
                     most);
    }
  }

  bool HasMatch() override {
    return compiled_.Match(text_, 0, text_.size(), re2::RE2::UNANCHORED, nullptr, 0);
  }

  Pieces Find(size_t start) override {
    std::vector<re2::StringPiece> found(compiled_.NumberOfCapturingGroups() + 1);
    Pieces pieces;
    if (!compiled_.Match(text_, start, text_.size(), re2::RE2::UNANCHORED, found.data(),
                         static_cast<int>(found.size()))) {
      return pieces;
    }
    if (!compiled_.options().longest_match()) Shorten(found);
    for (const re2::StringPiece& piece : found) {
      pieces.push_back(piece.data() == nullptr ? std::nullopt
                                               : std::optional(std::string_view(piece.data(), piece.size())));
    }
    return pieces;
  }

 private:
  // Makes `found` the shortest match that starts where it does, which Perl's rules need not have found.
  void Shorten(std::vector<re2::StringPiece>& found) const {
    const auto start = static_cast<size_t>(found[0].data() - text_.data());
    const auto goes_past = [&](size_t end) {
      return !compiled_.Match(text_, start, end, re2::RE2::ANCHOR_START, nullptr, 0);
    };
    if (found[0].empty() || goes_past(start + found[0].size() - 1)) return;
    size_t end = start + found[0].size() - 1;
    for (size_t least = start; least < end;) {
      const size_t middle = std::midpoint(least, end);
      if (goes_past(middle)) {
        least = middle + 1;
      } else {
        end = middle;
      }
    }
    compiled_.Match(text_, start, end, re2::RE2::ANCHOR_BOTH, found.data(), static_cast<int>(found.size()));
  }

  const re2::RE2& compiled_;
  re2::StringPiece text_;
};

class Re2Engine final : public Engine {
 public:
  Re2Engine(const Pattern& pattern, Translation translation)
      : Engine(pattern, std::move(translation.slots)), compiled_(translation.text, OptionsFor(pattern)) {}

  bool ok() const { return compiled_.ok(); }

  std::unique_ptr<Search> Open(std::string_view text, const EvalContext& /*context*/) const override {
    return std::make_unique<Re2Search>(compiled_, text);
  }

 private:
  static re2::RE2::Options OptionsFor(const Pattern& pattern) {
    re2::RE2::Options options;
    options.set_log_errors(false);
    options.set_max_mem(kMaxRe2ProgramBytes);
    options.set_case_sensitive(!pattern.ignore_case);
    options.set_longest_match(pattern.root.preference != Preference::kShortest);
    return options;
  }

  re2::RE2 compiled_;
};

}  // namespace

std::unique_ptr<Engine> CompileForRe2(const Pattern& pattern) {
  std::optional<Translation> translation = TranslateForRe2(pattern.root);
  if (!translation) return nullptr;
  auto engine = std::make_unique<Re2Engine>(pattern, std::move(*translation));
  return engine->ok() ? std::move(engine) : nullptr;
}

}  // namespace rigor::regex
