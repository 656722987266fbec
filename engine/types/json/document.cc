#include "engine/types/json/document.h"

#include <algorithm>
#include <array>
#include <charconv>

#include "engine/types/ascii.h"
#include "engine/types/forms.h"

namespace rigor::json {
namespace {

// Each letter that may follow a backslash, and what it stands for.
constexpr std::string_view kEscapeLetters = "\"\\bfnrt/";
constexpr std::string_view kEscapedCharacters = "\"\\\b\f\n\r\t/";

SqlError InvalidJson(std::string detail) {
  return SqlError(sqlstate::kInvalidTextRepresentation, "invalid input syntax for type json")
      .Detail(std::move(detail));
}

bool IsPlainInString(char c) { return c != '"' && c != '\\' && static_cast<uint8_t>(c) >= ' '; }
bool IsJsonSpace(char c) { return c == ' ' || c == '\n' || c == '\t' || c == '\r'; }
bool IsTokenCharacter(char c) {
  return ascii::IsLetterOrDigit(c) || c == '_' || static_cast<uint8_t>(c) >= 0x80;
}

class DocumentParser {
 public:
  DocumentParser(std::string_view text, int levels) : rest_(text), levels_(levels) {}

  Node ParseWhole() {
    Node root = ParseNode(0);
    ascii::TakeWhile(rest_, IsJsonSpace);
    if (!rest_.empty()) throw Expected("end of input");
    return root;
  }

 private:
  SqlError Expected(std::string_view what) const {
    if (rest_.empty()) return InvalidJson("The input string ended unexpectedly.");
    std::string_view ahead = rest_;
    const std::string_view word = ascii::TakeWhile(ahead, IsTokenCharacter);
    return InvalidJson(fmt::format("Expected {}, but found \"{}\".", what,
                                   Excerpt(word.empty() ? rest_.substr(0, 1) : word)));
  }

  bool TakeMark(char mark) {
    ascii::TakeWhile(rest_, IsJsonSpace);
    return ascii::Take(rest_, mark);
  }

  Node ParseNode(int depth) {
    ascii::TakeWhile(rest_, IsJsonSpace);
    if (rest_.empty()) throw Expected("JSON value");
    const std::string_view start = rest_;
    Node node{.kind = KindOf(rest_)};
    if (node.is_container()) {
      ParseChildren(node, depth);
    } else if (node.kind == Kind::kString) {
      TakeString();
    } else {
      SkipBareToken(node.kind);
    }
    node.text = start.substr(0, start.size() - rest_.size());
    return node;
  }

  void ParseChildren(Node& parent, int depth) {
    if (depth >= kMaxDepth)
      throw SqlError(sqlstate::kStatementTooComplex, "JSON is nested more than {} deep", kMaxDepth);
    const bool is_object = parent.kind == Kind::kObject;
    const char closer = is_object ? '}' : ']';
    parent.expanded = depth < levels_;
    rest_.remove_prefix(1);
    if (TakeMark(closer)) return;
    do {
      if (++nodes_ > kMaxNodes)
        throw SqlError(sqlstate::kProgramLimitExceeded, "JSON has more than {} values", kMaxNodes);
      const std::string_view key = is_object ? TakeKey() : "";
      Node child = ParseNode(depth + 1);
      if (!parent.expanded) continue;
      if (is_object) child.key = Unquote(key);
      parent.children.push_back(std::move(child));
    } while (TakeMark(','));
    if (!TakeMark(closer)) throw Expected(is_object ? R"("," or "}")" : R"("," or "]")");
  }

  std::string_view TakeKey() {
    ascii::TakeWhile(rest_, IsJsonSpace);
    if (!rest_.starts_with('"')) throw Expected("string");
    const std::string_view key = TakeString();
    if (!TakeMark(':')) throw Expected("\":\"");
    return key;
  }

  std::string_view TakeString() {
    const std::string_view start = rest_;
    rest_.remove_prefix(1);
    while (true) {
      ascii::TakeWhile(rest_, IsPlainInString);
      if (ascii::Take(rest_, '"')) return start.substr(0, start.size() - rest_.size());
      const bool escape = ascii::Take(rest_, '\\');
      if (rest_.empty()) throw Expected("the end of the string");
      if (!escape)
        throw InvalidJson(
            fmt::format("Character with value 0x{:02x} must be escaped.", static_cast<int>(rest_[0])));
      SkipEscape();
    }
  }

