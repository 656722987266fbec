#include "engine/functions/text/regex/syntax.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "common/utf8.h"
#include "engine/types/ascii.h"

namespace rigor::regex {
namespace {

using Ranges = std::vector<CodePointRange>;

constexpr int kMaxCount = 255;
constexpr char32_t kMaxEscapedValue = 0x7FFFFFFE;

struct Flags {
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

// The classes of the C locale. Each pair of bytes is a range, and they ascend.
struct CharacterClass {
  std::string_view name;
  std::string_view bounds;
  char escape = 0;
};

constexpr CharacterClass kCharacterClasses[] = {
    {"alnum", "09AZaz"},
    {"alpha", "AZaz"},
    {"ascii", "\x01\x7F"},
    {"blank", "\t\t  "},
    {"cntrl", "\x01\x1F\x7F\x9F"},
    {"digit", "09", 'd'},
    {"graph", "!~"},
    {"lower", "az"},
    {"print", " ~"},
    {"punct", "!/:@[`{~"},
    {"space", "\t\r  ", 's'},
    {"upper", "AZ"},
    {"word", "09AZ__az", 'w'},
    {"xdigit", "09AFaf"},
};

constexpr std::pair<char, char32_t> kCharacterEscapes[] = {{'a', 7},    {'b', 8},    {'B', '\\'},
                                                           {'e', 27},   {'f', '\f'}, {'n', '\n'},
                                                           {'r', '\r'}, {'t', '\t'}, {'v', '\v'}};

constexpr std::pair<std::string_view, Assertion> kAssertionTokens[] = {
    {"\\A", Assertion::kTextStart},     {"\\Z", Assertion::kTextEnd},    {"\\m", Assertion::kWordStart},
    {"[[:<:]]", Assertion::kWordStart}, {"\\M", Assertion::kWordEnd},    {"[[:>:]]", Assertion::kWordEnd},
    {"\\y", Assertion::kWordEdge},      {"\\Y", Assertion::kNotWordEdge}};

Ranges RangesOf(const CharacterClass& named) {
  Ranges ranges;
  for (size_t i = 0; i < named.bounds.size(); i += 2) {
    ranges.push_back({static_cast<uint8_t>(named.bounds[i]), static_cast<uint8_t>(named.bounds[i + 1])});
  }
  return ranges;
}

// Requires that the ranges ascend.
Ranges Complement(const Ranges& ranges) {
  Ranges rest{{0, kMaxEscapedValue}};
  for (const CodePointRange& range : ranges) {
    rest.back().last = range.first - 1;
    rest.push_back({range.last + 1, kMaxEscapedValue});
  }
  return rest;
}

Node Character(Ranges ranges, bool negated = false) {
  return {.kind = Node::Kind::kCharacter, .negated = negated, .ranges = std::move(ranges)};
}

Node Around(Node::Kind kind, Node part) {
  Node node{.kind = kind, .preference = part.preference};
  node.parts.push_back(std::move(part));
  return node;
}

SqlError BadEscape() { return InvalidRegex("invalid escape \\ sequence"); }
SqlError BadQuantifier() { return InvalidRegex("quantifier operand invalid"); }
SqlError BadCount() { return InvalidRegex("invalid repetition count(s)"); }
SqlError BadRange() { return InvalidRegex("invalid character range"); }
SqlError OpenBrackets() { return InvalidRegex("brackets [] not balanced"); }
SqlError OpenParentheses() { return InvalidRegex("parentheses () not balanced"); }

class Parser {
 public:
  Parser(std::string_view pattern, Flags flags) : rest_(pattern), flags_(flags) {}

  Pattern Read() {
    TakeEmbeddedFlags();
    Node root = flags_.literal ? TakeLiteralText() : TakeChoice();
    if (!rest_.empty()) throw OpenParentheses();
    return {std::move(root), static_cast<int>(group_is_closed_.size()), flags_.ignore_case};
  }

