#include "engine/functions/text/regex.h"

#include <absl/container/flat_hash_map.h>
#include <re2/re2.h>

#include <algorithm>
#include <numeric>

#include "engine/types/ascii.h"
#include "engine/types/forms.h"

namespace rigor {
namespace {

constexpr size_t kMaxPatternBytes = size_t{1} << 20;
constexpr size_t kCachedPatternsPerThread = 32;
constexpr int64_t kMaxCompiledPatternBytes = int64_t{4} << 20;
// A search cannot be interrupted, and at worst takes a step for each byte and each instruction.
constexpr size_t kMaxSearchSteps = size_t{1} << 31;

void CheckSearchCost(const re2::RE2& compiled, std::string_view text) {
  const size_t most = kMaxSearchSteps / compiled.ProgramSize();
  if (text.size() <= most) return;
  throw SqlError(sqlstate::kProgramLimitExceeded, "this regular expression can search at most {} bytes",
                 most);
}

bool IsWordCharacter(char c) { return ascii::IsLetterOrDigit(c) || c == '_'; }

SqlError InvalidRegex(std::string_view reason) {
  return {sqlstate::kInvalidRegularExpression, "invalid regular expression: {}", reason};
}

struct RegexFlags {
  // False if there is no such flag.
  bool Set(char flag) {
    if (flag == 'e' || flag == 'b') throw Unsupported("a POSIX basic or extended regular expression");
    if (flag == 'i' || flag == 'c') ignore_case = flag == 'i';
    if (flag == 'x' || flag == 't') expanded = flag == 'x';
    if (flag == 'q') literal = true;
    if (std::string_view("smnpw").find(flag) != std::string_view::npos) {
      stops_at_newline = flag != 's' && flag != 'w';
      anchors_at_newline = flag != 's' && flag != 'p';
    }
    return std::string_view("icxtqsmnpwg").find(flag) != std::string_view::npos;
  }

  bool ignore_case = false;
  bool expanded = false;
  bool literal = false;
  bool stops_at_newline = false;  // Whether . and [^x] do.
  bool anchors_at_newline = false;
};

// Rewrites a pattern into RE2's syntax.
class PatternTranslator {
 public:
  PatternTranslator(std::string_view pattern, RegexFlags flags) : rest_(pattern), flags_(flags) {}

  std::shared_ptr<const re2::RE2> Compile() {
    TakeEmbeddedFlags();
    if (!flags_.literal && flags_.anchors_at_newline) out_ = "(?m)";
    while (!flags_.literal && !rest_.empty()) TranslateToken();
    re2::RE2::Options options;
    options.set_log_errors(false);
    options.set_max_mem(kMaxCompiledPatternBytes);
    options.set_literal(flags_.literal);
    options.set_case_sensitive(!flags_.ignore_case);
    options.set_dot_nl(!flags_.stops_at_newline);
    options.set_longest_match(has_outer_branches_ || !first_quantifier_is_lazy_.value_or(false));
    auto compiled = std::make_shared<const re2::RE2>(out_.append(rest_), options);
    if (!compiled->ok()) throw InvalidRegex(Excerpt(compiled->error()));
    return compiled;
  }

