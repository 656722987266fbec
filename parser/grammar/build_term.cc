#include <charconv>

#include "parser/grammar/builder.h"
#include "parser/scanner.h"

// The operands of operators: literals, names, brackets, CASE and the like.
namespace rigor::parser {
namespace {

template <typename Node>
ast::ExprPtr MakeAt(Builder& builder, Node&& node, const antlr4::Token* token) {
  return builder.MakeExpr({std::forward<Node>(node), PositionOf(token), PositionOf(token)});
}

ast::Literal LiteralOf(const Token& token) {
  if (token.Is("null")) return {};
  if (token.kind == TokenKind::kWord) {
    return {.kind = ast::LiteralKind::kBoolean,
            .text = std::string(token.text),
            .integer = token.Is("true") ? 1 : 0};
  }
  ast::Literal literal{.kind = LiteralKindOf(token.kind), .text = std::string(token.text)};
  if (token.lifted) {
    literal.slot = token.index;
  } else if (token.kind == TokenKind::kInteger || token.kind == TokenKind::kBigint) {
    std::from_chars(token.text.data(), token.text.data() + token.text.size(), literal.integer);
  }
  return literal;
}

ast::ExprPtr BuildAtom(Builder& builder, const Token& atom) {
  if (atom.Is("default")) return MakeAt(builder, ast::Default{}, &atom);
  if (atom.kind != TokenKind::kParameter) return MakeLiteral(builder, LiteralOf(atom), &atom);
  ast::Parameter parameter;
  if (std::from_chars(atom.text.data(), atom.text.data() + atom.text.size(), parameter.number).ec !=
      std::errc()) {
    throw builder.ErrorAt(&atom,
                          SqlError(sqlstate::kUndefinedParameter, "there is no parameter ${}", atom.text));
  }
  return MakeAt(builder, parameter, &atom);
}

ast::ExprPtr ApplySubscript(Builder& builder, const ast::ExprPtr& operand,
                            const Sql::SubscriptContext* subscript) {
  if (subscript->lower == nullptr && subscript->colon == nullptr) throw builder.SyntaxError(subscript->stop);
  return builder.MakeExpr({ast::Subscript{operand, BuildExpr(builder, subscript->lower),
                                          BuildExpr(builder, subscript->upper), subscript->colon != nullptr},
                           operand->start, operand->start});
}

ast::ExprPtr ApplySelector(Builder& builder, const ast::ExprPtr& operand,
                           const Sql::SelectorContext* selector) {
  if (selector->index != nullptr) return ApplySubscript(builder, operand, selector->index);
  return builder.MakeExpr({ast::FieldSelect{operand, Is(selector->field, "*") ? "" : TextOf(selector->field)},
                           operand->start, operand->start});
}

ast::ExprPtr BuildTypedLiteral(Builder& builder, const Sql::ReferenceContext* reference) {
  ast::Cast cast{MakeLiteral(builder, LiteralOf(AsToken(reference->literal)), reference->literal),
                 BuildLiteralType(builder, reference)};
  return MakeAt(builder, std::move(cast), reference->start);
}

ast::ExprPtr BuildColumnRef(Builder& builder, const Sql::ReferenceContext* reference, bool star) {
  ast::ColumnRef column{DottedNames(reference->first, reference->rest), star};
  if (star) column.names.pop_back();
  ast::ExprPtr expr = MakeAt(builder, std::move(column), reference->start);
  for (const auto* subscript : reference->selectors) expr = ApplySubscript(builder, expr, subscript);
  return expr;
}

ast::ExprPtr BuildReference(Builder& builder, const Sql::ReferenceContext* reference) {
  for (const antlr4::Token* name : reference->rest) {
    if (Is(name, "*") && name != reference->stop)
      throw builder.Malformed(TokenAfter(name), "improper use of \"*\"");
  }
  if (reference->literal != nullptr) return BuildTypedLiteral(builder, reference);
  if (reference->second_word != nullptr || reference->zone != nullptr) {
    throw builder.SyntaxError(TokenAfter(reference->stop));
  }
  if (reference->arguments == nullptr) return BuildColumnRef(builder, reference, Is(reference->stop, "*"));
  return BuildCall(builder,
                   Qualify(builder, DottedNames(reference->first, reference->rest), reference->start),
                   reference->start, reference->arguments, reference->clauses);
}

ast::ExprPtr BuildSubqueryExpr(Builder& builder, ast::Subquery::Kind kind,
                               const Sql::SubqueryContext* subquery, const antlr4::Token* start) {
  return MakeAt(builder, ast::Subquery{kind, BuildSubquery(builder, subquery)}, start);
}

ast::ExprPtr BuildBracketed(Builder& builder, const Sql::TermContext* term) {
  if (term->nested != nullptr)
    return BuildSubqueryExpr(builder, ast::Subquery::Kind::kScalar, term->nested, term->nested->start);
  if (term->items->items.size() == 1) return BuildExpr(builder, term->items->items.front());
  return MakeAt(builder, ast::RowConstructor{BuildExprList(builder, term->items)},
                &AsToken(term->items->start) - 1);
}

ast::ExprPtr BuildArray(Builder& builder, const Sql::ArrayElementsContext* elements,
                        const antlr4::Token* start) {
  const Builder::Subtree subtree(builder);
  ast::ArrayConstructor array{BuildExprList(builder, elements->items)};
  for (const auto* inner : elements->inner)
    array.elements.push_back(BuildArray(builder, inner, inner->start));
  return MakeAt(builder, std::move(array), start);
}

ast::ExprPtr BuildCase(Builder& builder, const Sql::SpecialFormContext* form) {
  ast::Case choice{.operand = BuildExpr(builder, form->operand)};
  for (size_t i = 0; i < form->conditions.size(); ++i) {
    choice.whens.push_back({BuildExpr(builder, form->conditions[i]), BuildExpr(builder, form->results[i])});
  }
  choice.otherwise = BuildExpr(builder, form->otherwise);
  return MakeAt(builder, std::move(choice), form->start);
}

ast::ExprPtr BuildCast(Builder& builder, const Sql::SpecialFormContext* form) {
  return MakeAt(builder, ast::Cast{BuildExpr(builder, form->operand), BuildTypeName(builder, form->type)},
                form->start);
}

ast::ExprPtr BuildSessionValue(Builder& builder, const Sql::SpecialFormContext* form) {
  using enum ast::SessionValue::Kind;
  ast::SessionValue value{Choose(form->start,
                                 {{"current_date", kCurrentDate},
                                  {"current_time", kCurrentTime},
                                  {"current_timestamp", kCurrentTimestamp},
                                  {"localtime", kLocalTime},
                                  {"localtimestamp", kLocalTimestamp},
                                  {"current_role", kCurrentRole},
                                  {"current_user", kCurrentUser},
                                  {"user", kUser},
                                  {"session_user", kSessionUser},
                                  {"current_catalog", kCurrentCatalog}},
                                 kCurrentSchema)};
  if (form->precision != nullptr) value.precision = BuildUnsigned(builder, form->precision);
  return MakeAt(builder, value, form->start);
}

}  // namespace

ast::ExprPtr BuildPrimary(Builder& builder, const Sql::TermContext* term) {
  if (term->named != nullptr) return BuildReference(builder, term->named);
  if (term->special != nullptr) return BuildSpecialForm(builder, term->special);
  ast::ExprPtr expr =
      term->atom != nullptr ? BuildAtom(builder, AsToken(term->atom)) : BuildBracketed(builder, term);
  for (const auto* selector : term->selectors) expr = ApplySelector(builder, expr, selector);
  return expr;
}

ast::ExprPtr BuildSpecialForm(Builder& builder, const Sql::SpecialFormContext* form) {
  if (Is(form->start, "case")) return BuildCase(builder, form);
  if (form->type != nullptr) return BuildCast(builder, form);
  if (form->elements != nullptr) return BuildArray(builder, form->elements, form->start);
  if (form->nested == nullptr) return BuildSessionValue(builder, form);
  const auto kind = Is(form->start, "array") ? ast::Subquery::Kind::kArray : ast::Subquery::Kind::kExists;
  return BuildSubqueryExpr(builder, kind, form->nested, form->start);
}

ast::ExprPtr MakeLiteral(Builder& builder, ast::Literal literal, const antlr4::Token* token) {
  const Builder::Subtree subtree(builder);
  return MakeAt(builder, std::move(literal), token);
}

ast::LiteralBlock BuildLiteralBlock(const antlr4::Token* block) {
  ast::LiteralBlock built{.index = AsToken(block).index};
  for (const char bits : AsToken(block).text) built.columns.push_back({static_cast<uint8_t>(bits)});
  return built;
}

const Sql::IdentifierContext* LoneName(const Sql::TermContext* term) {
  return term->named != nullptr && term->start == term->stop ? term->named->first : nullptr;
}

}  // namespace rigor::parser
