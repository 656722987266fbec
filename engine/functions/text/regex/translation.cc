#include "engine/functions/text/regex/translation.h"

#include <algorithm>
#include <utility>

#include "engine/types/ascii.h"

namespace rigor::regex {
namespace {

constexpr size_t kMaxTranslationBytes = size_t{8} << 20;
// RE2 refuses counts within each other whose product is higher.
constexpr int kMaxRe2Count = 1000;

bool IsWordCharacter(char32_t code_point) {
  return code_point < 0x80 && (ascii::IsLetterOrDigit(static_cast<char>(code_point)) || code_point == '_');
}

bool HasOnlyWordCharacters(CodePointRange range) {
  while (range.first <= range.last && IsWordCharacter(range.first)) ++range.first;
  return range.first > range.last;
}

// Whether every match of the node begins, or with `at_end` ends, with a word character.
bool HasWordCharacterAt(const Node& node, bool at_end) {
  const auto has = [&](const Node& part) { return HasWordCharacterAt(part, at_end); };
  switch (node.kind) {
    case Node::Kind::kCharacter:
      return !node.negated && std::ranges::all_of(node.ranges, HasOnlyWordCharacters);
    case Node::Kind::kSequence:
      return !node.parts.empty() && has(at_end ? node.parts.back() : node.parts.front());
    case Node::Kind::kChoice:
    case Node::Kind::kCapture: return std::ranges::all_of(node.parts, has);
    case Node::Kind::kRepeat: return node.least > 0 && has(node.parts[0]);
    case Node::Kind::kAssertion:
    case Node::Kind::kBackReference:
    case Node::Kind::kLookahead:
    case Node::Kind::kLookbehind: break;
  }
  return false;
}

int CountOf(int least, int most) { return std::max(1, most == kUnbounded ? least : most); }

// The highest product of counts within each other, up to kMaxRe2Count.
int NestedCount(const Node& node) {
  int inner = 1;
  for (const Node& part : node.parts) inner = std::max(inner, NestedCount(part));
  return std::min(kMaxRe2Count,
                  inner * (node.kind == Node::Kind::kRepeat ? CountOf(node.least, node.most) : 1));
}

class Translator {
 public:
  Translator(const Node& root, bool backtracks)
      : root_(root), backtracks_(backtracks), memoizes_(!root.Holds(Node::Kind::kBackReference)) {}

  std::optional<Translation> Translate() && {
    WriteStep();
    Write(root_);
    if (backtracks_) WriteCallout(callout::kEnd);
    if (Failed()) return std::nullopt;
    return std::move(result_);
  }

 private:
  bool Failed() const { return failed_ || result_.text.size() > kMaxTranslationBytes; }
  void Append(std::string_view text) { result_.text += text; }
  // For what only PCRE2 can run.
  void AppendBacktracking(std::string_view text) {
    failed_ |= !backtracks_;
    Append(text);
  }
  void WriteCallout(size_t number) { AppendBacktracking(fmt::format("(?C{})", number)); }
  void WriteStep() {
    if (backtracks_) WriteCallout(memoizes_ ? callout::kMemoizedStep : callout::kStep);
  }

  void Write(const Node& node) {
    if (Failed()) return;
    switch (node.kind) {
      case Node::Kind::kCharacter: return WriteCharacter(node);
      case Node::Kind::kAssertion: return WriteAssertion(node.assertion);
      case Node::Kind::kSequence: return WriteSequence(node.parts);
      case Node::Kind::kChoice: return WriteChoice(node.parts);
      case Node::Kind::kCapture: return WriteCapture(node);
      case Node::Kind::kRepeat: return WriteRepeat(node);
      case Node::Kind::kBackReference: return WriteBackReference(node.number);
      case Node::Kind::kLookahead: return WriteLookahead(node);
      case Node::Kind::kLookbehind: return WriteLookbehind(node);
    }
  }

