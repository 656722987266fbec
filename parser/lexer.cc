#include "parser/lexer.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

#include "common/error.h"
#include "common/utf8.h"
#include "parser/escapes.h"
#include "parser/keywords.h"

namespace rigor::parser {
namespace {

enum class CharClass : uint8_t { kOther, kSpace, kLetter, kDigit, kSymbol };

constexpr auto kCharClasses = [] {
  std::array<CharClass, 256> classes{};
  const auto assign = [&](std::string_view chars, CharClass value) {
    for (const char c : chars) classes[static_cast<uint8_t>(c)] = value;
  };
  assign(" \t\n\r\f", CharClass::kSpace);
  assign("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_", CharClass::kLetter);
  assign("0123456789", CharClass::kDigit);
  assign("~!@#^&|`?+-*/%<>=", CharClass::kSymbol);
  std::fill(classes.begin() + 0x80, classes.end(), CharClass::kLetter);
  return classes;
}();

// An error quotes no more of the text than this.
constexpr size_t kMaxQuotedBytes = 1000;

CharClass ClassOf(char c) { return kCharClasses[static_cast<uint8_t>(c)]; }
bool IsDigit(char c) { return ClassOf(c) == CharClass::kDigit; }
bool IsLetter(char c) { return ClassOf(c) == CharClass::kLetter; }

// Sets the kind and the value of a number from its text.
void ClassifyNumber(Lexeme& number) {
  const char* end = number.text.data() + number.text.size();
  const auto result = std::from_chars(number.text.data(), end, number.integer);
  if (result.ec != std::errc() || result.ptr != end) {
    number.kind = TokenKind::kNumeric;
    number.integer = 0;
    return;
  }
  number.kind = std::in_range<int32_t>(number.integer) ? TokenKind::kInteger : TokenKind::kBigint;
}

}  // namespace

SqlError ErrorNear(std::string_view problem, std::string_view text, size_t begin, size_t end) {
  const std::string_view near = ClipToBytes(text.substr(begin, end - begin), kMaxQuotedBytes);
  return SqlError(sqlstate::kSyntaxError, "{} at or near \"{}\"", problem, near).At(begin);
}

bool Lexeme::IsWord(std::string_view lower_case) const {
  return kind == TokenKind::kWord && text.size() == lower_case.size() &&
         std::ranges::equal(text, lower_case, {}, FoldCase);
}

Lexeme Lexer::Next() {
  SkipSpace();
  const size_t begin = at_;
  if (at_ == text_.size()) return Finish(TokenKind::kEnd, begin);
  const char first = text_[at_];
  switch (ClassOf(first)) {
    case CharClass::kLetter: return ReadWord();
    case CharClass::kDigit: return ReadNumber();
    case CharClass::kSymbol: return ReadOperator();
    case CharClass::kSpace:
    case CharClass::kOther: break;
  }
  if (first == '\'') return ReadString(begin, false);
  if (first == '"') return ReadQuotedName(begin);
  if (first == '$') return ReadDollar();
  if (first == '.' && IsDigit(Peek(1))) return ReadNumber();
  at_ += first == ':' && (Peek(1) == ':' || Peek(1) == '=') ? 2 : 1;
  return Finish(TokenKind::kPunctuation, begin);
}

bool Lexer::JoinNegativeNumber(Lexeme& minus) {
  Lexer ahead = *this;
  ahead.SkipSpace();
  if (!IsDigit(ahead.Peek()) && !(ahead.Peek() == '.' && IsDigit(ahead.Peek(1)))) return false;
  const Lexeme number = ahead.ReadNumber();
  ahead.SkipSpace();
  if (ahead.Peek() == ':' && ahead.Peek(1) == ':') return false;

  at_ = number.end;
  minus.text = number.begin == minus.end ? text_.substr(minus.begin, number.end - minus.begin)
                                         : Keep("-" + std::string(number.text));
  minus.end = number.end;
  ClassifyNumber(minus);
  return true;
}

Lexeme Lexer::Finish(TokenKind kind, size_t begin, std::string_view text) const {
  return {
      .kind = kind, .begin = static_cast<uint32_t>(begin), .end = static_cast<uint32_t>(at_), .text = text};
}

Lexeme Lexer::Finish(TokenKind kind, size_t begin) const {
  return Finish(kind, begin, std::string_view(text_.data() + begin, at_ - begin));
}

std::string_view Lexer::Keep(std::string text) { return decoded_->emplace_front(std::move(text)); }

void Lexer::Fail(std::string_view problem, size_t begin, size_t end) const {
  throw ErrorNear(problem, text_, begin, end);
}

void Lexer::SkipSpace() {
  while (true) {
    const char c = Peek();
    if (ClassOf(c) == CharClass::kSpace) {
      ++at_;
    } else if (c == '-' && Peek(1) == '-') {
      at_ = std::min(text_.find_first_of("\n\r", at_), text_.size());
    } else if (c == '/' && Peek(1) == '*') {
      SkipBlockComment();
    } else {
      return;
    }
  }
}

void Lexer::SkipBlockComment() {
  const size_t begin = at_;
  size_t depth = 0;
  do {
    if (at_ == text_.size()) Fail("unterminated /* comment", begin, at_);
    if (Peek() == '/' && Peek(1) == '*') {
      ++depth;
      at_ += 2;
    } else if (Peek() == '*' && Peek(1) == '/') {
      --depth;
      at_ += 2;
    } else {
      ++at_;
    }
  } while (depth > 0);
}

void Lexer::SkipDigits() {
  while (IsDigit(Peek())) ++at_;
}

Lexeme Lexer::ReadWord() {
  const size_t begin = at_;
  for (char c = Peek(); IsLetter(c) || IsDigit(c) || c == '$';) {
    ++at_;
    c = Peek();
  }
  if (at_ - begin > 1) return Finish(TokenKind::kWord, begin);

  const char prefix = FoldCase(text_[begin]);
  if (Peek() == '\'') {
    if (prefix == 'e') return ReadString(begin, true);
    if (prefix == 'n') return Finish(TokenKind::kWord, begin, "nchar");
    if (prefix == 'b' || prefix == 'x') throw Unsupported("a bit string").At(begin);
  }
  if (prefix == 'u' && Peek() == '&' && (Peek(1) == '\'' || Peek(1) == '"')) return ReadUnicodeQuoted(begin);
  return Finish(TokenKind::kWord, begin);
}

Lexeme Lexer::ReadNumber() {
  const size_t begin = at_;
  SkipDigits();
  if (Peek() == '.' && Peek(1) != '.') {
    ++at_;
    SkipDigits();
  }
  if (FoldCase(Peek()) == 'e') {
    const size_t mark_length = Peek(1) == '+' || Peek(1) == '-' ? 2 : 1;
    if (!IsDigit(Peek(mark_length))) Fail("trailing junk after numeric literal", begin, at_ + mark_length);
    at_ += mark_length;
    SkipDigits();
  }
  if (IsLetter(Peek())) Fail("trailing junk after numeric literal", begin, ReadWord().end);
  Lexeme number = Finish(TokenKind::kNumeric, begin);
  ClassifyNumber(number);
  return number;
}

Lexeme Lexer::ReadOperator() {
  const size_t begin = at_;
  do {
    ++at_;
    const bool comment = (Peek() == '-' && Peek(1) == '-') || (Peek() == '/' && Peek(1) == '*');
    if (comment) break;
  } while (ClassOf(Peek()) == CharClass::kSymbol && at_ - begin <= kMaxIdentifierBytes);

  // So that `a*-b` works, an operator made only of the standard's characters never ends in a sign.
  std::string_view symbol = text_.substr(begin, at_ - begin);
  if (symbol.size() > 1 && symbol.find_first_of("~!@#^&|`?%") == std::string_view::npos) {
    while (symbol.size() > 1 && (symbol.back() == '+' || symbol.back() == '-')) symbol.remove_suffix(1);
    at_ = begin + symbol.size();
  }
  if (symbol.size() > kMaxIdentifierBytes) Fail("operator too long", begin, at_);
  if (symbol == "=>") return Finish(TokenKind::kPunctuation, begin);
  return Finish(TokenKind::kOperator, begin, symbol == "!=" ? "<>" : symbol);
}

Lexeme Lexer::ReadDollar() {
  const size_t begin = at_++;
  if (IsDigit(Peek())) {
    SkipDigits();
    if (IsLetter(Peek())) Fail("trailing junk after parameter", begin, ReadWord().end);
    return Finish(TokenKind::kParameter, begin, text_.substr(begin + 1, at_ - begin - 1));
  }
  while (IsLetter(Peek()) || IsDigit(Peek())) ++at_;
  if (Peek() != '$') {
    at_ = begin + 1;
    return Finish(TokenKind::kPunctuation, begin);
  }
  const size_t body = ++at_;
  const std::string_view tag = text_.substr(begin, body - begin);
  const size_t close = text_.find(tag, body);
  if (close == std::string_view::npos) Fail("unterminated dollar-quoted string", begin, text_.size());
  at_ = close + tag.size();
  return Finish(TokenKind::kString, begin, text_.substr(body, close - body));
}

Lexeme Lexer::ReadQuotedName(size_t begin) {
  std::string earlier;  // What stands before the last doubled quote.
  while (true) {
    const size_t piece_begin = at_ + 1;
    const size_t close = text_.find('"', piece_begin);
    if (close == std::string_view::npos) Fail("unterminated quoted identifier", begin, text_.size());
    const std::string_view piece = text_.substr(piece_begin, close - piece_begin);
    at_ = close + 1;
    if (Peek() == '"') {
      earlier.append(piece).push_back('"');
    } else if (!earlier.empty()) {
      return Finish(TokenKind::kQuotedName, begin, Keep(std::move(earlier.append(piece))));
    } else {
      if (piece.empty()) Fail("zero-length delimited identifier", begin, at_);
      return Finish(TokenKind::kQuotedName, begin, piece);
    }
  }
}

Lexeme Lexer::ReadString(size_t begin, bool backslash_escapes) {
  std::string earlier;  // What stands before the last doubled quote or continuation.
  while (true) {
    const size_t piece_begin = at_ + 1;
    size_t close =
        backslash_escapes ? text_.find_first_of("'\\", piece_begin) : text_.find('\'', piece_begin);
    while (close != std::string_view::npos && text_[close] == '\\')
      close = text_.find_first_of("'\\", close + 2);
    if (close == std::string_view::npos) Fail("unterminated quoted string", begin, text_.size());
    std::string_view piece = text_.substr(piece_begin, close - piece_begin);
    at_ = close + 1;
    if (Peek() == '\'') {
      earlier.append(piece).push_back('\'');
    } else if (ContinuesString()) {
      earlier.append(piece);
    } else {
      if (!earlier.empty()) piece = Keep(std::move(earlier.append(piece)));
      if (backslash_escapes && piece.find('\\') != std::string_view::npos) {
        piece = Keep(DecodeBackslashEscapes(piece, begin));
      }
      return Finish(TokenKind::kString, begin, piece);
    }
  }
}

// Two strings with a line break between them are one. If so, moves to the second's quote.
bool Lexer::ContinuesString() {
  size_t next = at_;
  bool line_break = false;
  while (next < text_.size()) {
    if (ClassOf(text_[next]) == CharClass::kSpace) {
      line_break = line_break || text_[next] == '\n' || text_[next] == '\r';
      ++next;
    } else if (text_[next] == '-' && text_.substr(next).starts_with("--")) {
      next = text_.find_first_of("\n\r", next);
    } else {
      break;
    }
  }
  if (!line_break || next >= text_.size() || text_[next] != '\'') return false;
  at_ = next;
  return true;
}

Lexeme Lexer::ReadUnicodeQuoted(size_t begin) {
  ++at_;
  const Lexeme quoted = Peek() == '"' ? ReadQuotedName(begin) : ReadString(begin, false);
  char escape = '\\';
  Lexer ahead = *this;
  ahead.SkipSpace();
  const Lexeme word{.kind = TokenKind::kWord,
                    .text = text_.substr(ahead.at_, std::string_view("uescape").size())};
  if (word.IsWord("uescape") && ahead.ReadWord().IsWord("uescape")) {
    ahead.SkipSpace();
    if (ahead.Peek() != '\'') Fail("UESCAPE must be followed by a simple string literal", begin, ahead.at_);
    const Lexeme given = ahead.ReadString(ahead.at_, false);
    if (given.text.size() != 1 || given.text.find_first_of("0123456789abcdefABCDEF+'\" \t\n\r\f") == 0) {
      Fail("invalid Unicode escape character", given.begin, given.end);
    }
    escape = given.text[0];
    at_ = ahead.at_;
  }
  return Finish(quoted.kind, begin, Keep(DecodeUnicodeEscapes(quoted.text, escape, begin)));
}

}  // namespace rigor::parser