  void SkipEscape() {
    if (ascii::Take(rest_, 'u')) {
      if (rest_.size() < 4 || !std::ranges::all_of(rest_.substr(0, 4), absl::ascii_isxdigit)) {
        throw InvalidJson(R"("\u" must be followed by four hexadecimal digits.)");
      }
    } else if (kEscapeLetters.find(rest_[0]) == std::string_view::npos) {
      throw InvalidJson(fmt::format(R"(Escape sequence "\{}" is invalid.)", FirstCharacters(rest_, 1)));
    }
    rest_.remove_prefix(1);
  }

  void SkipBareToken(Kind kind) {
    const std::string_view start = rest_;
    if (kind == Kind::kNumber && SkipNumber() && (rest_.empty() || !IsTokenCharacter(rest_[0]))) return;
    ascii::TakeWhile(rest_, IsTokenCharacter);
    const std::string_view token = start.substr(0, start.size() - rest_.size());
    if (token.empty()) throw Expected("JSON value");
    if (token != "true" && token != "false" && token != "null") {
      throw InvalidJson(fmt::format("Token \"{}\" is invalid.", Excerpt(token)));
    }
  }

  bool SkipDigits() { return !ascii::TakeWhile(rest_, ascii::IsDigit).empty(); }

  bool SkipNumber() {
    ascii::Take(rest_, '-');
    if (!ascii::Take(rest_, '0') && !SkipDigits()) return false;
    if (ascii::Take(rest_, '.') && !SkipDigits()) return false;
    if (!ascii::Take(rest_, 'e') && !ascii::Take(rest_, 'E')) return true;
    ascii::TakeSign(rest_);
    return SkipDigits();
  }

  std::string_view rest_;
  int levels_;
  size_t nodes_ = 0;
};

// `rest` begins with the four digits of a \u escape.
char32_t TakeCodeUnit(std::string_view& rest) {
  uint32_t unit = 0;
  std::from_chars(rest.data(), rest.data() + 4, unit, 16);
  rest.remove_prefix(4);
  return unit;
}

char32_t TakeEscapedCodePoint(std::string_view& rest) {
  const char32_t high = TakeCodeUnit(rest);
  if (high == 0) {
    throw SqlError(sqlstate::kUntranslatableCharacter, "unsupported Unicode escape sequence")
        .Detail("\\u0000 cannot be converted to text.");
  }
  if (high < 0xD800 || high > 0xDFFF) return high;
  const char32_t low = ascii::Take(rest, '\\') && ascii::Take(rest, 'u') ? TakeCodeUnit(rest) : 0;
  if (high >= 0xDC00 || low < 0xDC00 || low > 0xDFFF) {
    throw InvalidJson("Unicode low surrogate must follow a high surrogate.");
  }
  return 0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00);
}

}  // namespace

Node Parse(std::string_view text, int levels) { return DocumentParser(text, levels).ParseWhole(); }

Kind KindOf(std::string_view text) {
  ascii::TakeWhile(text, IsJsonSpace);
  switch (text.empty() ? 'n' : text[0]) {
    case '{': return Kind::kObject;
    case '[': return Kind::kArray;
    case '"': return Kind::kString;
    case 'n': return Kind::kNull;
    case 't':
    case 'f': return Kind::kBoolean;
    default: return Kind::kNumber;
  }
}

std::string_view KindName(Kind kind) {
  switch (kind) {
    case Kind::kNull: return "null";
    case Kind::kString: return "string";
    case Kind::kNumber: return "number";
    case Kind::kBoolean: return "boolean";
    case Kind::kArray: return "array";
    case Kind::kObject: break;
  }
  return "object";
}

std::string Unquote(std::string_view literal) {
  std::string_view rest = literal.substr(1, literal.size() - 2);
  std::string text;
  while (true) {
    text += ascii::TakeWhile(rest, IsPlainInString);
    if (!ascii::Take(rest, '\\')) return text;
    if (ascii::Take(rest, 'u')) {
      AppendCodePoint(text, TakeEscapedCodePoint(rest));
    } else {
      text += kEscapedCharacters[kEscapeLetters.find(rest[0])];
      rest.remove_prefix(1);
    }
  }
}

void AppendQuoted(std::string& out, std::string_view text) {
  out += '"';
  while (true) {
    out += ascii::TakeWhile(text, IsPlainInString);
    if (text.empty()) break;
    const size_t known = kEscapedCharacters.find(text[0]);
    out += known == std::string_view::npos ? fmt::format("\\u{:04x}", static_cast<int>(text[0]))
                                           : std::string{'\\', kEscapeLetters[known]};
    text.remove_prefix(1);
  }
  out += '"';
}

}  // namespace rigor::json