  void WriteCodePoint(char32_t code_point) {
    if (IsWordCharacter(code_point)) {
      result_.text += static_cast<char>(code_point);
    } else {
      Append(fmt::format("\\x{{{:X}}}", static_cast<uint32_t>(code_point)));
    }
  }

  void WriteCharacter(const Node& node) {
    // An escape can name a surrogate or a number beyond Unicode, which no text holds.
    std::vector<CodePointRange> ranges;
    for (const CodePointRange& range : node.ranges) {
      for (const CodePointRange valid : {CodePointRange{1, 0xD7FF}, CodePointRange{0xE000, 0x10FFFF}}) {
        const CodePointRange both{std::max(range.first, valid.first), std::min(range.last, valid.last)};
        if (both.first <= both.last) ranges.push_back(both);
      }
    }
    if (ranges.empty()) return Append(node.negated ? "[^\\x00]" : "\\x00");
    if (!node.negated && ranges.size() == 1 && ranges[0].first == ranges[0].last)
      return WriteCodePoint(ranges[0].first);
    Append(node.negated ? "[^" : "[");
    for (const CodePointRange& range : ranges) {
      WriteCodePoint(range.first);
      if (range.last == range.first) continue;
      Append("-");
      WriteCodePoint(range.last);
    }
    Append("]");
  }

  void WriteAssertion(Assertion assertion) {
    switch (assertion) {
      case Assertion::kTextStart: return Append("\\A");
      case Assertion::kTextEnd: return Append("\\z");
      case Assertion::kLineStart: return Append("(?m:^)");
      case Assertion::kLineEnd: return Append("(?m:$)");
      case Assertion::kWordEdge: return Append("\\b");
      case Assertion::kWordStart: return AppendBacktracking("\\b(?=\\w)");
      case Assertion::kWordEnd: return AppendBacktracking("\\b(?!\\w)");
      // RE2 has \B too, but finds it between the bytes of one character.
      case Assertion::kNotWordEdge: return AppendBacktracking("\\B");
    }
  }

  void WriteSequence(const std::vector<Node>& parts) {
    for (size_t i = 0; i < parts.size(); ++i) {
      const auto asserts = [&](Assertion wanted) {
        return parts[i].kind == Node::Kind::kAssertion && parts[i].assertion == wanted;
      };
      // Where a word character is certain to be on the right side of it, any edge of a word is the wanted
      // one.
      if ((asserts(Assertion::kWordStart) && i + 1 < parts.size() &&
           HasWordCharacterAt(parts[i + 1], false)) ||
          (asserts(Assertion::kWordEnd) && i > 0 && HasWordCharacterAt(parts[i - 1], true))) {
        WriteAssertion(Assertion::kWordEdge);
      } else {
        Write(parts[i]);
      }
    }
  }

  void WriteChoice(const std::vector<Node>& parts) {
    for (const Node& part : parts) {
      Append(&part == parts.data() ? "(?:" : "|");
      Write(part);
    }
    Append(")");
    WriteStep();
  }

  void WriteCapture(const Node& node) {
    if (captures_) result_.slots.push_back({node.number, round_});
    Append(captures_ ? "(" : "(?:");
    Write(node.parts[0]);
    Append(")");
  }

  void WriteBackReference(int group) {
    const auto slot = std::ranges::find(result_.slots, group, &Slot::group);
    AppendBacktracking(slot == result_.slots.end() ? "\\x00"
                                                   : fmt::format("\\g{{{}}}", slot - result_.slots.begin()));
  }

  // PCRE2 leaves a lookahead at its first success, so a place in it that was visited before need not have
  // failed.
  void WriteLookahead(const Node& node) {
    const bool memoized = std::exchange(memoizes_, false);
    AppendBacktracking(node.negated ? "(?!" : "(?=");
    Write(node.parts[0]);
    Append(")");
    memoizes_ = memoized;
  }

