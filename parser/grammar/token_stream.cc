#include "parser/grammar/token_stream.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <initializer_list>

#include "common/bytes.h"
#include "parser/keywords.h"
#include "parser/scanner.h"

namespace rigor::parser {
namespace {

// The grammar's token for each word and symbol that it quotes, and for the other reserved words.
class TokenTypes {
 public:
  TokenTypes() {
    const Sql parser(nullptr);
    const antlr4::dfa::Vocabulary& vocabulary = parser.getVocabulary();
    for (size_t type = 1; type <= vocabulary.getMaxTokenType(); ++type) {
      const std::string quoted = vocabulary.getLiteralName(type);
      if (!quoted.empty()) types_.emplace(quoted.substr(1, quoted.size() - 2), type);
    }
    for (const Keyword& keyword : Keywords()) {
      if (!keyword.can_name_column()) types_.emplace(keyword.word, Sql::RESERVED);
    }
  }

  size_t Find(std::string_view spelling, size_t otherwise) const {
    const auto found = types_.find(absl::string_view(spelling.data(), spelling.size()));
    return found == types_.end() ? otherwise : found->second;
  }

 private:
  absl::flat_hash_map<std::string, size_t> types_;
};

size_t TypeOf(const Token& token) {
  static const TokenTypes types;
  switch (token.kind) {
    case TokenKind::kWord: return types.Find(token.text, Sql::IDENTIFIER);
    case TokenKind::kOperator: return types.Find(token.text, Sql::OPERATOR);
    case TokenKind::kPunctuation: return types.Find(token.text, Token::INVALID_TYPE);
    case TokenKind::kMember:
    case TokenKind::kQuotedName: return Sql::IDENTIFIER;
    case TokenKind::kParameter: return Sql::PARAMETER;
    case TokenKind::kInteger: return Sql::INTEGER;
    case TokenKind::kBigint:
    case TokenKind::kNumeric: return Sql::NUMBER;
    case TokenKind::kString: return Sql::STRING;
    case TokenKind::kLiteralBlock: return Sql::LITERAL_BLOCK;
    case TokenKind::kEnd: break;
  }
  return Token::EOF;
}

bool IsOneOf(const Token& token, std::initializer_list<std::string_view> spellings) {
  return token.IsSyntax() && std::ranges::find(spellings, token.text) != spellings.end();
}

// `token` is not the last.
bool StartsQuery(const Token* token) {
  return IsOneOf(*token, {"select", "with", "table"}) ||
         (token->Is("values") && (token[1].Is("(") || token[1].kind == TokenKind::kLiteralBlock));
}

bool EndsOperand(const Token& token) {
  if (token.kind == TokenKind::kWord) return CanEndOperand(token.text);
  return !token.IsSyntax() || IsOneOf(token, {")", "]"});
}

// For BETWEEN and ESCAPE, which may also be names. `word` is neither the first token nor the last.
bool IsInfix(const Token* word) {
  return (word[-1].type == Sql::NOT_INFIX || EndsOperand(word[-1])) && word[1].kind != TokenKind::kEnd &&
         !IsOneOf(word[1], {",", ")", "=", "as", "from", "set", "where"});
}

// `word` is not the last token.
size_t TypeInContext(const Token* word, bool is_first) {
  const std::string_view text = word->text;
  const Token& next = word[1];
  if (text == "not" && IsOneOf(next, {"between", "in", "like", "ilike", "similar"})) return Sql::NOT_INFIX;
  if (text == "nulls" && IsOneOf(next, {"first", "last"})) return Sql::NULLS_ORDER;
  if (text == "with" && next.Is("time") && word[2].Is("zone")) return Sql::WITH_TIME;
  if (text == "exists" && next.type == Sql::QUERY_OPEN) return Sql::EXISTS_QUERY;
  if (text == "at" && !(next.Is("time") && word[2].Is("zone"))) return Sql::IDENTIFIER;
  if ((text == "between" || text == "escape") && (is_first || !IsInfix(word))) return Sql::IDENTIFIER;
  if (next.Is("(") && IsOneOf(*word, {"left", "right", "current_schema"})) return Sql::IDENTIFIER;
  return word->type;
}

}  // namespace

SqlError TooDeep() {
  return SqlError(sqlstate::kStatementTooComplex, "statement is nested too deeply")
      .Hint("Use fewer levels of brackets, subqueries, joins or chained operators.");
}

TokenStream::TokenStream(const GrammarInput& input) : text_(input.text), waiter_(input.waiter) {
  Decode(input.key);
  MarkBrackets();
  MarkContextualWords();
}

void TokenStream::Tick() const {
  if (waiter_ != nullptr) waiter_->Tick();
}

void TokenStream::consume() {
  Tick();
  if (next_ + 1 < tokens_.size()) ++next_;
}

void TokenStream::Decode(std::string_view key) {
  tokens_.reserve(text_.token_count());
  uint32_t position = 0;
  uint32_t slot_count = 0;
  uint32_t block_count = 0;
  for (ByteReader reader(key); !reader.empty(); Tick()) {
    const auto tag = reader.Fixed<uint8_t>();
    Token token;
    token.kind = static_cast<TokenKind>(tag & ~kLiftedBit);
    token.lifted = (tag & kLiftedBit) != 0;
    token.position = ast::Position{position++};
    if (!token.lifted) token.text = reader.Sized();
    if (token.lifted) token.index = slot_count++;
    if (token.kind == TokenKind::kLiteralBlock) token.index = block_count++;
    Append(token);
  }
  Token end;
  end.position = ast::Position{position};
  Append(end);
}

void TokenStream::Append(const Token& token) {
  if (token.Is(")") && MergeOperatorName()) return;
  if (!tokens_.empty() && tokens_.back().Is("national") && IsOneOf(token, {"char", "character"})) {
    tokens_.back().text = token.text;
    return;
  }
  tokens_.push_back(token);
  tokens_.back().type = TypeOf(token);
}

// Makes one token of `OPERATOR ( [schema .] symbol`, if that is how the tokens end.
bool TokenStream::MergeOperatorName() {
  const size_t count = tokens_.size();
  if (count < 3 || tokens_.back().kind != TokenKind::kOperator) return false;
  const bool qualified = count >= 5 && tokens_[count - 2].Is(".");
  const size_t first = count - (qualified ? 5 : 3);
  if (!tokens_[first].Is("operator") || !tokens_[first + 1].Is("(")) return false;

  operator_schemas_.push_back(qualified ? tokens_[first + 2].text : std::string_view());
  Token& merged = tokens_[first];
  merged.kind = TokenKind::kOperator;
  merged.type = Sql::OPERATOR;
  merged.text = tokens_.back().text;
  merged.index = operator_schemas_.size();
  tokens_.resize(first + 1);
  return true;
}

// Telling `((SELECT 1) + 1)` from `((SELECT 1) UNION ...)` would take the parser unbounded lookahead.
void TokenStream::MarkBrackets() {
  std::vector<size_t> open;
  for (size_t i = 0; i + 1 < tokens_.size(); ++i) {
    Token& token = tokens_[i];
    if (token.Is("(")) {
      if (open.size() == ast::kMaxTreeDepth) throw TooDeep();
      open.push_back(i);
      if (StartsQuery(&tokens_[i + 1])) token.type = Sql::QUERY_OPEN;
    } else if (token.Is(")") && !open.empty()) {
      const size_t inner = open.back();
      open.pop_back();
      if (tokens_[inner].type == Sql::QUERY_OPEN && !open.empty() && open.back() + 1 == inner &&
          IsOneOf(tokens_[i + 1],
                  {")", "union", "intersect", "except", "order", "limit", "offset", "fetch", "for"})) {
        tokens_[open.back()].type = Sql::QUERY_OPEN;
      }
    } else if (token.Is("in") && !open.empty() && open.back() > 0 &&
               tokens_[open.back() - 1].text == "position") {
      if (tokens_[open.back() - 1].kind == TokenKind::kWord) token.type = Sql::POSITION_IN;
    }
  }
}

void TokenStream::MarkContextualWords() {
  for (size_t i = 0; i + 1 < tokens_.size(); ++i) {
    Token& token = tokens_[i];
    if (token.kind == TokenKind::kWord && token.type != Sql::IDENTIFIER)
      token.type = TypeInContext(&token, i == 0);
  }
}

SqlError TokenStream::SyntaxError(const Token& token) const {
  const size_t offset = text_.OffsetOf(token.position);
  std::forward_list<std::string> decoded;
  const Lexeme written = Lexer(text_.source(), decoded, offset).Next();
  if (written.kind == TokenKind::kEnd)
    return SqlError(sqlstate::kSyntaxError, "syntax error at end of input").At(offset);
  return ErrorNear("syntax error", text_.source(), written.begin, written.end);
}

}  // namespace rigor::parser