 private:
  bool Take(std::string_view token) {
    if (!rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  char TakeByte() { return std::exchange(rest_, rest_.substr(1))[0]; }

  void TakeEmbeddedFlags() {
    if (flags_.literal) return;
    flags_.literal = !Take("***:") && Take("***=");
    if (flags_.literal || rest_.size() < 3 || !ascii::IsLetter(rest_[2]) || !Take("(?")) return;
    for (const char flag : ascii::TakeWhile(rest_, ascii::IsLetter)) {
      if (flag == 'g' || !flags_.Set(flag)) throw InvalidRegex("invalid embedded option");
    }
    if (!Take(")")) throw InvalidRegex("invalid embedded option");
  }

  void TranslateToken() {
    if (Take("[[:<:]]") || Take("\\m")) {
      AppendWordEdge(true);
    } else if (Take("[[:>:]]") || Take("\\M")) {
      AppendWordEdge(false);
    } else if (Take("(?#")) {
      ascii::TakeWhile(rest_, [](char c) { return c != ')'; });
      Take(")");
    } else if (Take("(?")) {
      if (Take("=") || Take("!") || Take("<=") || Take("<!"))
        throw Unsupported("lookaround in a regular expression");
      if (!Take(":")) throw InvalidRegex("quantifier operand invalid");
      out_ += "(?:";
      ++open_groups_;
    } else if (Take("[")) {
      TranslateBrackets();
    } else if (Take("\\")) {
      TranslateEscape(false);
    } else if (flags_.expanded && Take("#")) {
      ascii::TakeWhile(rest_, [](char c) { return c != '\n'; });
    } else if (const char c = TakeByte(); !flags_.expanded || !ascii::IsSpace(c)) {
      out_ += c;
      NoteOperator(c);
    }
  }

  void NoteOperator(char c) {
    open_groups_ += static_cast<int>(c == '(') - static_cast<int>(c == ')');
    if (c == '|' && open_groups_ == 0) has_outer_branches_ = true;
    if (first_quantifier_is_lazy_) return;
    const bool ends_range =
        c == '}' && out_.find(',', std::min(out_.rfind('{'), out_.size())) != std::string::npos;
    if (c == '*' || c == '+' || c == '?' || ends_range) first_quantifier_is_lazy_ = rest_.starts_with('?');
    if (c == '|') first_quantifier_is_lazy_ = false;
    if (c == '}' && !ends_range) Take("?");
  }

  // RE2 has only a mark for both edges of a word. That is the same where the pattern has a word beside it.
  void AppendWordEdge(bool start) {
    const size_t at = start ? rest_.find_first_not_of("(?:[\\") : out_.find_last_not_of(")]+*}");
    const std::string_view side = start ? rest_ : out_;
    if (at == std::string_view::npos || !IsWordCharacter(side[at]) ||
        (at > 0 && side[at - 1] == '\\' && side[at] != 'w' && side[at] != 'd')) {
      throw Unsupported(R"(\m or \M with no word character beside it)")
          .Hint(R"(\y matches at either end of a word.)");
    }
    out_ += "\\b";
  }

  void TranslateBrackets() {
    const bool negated = Take("^");
    out_ += negated ? "[^" : "[";
    if (negated && flags_.stops_at_newline) out_ += "\\n";
    if (rest_.starts_with(']') || rest_.starts_with('-')) out_ += {'\\', TakeByte()};
    while (!Take("]")) {
      if (rest_.empty()) throw InvalidRegex("brackets [] not balanced");
      if (rest_.starts_with("[.") || rest_.starts_with("[="))
        throw Unsupported("a collating element in a regular expression");
      if (Take("[:")) {
        out_.append("[:").append(ascii::TakeWhile(rest_, ascii::IsLetter)).append(":]");
        if (!Take(":]")) throw InvalidRegex("brackets [] not balanced");
      } else if (Take("\\")) {
        TranslateEscape(true);
      } else {
        out_ += TakeByte();
      }
    }
    out_ += ']';
  }

  void TranslateEscape(bool in_brackets) {
    static constexpr std::pair<char, std::string_view> kReplaced[] = {
        {'b', "\\x08"}, {'B', "\\\\"}, {'e', "\\x1B"}, {'y', "\\b"}, {'Y', "\\B"}, {'Z', "\\z"}};
    if (rest_.empty()) throw InvalidRegex("invalid escape \\ sequence");
    const char c = TakeByte();
    if (const auto* found = std::ranges::find(kReplaced, c, &std::pair<char, std::string_view>::first);
        found != std::end(kReplaced)) {
      out_ += found->second;
    } else if (c == 's' || c == 'S') {  // RE2's own lack the vertical tab.
      out_ +=
          fmt::format("{}[:{}space:]{}", in_brackets ? "" : "[", c == 'S' ? "^" : "", in_brackets ? "" : "]");
    } else if (c == 'x' || c == 'u' || c == 'U') {
      std::string_view digits = rest_.substr(0, c == 'u' ? 4 : 8);
      digits = ascii::TakeWhile(digits, absl::ascii_isxdigit);
      rest_.remove_prefix(digits.size());
      out_ += fmt::format("\\x{{{}}}", digits);
    } else if (c >= '1' && c <= '9' && !in_brackets) {
      throw Unsupported("a back reference in a regular expression");
    } else if (ascii::IsLetter(c) && std::string_view("afnrtvdDwWA").find(c) == std::string_view::npos) {
      throw InvalidRegex("invalid escape \\ sequence");
    } else {
      if (absl::ascii_isascii(c)) out_ += '\\';
      out_ += c;
    }
  }

  std::string_view rest_;
  RegexFlags flags_;
  std::string out_;
  int open_groups_ = 0;
  // These decide whether the whole pattern takes the longest match or the shortest.
  bool has_outer_branches_ = false;
  std::optional<bool> first_quantifier_is_lazy_;
};

std::shared_ptr<const re2::RE2> CompileRegex(std::string_view pattern, std::string_view flag_letters) {
  RegexFlags flags;
  for (const char& flag : flag_letters) {
    if (!flags.Set(flag)) {
      throw SqlError(sqlstate::kInvalidParameterValue, "invalid regular expression option: \"{}\"",
                     std::string_view(&flag, Utf8Width(flag)));
    }
  }
  return PatternTranslator(pattern, flags).Compile();
}

// Makes `pieces` the shortest match that starts where they do, which Perl's rules need not have found.
void Shorten(const re2::RE2& compiled, std::string_view text, std::vector<re2::StringPiece>& pieces) {
  const auto start = static_cast<size_t>(pieces[0].data() - text.data());
  const re2::StringPiece whole(text.data(), text.size());
  const auto goes_past = [&](size_t end) {
    return !compiled.Match(whole, start, end, re2::RE2::ANCHOR_START, nullptr, 0);
  };
  if (pieces[0].empty() || goes_past(start + pieces[0].size() - 1)) return;
  size_t end = start + pieces[0].size() - 1;
  for (size_t least = start; least < end;) {
    const size_t middle = std::midpoint(least, end);
    if (goes_past(middle)) {
      least = middle + 1;
    } else {
      end = middle;
    }
  }
  compiled.Match(whole, start, end, re2::RE2::ANCHOR_BOTH, pieces.data(), static_cast<int>(pieces.size()));
}

}  // namespace

Regex::Regex(std::string_view pattern, std::string_view flags) {
  if (pattern.size() + flags.size() > kMaxPatternBytes)
    throw InvalidRegex("regular expression is too complex");
  thread_local absl::flat_hash_map<std::string, std::shared_ptr<const re2::RE2>> cache;
  std::string key = std::string(flags).append(1, '\0').append(pattern);
  if (const auto found = cache.find(key); found != cache.end()) {
    compiled_ = found->second;
    return;
  }
  compiled_ = CompileRegex(pattern, flags);
  if (cache.size() == kCachedPatternsPerThread) cache.clear();
  cache.emplace(std::move(key), compiled_);
}

bool Regex::Matches(std::string_view text) const {
  CheckSearchCost(*compiled_, text);
  return compiled_->Match({text.data(), text.size()}, 0, text.size(), re2::RE2::UNANCHORED, nullptr, 0);
}

Regex::Match Regex::Find(std::string_view text, size_t start) const {
  CheckSearchCost(*compiled_, text);
  std::vector<re2::StringPiece> pieces(compiled_->NumberOfCapturingGroups() + 1);
  Match match;
  if (start > text.size() ||
      !compiled_->Match({text.data(), text.size()}, start, text.size(), re2::RE2::UNANCHORED, pieces.data(),
                        static_cast<int>(pieces.size()))) {
    return match;
  }
  if (!compiled_->options().longest_match()) Shorten(*compiled_, text, pieces);
  for (const re2::StringPiece& piece : pieces) {
    match.push_back(piece.data() == nullptr ? std::nullopt
                                            : std::optional(std::string_view(piece.data(), piece.size())));
  }
  return match;
}

Value Regex::FirstCapture(std::string_view text) const {
  const Match match = Find(text, 0);
  if (match.empty()) return {};
  const std::optional<std::string_view> capture = match[match.size() > 1 ? 1 : 0];
  return capture ? Value::Text(*capture) : Value();
}

}  // namespace rigor