 private:
  bool Take(std::string_view token) {
    if (!rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  char32_t TakeCodePoint() {
    const char32_t code_point = FirstCodePoint(rest_);
    rest_.remove_prefix(Utf8Width(rest_[0]));
    return code_point;
  }

  void CountNode() {
    if (++node_count_ > kMaxPatternNodes) throw TooComplex();
  }

  void TakeEmbeddedFlags() {
    if (flags_.literal) return;
    flags_.literal = !Take("***:") && Take("***=");
    if (flags_.literal || rest_.size() < 3 || !ascii::IsLetter(rest_[2]) || !Take("(?")) return;
    for (const char flag : ascii::TakeWhile(rest_, ascii::IsLetter)) {
      if (flag == 'g' || !flags_.Set(flag)) throw InvalidRegex("invalid embedded option");
    }
    if (!Take(")")) throw InvalidRegex("invalid embedded option");
  }

  Node TakeLiteralText() {
    Node text;
    while (!rest_.empty()) {
      CountNode();
      const char32_t code_point = TakeCodePoint();
      text.parts.push_back(Character({{code_point, code_point}}));
    }
    return text;
  }

  void SkipLayout() {
    while (flags_.expanded) {
      ascii::TakeWhile(rest_, ascii::IsSpace);
      if (!Take("#")) return;
      ascii::TakeWhile(rest_, [](char c) { return c != '\n'; });
    }
  }

  void SkipLayoutAndComments() {
    for (SkipLayout(); Take("(?#"); SkipLayout()) {
      ascii::TakeWhile(rest_, [](char c) { return c != ')'; });
      Take(")");
    }
  }

  Node TakeChoice() {
    Node first = TakeSequence();
    if (!rest_.starts_with('|')) return first;
    Node choice = Around(Node::Kind::kChoice, std::move(first));
    choice.preference = Preference::kLongest;
    while (Take("|")) choice.parts.push_back(TakeSequence());
    return choice;
  }

  Node TakeSequence() {
    CountNode();
    Node sequence;
    for (SkipLayoutAndComments(); !rest_.empty() && rest_[0] != '|' && rest_[0] != ')';
         SkipLayoutAndComments()) {
      CountNode();
      std::optional<Node> constraint = TakeConstraint();
      const Node& part =
          sequence.parts.emplace_back(constraint ? std::move(*constraint) : Quantified(TakeAtom()));
      if (sequence.preference == Preference::kNone) sequence.preference = part.preference;
    }
    return sequence;
  }

  // After the opening parenthesis.
  Node TakeGroup() {
    if (++depth_ > kMaxGroupDepth) throw TooComplex();
    Node inside = TakeChoice();
    if (!Take(")")) throw OpenParentheses();
    --depth_;
    return inside;
  }

  // What matches no text, and so takes no quantifier.
  std::optional<Node> TakeConstraint() {
    const auto asserting = [](Assertion assertion) {
      return Node{.kind = Node::Kind::kAssertion, .assertion = assertion};
    };
    if (Take("^"))
      return asserting(flags_.anchors_at_newline ? Assertion::kLineStart : Assertion::kTextStart);
    if (Take("$")) return asserting(flags_.anchors_at_newline ? Assertion::kLineEnd : Assertion::kTextEnd);
    for (const auto& [token, assertion] : kAssertionTokens) {
      if (Take(token)) return asserting(assertion);
    }
    for (const std::string_view token : {"(?=", "(?!", "(?<=", "(?<!"}) {
      if (!Take(token)) continue;
      const bool was_in_lookaround = std::exchange(in_lookaround_, true);
      Node lookaround =
          Around(token[2] == '<' ? Node::Kind::kLookbehind : Node::Kind::kLookahead, TakeGroup());
      in_lookaround_ = was_in_lookaround;
      lookaround.negated = token.back() == '!';
      lookaround.preference = Preference::kNone;
      return lookaround;
    }
    return std::nullopt;
  }

  Node TakeAtom() {
    if (Take("(?:")) return TakeGroup();
    if (Take("(")) return in_lookaround_ ? TakeGroup() : TakeCapture();
    if (Take("[")) return TakeBrackets();
    if (Take(".")) return Character(flags_.stops_at_newline ? Ranges{{'\n', '\n'}} : Ranges{}, true);
    if (Take("*") || Take("+") || Take("?") || TakeOpeningBrace()) throw BadQuantifier();
    const bool escaped = Take("\\");
    if (const CharacterClass* named = escaped ? ClassOfEscape() : nullptr) {
      return Character(RangesOf(*named), TakeCodePoint() != static_cast<char32_t>(named->escape));
    }
    if (const std::optional<int> group = escaped ? TakeGroupNumber() : std::nullopt) {
      if (in_lookaround_ || std::cmp_greater(*group, group_is_closed_.size()) ||
          !group_is_closed_[*group - 1]) {
        throw InvalidRegex("invalid backreference number");
      }
      return {.kind = Node::Kind::kBackReference, .number = *group};
    }
    const char32_t code_point = escaped ? TakeEscapedCharacter() : TakeCodePoint();
    return Character({{code_point, code_point}});
  }

  Node TakeCapture() {
    group_is_closed_.push_back(false);
    const auto number = static_cast<int>(group_is_closed_.size());
    Node capture = Around(Node::Kind::kCapture, TakeGroup());
    capture.number = number;
    group_is_closed_[number - 1] = true;
    return capture;
  }

  // A brace that no digit follows is an ordinary character.
  bool TakeOpeningBrace() {
    const std::string_view before = rest_;
    if (!Take("{")) return false;
    SkipLayout();
    if (!rest_.empty() && ascii::IsDigit(rest_[0])) return true;
    rest_ = before;
    return false;
  }

  std::optional<int> TakeCount() {
    std::optional<int> count;
    for (SkipLayout(); !rest_.empty() && ascii::IsDigit(rest_[0]); SkipLayout()) {
      count = count.value_or(0) * 10 + static_cast<int>(TakeCodePoint() - '0');
      if (*count > kMaxCount) throw BadCount();
    }
    return count;
  }

  Node Quantified(Node atom) {
    SkipLayoutAndComments();
    int least = rest_.starts_with('+') ? 1 : 0;
    int most = rest_.starts_with('?') ? 1 : kUnbounded;
    bool has_preference = true;  // {m} has that of its atom.
    if (TakeOpeningBrace()) {
      least = TakeCount().value();
      has_preference = Take(",");
      most = has_preference ? TakeCount().value_or(kUnbounded) : least;
      if (rest_.empty()) throw InvalidRegex("braces {} not balanced");
      if (!Take("}") || least > most) throw BadCount();
    } else if (!Take("*") && !Take("+") && !Take("?")) {
      return atom;
    }
    const bool lazy = Take("?");
    Node repeat = Around(Node::Kind::kRepeat, std::move(atom));
    repeat.least = least;
    repeat.most = most;
    if (has_preference) repeat.preference = lazy ? Preference::kShortest : Preference::kLongest;
    if (most == 0) repeat.preference = Preference::kNone;
    return repeat;
  }

  // Each of these is called after the backslash.

  const CharacterClass* ClassOfEscape() const {
    if (rest_.empty()) throw BadEscape();
    const auto* found =
        std::ranges::find(kCharacterClasses, absl::ascii_tolower(rest_[0]), &CharacterClass::escape);
    return found != std::end(kCharacterClasses) ? found : nullptr;
  }

  // One digit is always a back reference. Several are one if there is such a group, and otherwise octal.
  std::optional<int> TakeGroupNumber() {
    std::string_view after = rest_;
    const std::string_view digits = ascii::TakeWhile(after, ascii::IsDigit);
    if (digits.empty() || digits[0] == '0') return std::nullopt;
    size_t number = 0;
    for (const char digit : digits) number = std::min(number * 10 + (digit - '0'), kMaxPatternNodes);
    if (digits.size() > 1 && number > group_is_closed_.size()) return std::nullopt;
    rest_ = after;
    return static_cast<int>(number);
  }

  char32_t TakeDigits(int base, size_t least, size_t most, char32_t highest = kMaxEscapedValue) {
    uint64_t value = 0;
    size_t count = 0;
    for (; count < std::min(most, rest_.size()); ++count) {
      const int digit = ascii::HexValue(rest_[count]);
      if (digit < 0 || digit >= base || (base == 8 && value * base + digit > highest)) break;
      value = value * base + digit;
      if (value > highest) throw BadEscape();
    }
    if (count < least) throw BadEscape();
    rest_.remove_prefix(count);
    return static_cast<char32_t>(value);
  }

  char32_t TakeEscapedCharacter() {
    if (!ascii::IsLetterOrDigit(rest_[0])) return TakeCodePoint();
    if (ascii::IsDigit(rest_[0])) return TakeDigits(8, 1, 3, 0xFF);
    if (Take("x")) return TakeDigits(16, 1, kMaxCount);
    if (Take("u")) return TakeDigits(16, 4, 4);
    if (Take("U")) return TakeDigits(16, 8, 8);
    if (rest_.size() > 1 && Take("c")) return TakeCodePoint() & 0x1F;
    for (const auto& [letter, code_point] : kCharacterEscapes) {
      if (ascii::Take(rest_, letter)) return code_point;
    }
    throw BadEscape();
  }

  // After the opening bracket.
  Node TakeBrackets() {
    Node set = Character({}, Take("^"));
    if (set.negated && flags_.stops_at_newline) set.ranges.push_back({'\n', '\n'});
    for (bool first = true; first || !Take("]"); first = false) {
      CountNode();
      if (!first && AtRangeDash()) throw BadRange();
      if (const std::optional<Ranges> ranges = TakeClassInBrackets()) {
        set.ranges.insert(set.ranges.end(), ranges->begin(), ranges->end());
        continue;
      }
      CodePointRange& range = set.ranges.emplace_back();
      range.first = range.last = TakeCharacterInBrackets();
      if (!AtRangeDash()) continue;
      Take("-");
      if (TakeClassInBrackets()) throw BadRange();
      range.last = TakeCharacterInBrackets();
      if (range.last < range.first) throw BadRange();
    }
    return set;
  }

  bool AtRangeDash() const { return rest_.starts_with('-') && !rest_.starts_with("-]"); }

  std::string_view TakeUntil(std::string_view closing) {
    const std::string_view inside = rest_.substr(0, rest_.find(closing));
    rest_.remove_prefix(inside.size());
    if (!Take(closing)) throw OpenBrackets();
    return inside;
  }

  char32_t TakeCollatingElement(std::string_view closing) {
    const std::string_view element = TakeUntil(closing);
    if (element.empty()) throw InvalidRegex("invalid collating element");
    if (element.size() != Utf8Width(element[0]))
      throw Unsupported("a named collating element in a regular expression");
    return FirstCodePoint(element);
  }

  std::optional<Ranges> TakeClassInBrackets() {
    if (Take("[=")) {
      const char32_t code_point = TakeCollatingElement("=]");
      return Ranges{{code_point, code_point}};
    }
    if (Take("[:")) {
      const auto* named = std::ranges::find(kCharacterClasses, TakeUntil(":]"), &CharacterClass::name);
      if (named == std::end(kCharacterClasses)) throw InvalidRegex("invalid character class");
      return RangesOf(*named);
    }
    const std::string_view before = rest_;
    const CharacterClass* named = Take("\\") ? ClassOfEscape() : nullptr;
    if (named == nullptr) {
      rest_ = before;
      return std::nullopt;
    }
    Ranges ranges = RangesOf(*named);
    if (TakeCodePoint() == static_cast<char32_t>(named->escape)) return ranges;
    // The long s and the Kelvin sign fold to s and k, so with them [\W] would match those letters.
    if (flags_.ignore_case && named->escape == 'w')
      ranges.insert(ranges.end(), {{0x17F, 0x17F}, {0x212A, 0x212A}});
    return Complement(ranges);
  }

  char32_t TakeCharacterInBrackets() {
    if (rest_.empty()) throw OpenBrackets();
    if (Take("[.")) return TakeCollatingElement(".]");
    if (!Take("\\")) return TakeCodePoint();
    if (TakeGroupNumber()) throw BadEscape();
    return TakeEscapedCharacter();
  }

  std::string_view rest_;
  Flags flags_;
  std::vector<bool> group_is_closed_;  // For each group that has begun.
  bool in_lookaround_ = false;         // There, parentheses do not capture.
  int depth_ = 0;
  size_t node_count_ = 0;
};

}  // namespace

bool Node::Holds(Kind wanted) const {
  return kind == wanted || std::ranges::any_of(parts, [&](const Node& part) { return part.Holds(wanted); });
}

SqlError InvalidRegex(std::string_view reason) {
  return {sqlstate::kInvalidRegularExpression, "invalid regular expression: {}", reason};
}

SqlError TooComplex() { return InvalidRegex("regular expression is too complex"); }

Pattern Parse(std::string_view pattern, std::string_view flags) {
  Flags parsed;
  for (const char& flag : flags) {
    if (!parsed.Set(flag)) {
      throw SqlError(sqlstate::kInvalidParameterValue, "invalid regular expression option: \"{}\"",
                     std::string_view(&flag, Utf8Width(flag)));
    }
  }
  return Parser(pattern, parsed).Read();
}

}  // namespace rigor::regex
