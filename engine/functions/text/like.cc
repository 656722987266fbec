// LIKE and ILIKE, and SIMILAR TO as a regular expression.

#include <absl/strings/str_replace.h>

#include "common/error.h"
#include "engine/functions/builtin_functions.h"
#include "engine/functions/text/regex/regex.h"
#include "engine/types/ascii.h"

namespace rigor {
namespace {

class LikeMatcher {
 public:
  LikeMatcher(const Call& call, bool ignore_case)
      : text_(call[0].text()),
        pattern_(call[1].text()),
        bytes_(call.types[0].oid == type::kBytea),
        ignore_case_(ignore_case),
        context_(call.context) {}

  // After a mismatch only the latest % needs to take more of the text, so one backtracking point is enough.
  bool Matches() {
    std::string_view retry_text;
    std::string_view retry_pattern;
    while (!text_.empty()) {
      if (ascii::Take(pattern_, '%')) {
        if (pattern_.empty()) return true;
        retry_text = text_;
        retry_pattern = pattern_;
      } else if (!MatchOne()) {
        if (retry_text.empty()) return false;
        SkipCharacter(retry_text);
        text_ = retry_text;
        pattern_ = retry_pattern;
        context_.Tick();
      }
    }
    return pattern_.find_first_not_of('%') == std::string_view::npos;
  }

 private:
  void SkipCharacter(std::string_view& text) const { text.remove_prefix(bytes_ ? 1 : Utf8Width(text[0])); }

  bool MatchOne() {
    if (pattern_.empty()) return false;
    if (ascii::Take(pattern_, '_')) {
      SkipCharacter(text_);
      return true;
    }
    if (ascii::Take(pattern_, '\\') && pattern_.empty()) {
      throw SqlError(sqlstate::kInvalidEscapeSequence, "LIKE pattern must not end with escape character");
    }
    const bool same = pattern_[0] == text_[0] ||
                      (ignore_case_ && absl::ascii_tolower(pattern_[0]) == absl::ascii_tolower(text_[0]));
    pattern_.remove_prefix(1);
    text_.remove_prefix(1);
    return same;
  }

  std::string_view text_;
  std::string_view pattern_;
  bool bytes_;
  bool ignore_case_;
  const EvalContext& context_;
};

template <bool kIgnoreCase, bool kNegated>
Value Like(const Call& call) {
  return Value::Bool(LikeMatcher(call, kIgnoreCase).Matches() != kNegated);
}

std::string_view EscapeArgument(const Call& call) {
  const std::string_view escape = call.size() > 1 ? call.arguments.back().text() : "\\";
  if ((call.result.oid == type::kBytea ? escape.size() : CountCharacters(escape)) > 1) {
    throw SqlError(sqlstate::kInvalidEscapeSequence, "invalid escape string")
        .Hint("Escape string must be empty or one character.");
  }
  return escape;
}

bool TakeEscape(std::string_view& pattern, std::string_view escape) {
  if (escape.empty() || !pattern.starts_with(escape)) return false;
  pattern.remove_prefix(escape.size());
  return true;
}

// Rewrites a pattern to have the backslash as its escape.
Value LikeEscape(const Call& call) {
  const std::string_view escape = EscapeArgument(call);
  std::string result;
  for (std::string_view rest = call[0].text(); !rest.empty(); rest.remove_prefix(1)) {
    if (TakeEscape(rest, escape) || rest[0] == '\\') result += '\\';
    if (rest.empty()) break;
    result += rest[0];
  }
  return Value::Text(result);
}

std::string_view SimilarToken(const char& c) {
  switch (c) {
    case '%': return ".*";
    case '_': return ".";
    case '(': return "(?:";
    case '\\': return "\\\\";
    case '.': return "\\.";
    case '^': return "\\^";
    case '$': return "\\$";
    default: return {&c, 1};
  }
}

// For the two escaped double quotes that mark the part that SUBSTRING returns.
constexpr std::array<std::string_view, 2> kSimilarSeparators = {"){1,1}?(", "){1,1}(?:"};

std::string SimilarToRegex(std::string_view pattern, std::string_view escape) {
  std::string result = "^(?:";
  size_t separators = 0;
  int open_brackets = 0;
  for (std::string_view rest = pattern; !rest.empty(); rest.remove_prefix(1)) {
    if (!TakeEscape(rest, escape)) {
      result += open_brackets > 0 && rest[0] != '\\' ? rest.substr(0, 1) : SimilarToken(rest[0]);
      if (rest[0] == '[' && (open_brackets == 0 || rest.starts_with("[:"))) ++open_brackets;
      if (rest[0] == ']' && open_brackets > 0) --open_brackets;
    } else if (rest.empty()) {
      break;
    } else if (rest[0] != '"' || open_brackets > 0) {
      result += {'\\', rest[0]};
    } else if (separators < kSimilarSeparators.size()) {
      result += kSimilarSeparators[separators++];
    } else {
      throw SqlError(sqlstate::kInvalidUseOfEscapeCharacter,
                     "SQL regular expression may not contain more than two escape-double-quote separators");
    }
  }
  return result + ")$";
}

Value SimilarToEscape(const Call& call) {
  return Value::Text(SimilarToRegex(call[0].text(), EscapeArgument(call)));
}

Value SimilarSubstring(const Call& call) {
  const std::string pattern = SimilarToRegex(call[1].text(), EscapeArgument(call));
  // What comes before the marked part takes as little as it can.
  const size_t mark = std::min(pattern.find(kSimilarSeparators[0]), pattern.size());
  const std::string lazy = absl::StrReplaceAll(pattern.substr(0, mark), {{".*", ".*?"}});
  return Regex(call[0].text(), lazy + pattern.substr(mark), "", call.context).FirstCapture();
}

constexpr Function kLikeFunctions[] = {
    {"~~", {type::kBytea, type::kBytea}, type::kBool, Like<false, false>},
    {"!~~", {type::kBytea, type::kBytea}, type::kBool, Like<false, true>},
    {"like_escape", {type::kText, type::kText}, type::kText, LikeEscape},
    {"like_escape", {type::kBytea, type::kBytea}, type::kBytea, LikeEscape},
    {"similar_to_escape", {type::kText}, type::kText, SimilarToEscape},
    {"similar_to_escape", {type::kText, type::kText}, type::kText, SimilarToEscape},
    {"substring", {type::kText, type::kText, type::kText}, type::kText, SimilarSubstring},
};

}  // namespace

void AddLikeOperators(FunctionRegistry& registry) {
  registry.Add(kLikeFunctions);
  for (const Oid type : {type::kText, type::kBpchar, type::kName}) {
    registry.Add({"~~", {type, type::kText}, type::kBool, Like<false, false>});
    registry.Add({"!~~", {type, type::kText}, type::kBool, Like<false, true>});
    registry.Add({"~~*", {type, type::kText}, type::kBool, Like<true, false>});
    registry.Add({"!~~*", {type, type::kText}, type::kBool, Like<true, true>});
  }
}

}  // namespace rigor
