#include "parser/grammar/builder.h"

#include <algorithm>

namespace rigor::parser {

Builder::Subtree::Subtree(Builder& builder) : builder_(builder), sibling_height_(builder.height_) {
  if (builder.depth_ == ast::kMaxTreeDepth) throw TooDeep();
  ++builder.depth_;
  builder.height_ = 0;
}

Builder::Subtree::~Subtree() {
  --builder_.depth_;
  builder_.height_ = std::max(builder_.height_, sibling_height_);
}

void Builder::AddLevel() {
  if (++height_ > ast::kMaxTreeDepth) throw TooDeep();
  if (waiter_ != nullptr) waiter_->Tick();
}

ast::ExprPtr Builder::MakeExpr(ast::Expr&& expr) {
  AddLevel();
  return Share(std::move(expr));
}

std::string_view Builder::Pin(const antlr4::Token* literal) {
  const Token& token = AsToken(literal);
  if (!token.lifted) return token.text;
  pinned_slots_.push_back(token.index);
  return text_.literals()[token.index].text;
}

ast::OperatorName Builder::OperatorNameOf(const antlr4::Token* symbol) const {
  const Token& token = AsToken(symbol);
  return {token.index == 0 ? std::string() : std::string(tokens_.operator_schema(token.index - 1)),
          TextOf(symbol)};
}

SqlError Builder::ErrorAt(const antlr4::Token* token, SqlError error) const {
  return std::move(error).At(text_.OffsetOf(PositionOf(token)));
}

SqlError Builder::Malformed(const antlr4::Token* token, std::string message) const {
  return ErrorAt(token, SqlError(sqlstate::kSyntaxError, std::move(message)));
}

}  // namespace rigor::parser
