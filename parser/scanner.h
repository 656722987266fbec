#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/error.h"
#include "common/waiter.h"
#include "parser/lexer.h"
#include "parser/parsed_statement.h"

namespace rigor::parser {

// Limits on one statement. Beyond them is 54001. A literal block counts as one token.
inline constexpr size_t kMaxTokens = 2'000'000;
inline constexpr size_t kMaxBlockCells = 10'000'000;  // Of all its blocks together.

// A VALUES or IN list of literals becomes a block once it has this many rows.
inline constexpr size_t kMinBlockRows = 8;

// A shape's key is its tokens, one after another: a byte for the TokenKind, and then the sized text. A lifted
// literal has kLiftedBit in that byte and no text. A block's text is the LiteralKinds of each column.
inline constexpr uint8_t kLiftedBit = 0x80;

// Splits a text into statements, and each of those into a shape's key and the literals that are lifted out.
class Scanner {
 public:
  // Without `lifting`, every literal stays in the key. `waiter` and `notices` may be null.
  Scanner(std::string_view text, bool lifting, Waiter* waiter, std::vector<Diagnostic>* notices);

  // Fills in all of the next statement but its shape. False if there is none. `statement` must be new.
  bool Next(ParsedStatement& statement);

  // Of the last statement.
  std::string_view key() const { return key_; }

 private:
  // Returns false if it finds that the statement's literals must not be lifted after all.
  bool ScanStatement(Lexeme first, bool lift);
  void AddToken(const Lexeme& token, bool lift);
  void AddName(const Lexeme& name);
  bool TryBlock(const Lexeme& open, bool rows);
  bool ReadLiteralList(std::vector<LiteralValue>& cells);

  std::shared_ptr<Source> source_;
  Lexer lexer_;
  bool lifting_;
  Waiter* waiter_;
  std::vector<Diagnostic>* notices_;

  ParsedStatement* statement_ = nullptr;
  std::string key_;
  uint32_t text_end_ = 0;
  size_t block_cells_ = 0;
};

ast::LiteralKind LiteralKindOf(TokenKind kind);

}  // namespace rigor::parser
