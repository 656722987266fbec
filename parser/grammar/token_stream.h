#pragma once

#include <SqlParser.h>

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/error.h"
#include "common/ids.h"
#include "parser/grammar/grammar.h"
#include "parser/lexer.h"

namespace rigor::parser {

using Sql = generated::SqlParser;

class Token final : public antlr4::Token {
 public:
  size_t getType() const override { return type; }
  std::string getText() const override { return std::string(text); }

  // The generated parser needs none of these.
  size_t getLine() const override { return 0; }
  size_t getCharPositionInLine() const override { return 0; }
  size_t getChannel() const override { return DEFAULT_CHANNEL; }
  size_t getTokenIndex() const override { return Raw(position); }
  size_t getStartIndex() const override { return 0; }
  size_t getStopIndex() const override { return 0; }
  antlr4::TokenSource* getTokenSource() const override { return nullptr; }
  antlr4::CharStream* getInputStream() const override { return nullptr; }
  std::string toString() const override { return getText(); }

  // Whether it is this keyword, operator or punctuation.
  bool Is(std::string_view spelling) const { return text == spelling && IsSyntax(); }
  bool IsSyntax() const {
    return kind == TokenKind::kWord || kind == TokenKind::kOperator || kind == TokenKind::kPunctuation;
  }

  size_t type = INVALID_TYPE;  // The grammar's.
  std::string_view text;       // As in the key.
  ast::Position position{};
  // A lifted literal's slot, a block's index, or for OPERATOR(...) one more than the index of its schema.
  uint32_t index = 0;
  TokenKind kind = TokenKind::kEnd;
  bool lifted = false;
};

inline const Token& AsToken(const antlr4::Token* token) { return static_cast<const Token&>(*token); }

// The tokens of a shape's key, with the types that the grammar expects.
class TokenStream final : public antlr4::TokenStream {
 public:
  // Throws 54001 if brackets nest too deeply. What `input` refers to must outlive this.
  explicit TokenStream(const GrammarInput& input);

  // The last is of the kind kEnd.
  std::span<const Token> tokens() const { return tokens_; }
  std::string_view operator_schema(uint32_t index) const { return operator_schemas_[index]; }

  SqlError SyntaxError(const Token& token) const;

  void consume() override;
  size_t LA(ssize_t distance) override { return At(distance).type; }
  antlr4::Token* LT(ssize_t distance) override { return &At(distance); }
  size_t index() override { return next_; }
  void seek(size_t index) override { next_ = index; }
  size_t size() override { return tokens_.size(); }
  antlr4::Token* get(size_t index) const override { return const_cast<Token*>(&tokens_[index]); }

  // The generated parser needs none of these.
  ssize_t mark() override { return 0; }
  void release(ssize_t /*marker*/) override {}
  std::string getSourceName() const override { return {}; }
  antlr4::TokenSource* getTokenSource() const override { return nullptr; }
  std::string getText(const antlr4::misc::Interval& /*interval*/) override { return {}; }
  std::string getText() override { return {}; }
  std::string getText(antlr4::RuleContext* /*context*/) override { return {}; }
  std::string getText(antlr4::Token* /*start*/, antlr4::Token* /*stop*/) override { return {}; }

 private:
  // 1 is the next token, and -1 the last that was consumed.
  Token& At(ssize_t distance) {
    const ssize_t place = static_cast<ssize_t>(next_) + (distance > 0 ? distance - 1 : distance);
    return tokens_[std::clamp<ssize_t>(place, 0, std::ssize(tokens_) - 1)];
  }

  void Decode(std::string_view key);
  void Append(const Token& token);
  bool MergeOperatorName();
  void MarkBrackets();
  void MarkContextualWords();
  void Tick() const;

  const ParsedStatement& text_;
  Waiter* waiter_;
  std::vector<Token> tokens_;
  std::vector<std::string_view> operator_schemas_;
  size_t next_ = 0;
};

// 54001, for whatever nests too deeply.
SqlError TooDeep();

}  // namespace rigor::parser
