#include "common/overloaded.h"
#include "engine/plan/bind/expression/expression_binder.h"
#include "engine/plan/bound/keywords.h"
#include "engine/types/ascii.h"

namespace rigor::plan {
namespace {

// A weak name, such as the type of a cast, is replaced by the name that an enclosing expression suggests.
struct Suggestion {
  std::string name;
  bool strong = true;
};

Suggestion Suggest(const ast::Expr& expr);

Suggestion StrongOr(const ast::ExprPtr& expr, std::string weak) {
  Suggestion inner = expr != nullptr ? Suggest(*expr) : Suggestion{"", false};
  return inner.strong ? inner : Suggestion{std::move(weak), false};
}

Suggestion SuggestForQuery(const ast::Query& query) {
  if (const auto* operation = std::get_if<ast::SetOperation>(&query.body)) {
    return SuggestForQuery(*operation->operands.front());
  }
  const auto* select = std::get_if<ast::Select>(&query.body);
  if (select == nullptr) return {"column1"};
  if (select->targets.empty()) return {""};
  const ast::Target& first = select->targets.front();
  return {first.alias.empty() ? SuggestName(*first.expr) : first.alias};
}

Suggestion Suggest(const ast::Expr& expr) {
  return std::visit(
      Overloaded{
          [](const ast::ColumnRef& node) { return Suggestion{node.names.empty() ? "" : node.names.back()}; },
          [](const ast::FieldSelect& node) { return Suggestion{node.field}; },
          [](const ast::Subscript& node) { return Suggest(*node.operand); },
          [](const ast::Collate& node) { return Suggest(*node.operand); },
          [](const ast::Cast& node) { return StrongOr(node.operand, node.type.name.name); },
          [](const ast::Case& node) { return StrongOr(node.otherwise, "case"); },
          [](const ast::FunctionCall& node) { return Suggestion{node.name.name}; },
          [](const ast::ConditionalCall& node) { return Suggestion{ascii::Lower(KeywordOf(node.kind))}; },
          [](const ast::SessionValue& node) { return Suggestion{ascii::Lower(KeywordOf(node.kind))}; },
          [](const ast::ArrayConstructor&) { return Suggestion{"array"}; },
          [](const ast::RowConstructor&) { return Suggestion{"row"}; },
          [](const ast::Subquery& node) {
            if (node.kind == ast::Subquery::Kind::kScalar) return SuggestForQuery(*node.query);
            return Suggestion{node.kind == ast::Subquery::Kind::kExists ? "exists" : "array"};
          },
          [](const auto&) { return Suggestion{"", false}; },
      },
      expr.node);
}

}  // namespace

std::string SuggestName(const ast::Expr& expr) { return Suggest(expr).name; }

}  // namespace rigor::plan