  // PCRE2's own lookbehind takes only text of a fixed length.
  void WriteLookbehind(const Node& node) {
    std::vector<const Node*>& known = result_.lookbehinds;
    const auto index = static_cast<size_t>(std::ranges::find(known, &node) - known.begin());
    if (index == known.size()) known.push_back(&node);
    failed_ |= callout::kFirstLookbehind + index > callout::kLast;
    WriteCallout(callout::kFirstLookbehind + index);
  }

  // Only the last round of a repeat captures. As in PostgreSQL, x{m,n} is therefore x{m-1,n-1} without
  // captures, and then x.
  void WriteRepeat(const Node& node) {
    const Node& atom = node.parts[0];
    const bool lazy = node.preference == Preference::kShortest;
    if (node.most == 0) return;
    if (!captures_ || !atom.Holds(Node::Kind::kCapture))
      return WriteCopies(atom, node.least, node.most, lazy);
    const bool is_countable =
        backtracks_ || NestedCount(atom) * CountOf(node.least, node.most) < kMaxRe2Count;
    if (atom.Holds(Node::Kind::kBackReference) ||
        (node.least == 0 && (is_countable || node.most == kUnbounded))) {
      return WriteCounted(atom, node.least, node.most, lazy, true);
    }
    Append("(?:");
    captures_ = false;
    WriteCopies(atom, std::max(node.least - 1, 0), node.most == kUnbounded ? kUnbounded : node.most - 1,
                lazy);
    captures_ = true;
    Write(atom);
    Append(")");
    WriteQuantifier(std::min(node.least, 1), 1, lazy);
  }

  // Writes a high count as several lower ones in a row: for RE2 to stay within its limit, and for PCRE2 to
  // give each round callouts of its own.
  void WriteCopies(const Node& atom, int least, int most, bool lazy) {
    int at_once = kMaxRe2Count;
    if (!backtracks_) at_once /= NestedCount(atom);
    if (backtracks_ && memoizes_ && atom.kind != Node::Kind::kCharacter) at_once = 1;
    while (CountOf(least, most) > at_once && !Failed()) {
      const int required = std::min(least, at_once);
      WriteCounted(atom, required, at_once, lazy, false);
      least -= required;
      if (most != kUnbounded) most -= at_once;
    }
    if (most > 0) WriteCounted(atom, least, most, lazy, false);
  }

  void WriteCounted(const Node& atom, int least, int most, bool lazy, bool marks_round) {
    const size_t outer_round = round_;
    const bool memoized = memoizes_;
    memoizes_ &= CountOf(least, most) == 1;  // Otherwise the outcome also depends on which round it is.
    if (marks_round) {
      result_.slots.push_back({0, round_});
      round_ = result_.slots.size() - 1;
    }
    if (atom.kind == Node::Kind::kCharacter) {
      Write(atom);
    } else {
      Append(marks_round ? "(" : "(?:");
      WriteStep();
      Write(atom);
      Append(")");
    }
    round_ = outer_round;
    memoizes_ = memoized;
    WriteQuantifier(least, most, lazy);
  }

  void WriteQuantifier(int least, int most, bool lazy) {
    if (least == 1 && most == 1) return;
    Append(most == kUnbounded ? fmt::format("{{{},}}", least) : fmt::format("{{{},{}}}", least, most));
    Append(lazy ? "?" : "");
    WriteStep();
  }

  const Node& root_;
  const bool backtracks_;
  bool memoizes_;
  bool captures_ = true;
  size_t round_ = 0;
  bool failed_ = false;
  Translation result_;
};

}  // namespace

std::optional<Translation> TranslateForRe2(const Node& root) { return Translator(root, false).Translate(); }

Translation TranslateForPcre2(const Node& root) {
  std::optional<Translation> translation = Translator(root, true).Translate();
  if (!translation) throw TooComplex();
  return std::move(*translation);
}

}  // namespace rigor::regex
