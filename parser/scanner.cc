#include "parser/scanner.h"

#include <algorithm>
#include <array>
#include <limits>
#include <utility>

#include "common/bytes.h"
#include "common/utf8.h"
#include "parser/keywords.h"

namespace rigor::parser {
namespace {

constexpr auto kDmlWords =
    std::to_array<std::string_view>({"select", "update", "insert", "delete", "with", "values"});

// Room for a short statement, so that scanning one does not grow a buffer.
constexpr size_t kUsualKeyBytes = 256;
constexpr size_t kUsualTokens = 32;
constexpr size_t kUsualLiterals = 4;

bool StartsDml(const Lexeme& first) {
  return first.Is('(') ||
         std::ranges::any_of(kDmlWords, [&](std::string_view word) { return first.IsWord(word); });
}

bool IsMinus(const Lexeme& token) { return token.kind == TokenKind::kOperator && token.text == "-"; }

// Whether a minus after `previous` can only be a sign.
bool ExpectsOperand(const Lexeme& previous) {
  switch (previous.kind) {
    case TokenKind::kEnd:
    case TokenKind::kOperator: return true;
    case TokenKind::kPunctuation: return !previous.Is(')') && !previous.Is(']');
    case TokenKind::kWord: {
      std::string word(previous.text);
      std::ranges::transform(word, word.begin(), FoldCase);
      return !CanEndOperand(word);
    }
    default: return false;
  }
}

LiteralValue ToLiteralValue(const Lexeme& literal) {
  return {LiteralKindOf(literal.kind), literal.begin, literal.integer, literal.text};
}

std::optional<LiteralValue> ToCell(const Lexeme& token) {
  if (IsLiteral(token.kind)) return ToLiteralValue(token);
  if (token.IsWord("null")) return LiteralValue{ast::LiteralKind::kNull, token.begin, 0, {}};
  if (token.IsWord("true")) return LiteralValue{ast::LiteralKind::kBoolean, token.begin, 1, "true"};
  if (token.IsWord("false")) return LiteralValue{ast::LiteralKind::kBoolean, token.begin, 0, "false"};
  return std::nullopt;
}

SqlError StatementTooLong(size_t limit, std::string_view unit) {
  return SqlError(sqlstate::kStatementTooComplex, "statement has more than {} {}", limit, unit)
      .Hint("Split it into several statements, or load the data with COPY.");
}

}  // namespace

ast::LiteralKind LiteralKindOf(TokenKind kind) {
  switch (kind) {
    case TokenKind::kInteger: return ast::LiteralKind::kInteger;
    case TokenKind::kBigint: return ast::LiteralKind::kBigint;
    case TokenKind::kNumeric: return ast::LiteralKind::kNumeric;
    default: return ast::LiteralKind::kString;
  }
}

Scanner::Scanner(std::string_view text, bool lifting, Waiter* waiter, std::vector<Diagnostic>* notices)
    : source_(std::make_shared<Source>(Source{.text = std::string(text)})),
      lexer_(source_->text, source_->decoded),
      lifting_(lifting),
      waiter_(waiter),
      notices_(notices) {
  if (!std::in_range<uint32_t>(text.size()))
    throw StatementTooLong(std::numeric_limits<uint32_t>::max(), "bytes");
  key_.reserve(kUsualKeyBytes);
}

bool Scanner::Next(ParsedStatement& statement) {
  Lexeme first = lexer_.Next();
  while (first.Is(';')) first = lexer_.Next();
  if (first.kind == TokenKind::kEnd) return false;

  statement_ = &statement;
  const Lexer after_first = lexer_;
  if (!ScanStatement(first, lifting_ && StartsDml(first))) {
    statement = {};
    lexer_ = after_first;
    ScanStatement(first, false);
  }
  statement.source_ = source_;
  statement.text_ = std::string_view(source_->text).substr(first.begin, text_end_ - first.begin);
  return true;
}

bool Scanner::ScanStatement(Lexeme first, bool lift) {
  key_.clear();
  block_cells_ = 0;
  std::vector<uint32_t>& offsets = statement_->token_offsets_;
  offsets.reserve(kUsualTokens);

  Lexeme previous;
  Lexeme token = first;
  for (; token.kind != TokenKind::kEnd && !token.Is(';'); previous = token, token = lexer_.Next()) {
    if (offsets.size() == kMaxTokens) throw StatementTooLong(kMaxTokens, "tokens");
    if (waiter_ != nullptr) waiter_->Tick();
    offsets.push_back(token.begin);

    if (token.kind == TokenKind::kWord) {
      if (previous.Is('.')) token.kind = TokenKind::kMember;
      // SELECT INTO creates a table.
      if (lift && token.IsWord("into") && !previous.IsWord("insert")) return false;
    } else if (IsMinus(token) && ExpectsOperand(previous)) {
      lexer_.JoinNegativeNumber(token);
    } else if (lift && token.Is('(') && (previous.IsWord("values") || previous.IsWord("in")) &&
               TryBlock(token, previous.IsWord("values"))) {
      token.kind = TokenKind::kLiteralBlock;
      continue;
    }
    AddToken(token, lift);
    text_end_ = token.end;
  }
  offsets.push_back(token.begin);
  return true;
}

void Scanner::AddToken(const Lexeme& token, bool lift) {
  if (lift && IsLiteral(token.kind)) {
    key_.push_back(static_cast<char>(static_cast<uint8_t>(token.kind) | kLiftedBit));
    statement_->literals_.reserve(kUsualLiterals);
    statement_->literals_.push_back(ToLiteralValue(token));
    return;
  }
  key_.push_back(static_cast<char>(token.kind));
  if (token.kind == TokenKind::kWord || token.kind == TokenKind::kMember ||
      token.kind == TokenKind::kQuotedName) {
    AddName(token);
  } else {
    AppendSized(key_, token.text);
  }
}

void Scanner::AddName(const Lexeme& name) {
  const bool too_long = name.text.size() > kMaxIdentifierBytes;
  const std::string_view kept = too_long ? ClipToBytes(name.text, kMaxIdentifierBytes) : name.text;
  AppendSized(key_, kept);
  const bool folds = name.kind != TokenKind::kQuotedName;
  if (folds) {
    for (char& c : std::span(key_).last(kept.size())) c = FoldCase(c);
  }
  if (too_long && notices_ != nullptr) {
    std::string whole(name.text);
    if (folds) std::ranges::transform(whole, whole.begin(), FoldCase);
    notices_->push_back({.state = sqlstate::kNameTooLong,
                         .message = fmt::format(R"(identifier "{}" will be truncated to "{}")", whole,
                                                whole.substr(0, kept.size()))});
  }
}

// Takes the list that starts at `open` as a block, if it is long enough and holds only literals. With `rows`
// it is a VALUES list, and otherwise an IN list.
bool Scanner::TryBlock(const Lexeme& open, bool rows) {
  const Lexer start = lexer_;
  const std::string_view rest = std::string_view(source_->text).substr(open.begin);
  const size_t fewest_bytes = kMinBlockRows * std::string_view(rows ? "(1)," : "1,").size() - 1;
  if (rest.size() < fewest_bytes) return false;

  std::vector<LiteralValue> cells;
  bool usable = ReadLiteralList(cells);
  const size_t width = rows ? cells.size() : 1;
  for (Lexer ahead = lexer_; usable && rows && ahead.Next().Is(','); ahead = lexer_) {
    lexer_ = ahead;
    const size_t count_before = cells.size();
    usable = lexer_.Next().Is('(') && ReadLiteralList(cells) && cells.size() - count_before == width;
  }
  if (!usable || cells.size() < kMinBlockRows * width) {
    lexer_ = start;
    return false;
  }

  std::vector<ast::LiteralKinds> columns(width);
  for (size_t row = 0; row < cells.size(); row += width) {
    for (size_t column = 0; column < width; ++column) columns[column].Add(cells[row + column].kind);
  }
  key_.push_back(static_cast<char>(TokenKind::kLiteralBlock));
  AppendVarint(key_, width);
  for (const ast::LiteralKinds kinds : columns) key_.push_back(static_cast<char>(kinds.bits));
  block_cells_ += cells.size();
  statement_->blocks_.push_back(std::move(cells));
  return true;
}

// Reads literals and commas up to a closing bracket. False on meeting anything else.
bool Scanner::ReadLiteralList(std::vector<LiteralValue>& cells) {
  while (true) {
    if (waiter_ != nullptr) waiter_->Tick();
    if (block_cells_ + cells.size() == kMaxBlockCells) throw StatementTooLong(kMaxBlockCells, "literals");
    Lexeme token = lexer_.Next();
    if (IsMinus(token)) lexer_.JoinNegativeNumber(token);
    const std::optional<LiteralValue> cell = ToCell(token);
    if (!cell) return false;
    cells.push_back(*cell);
    const Lexeme after = lexer_.Next();
    text_end_ = after.end;
    if (!after.Is(',')) return after.Is(')');
  }
}

}  // namespace rigor::parser
