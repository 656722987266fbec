#pragma once

#include <cstddef>
#include <cstdint>
#include <forward_list>
#include <string>
#include <string_view>

#include "common/error.h"

namespace rigor::parser {

enum class TokenKind : uint8_t {
  kEnd,
  kWord,    // Unquoted, so it may be a keyword.
  kMember,  // An unquoted word after a dot, which is never a keyword.
  kQuotedName,
  kParameter,
  kOperator,
  kPunctuation,
  kInteger,
  kBigint,
  kNumeric,
  kString,
  kLiteralBlock,  // Made by the scanner, not by the lexer.
};

inline bool IsNumber(TokenKind kind) { return kind >= TokenKind::kInteger && kind <= TokenKind::kNumeric; }
inline bool IsLiteral(TokenKind kind) { return IsNumber(kind) || kind == TokenKind::kString; }
inline char FoldCase(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + ('a' - 'A')) : c; }

struct Lexeme {
  TokenKind kind = TokenKind::kEnd;
  uint32_t begin = 0;
  uint32_t end = 0;
  // Without quotes, escapes or a parameter's dollar sign. A word keeps its letter case.
  std::string_view text;
  int64_t integer = 0;  // Of a kInteger or kBigint.

  bool Is(char punctuation) const {
    return kind == TokenKind::kPunctuation && text.size() == 1 && text[0] == punctuation;
  }
  bool IsWord(std::string_view lower_case) const;
};

// 42601: "<problem> at or near ...", quoting `text` from `begin` to `end`.
SqlError ErrorNear(std::string_view problem, std::string_view text, size_t begin, size_t end);

// Cuts SQL text into lexemes by PostgreSQL's rules. A copy remembers a place to return to.
class Lexer {
 public:
  // Text that had to be rewritten goes to `decoded`. Both must outlive the lexemes.
  Lexer(std::string_view text, std::forward_list<std::string>& decoded, size_t offset = 0)
      : text_(text), decoded_(&decoded), at_(offset) {}

  // Gives kEnd at the end, again and again. Throws SqlError, with an offset.
  Lexeme Next();

  // If a number follows that binds no tighter than `minus`, the last lexeme, makes the two one.
  bool JoinNegativeNumber(Lexeme& minus);

 private:
  char Peek(size_t ahead = 0) const { return at_ + ahead < text_.size() ? text_[at_ + ahead] : '\0'; }
  Lexeme Finish(TokenKind kind, size_t begin, std::string_view text) const;
  Lexeme Finish(TokenKind kind, size_t begin) const;
  std::string_view Keep(std::string text);
  [[noreturn]] void Fail(std::string_view problem, size_t begin, size_t end) const;

  void SkipSpace();
  void SkipBlockComment();
  void SkipDigits();
  Lexeme ReadWord();
  Lexeme ReadNumber();
  Lexeme ReadOperator();
  Lexeme ReadDollar();
  Lexeme ReadQuotedName(size_t begin);
  Lexeme ReadString(size_t begin, bool backslash_escapes);
  Lexeme ReadUnicodeQuoted(size_t begin);
  bool ContinuesString();

  std::string_view text_;
  std::forward_list<std::string>* decoded_;
  size_t at_;
};

}  // namespace rigor::parser
