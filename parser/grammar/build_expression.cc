#include <span>

#include "parser/grammar/builder.h"

// Operators and their precedence.
namespace rigor::parser {
namespace {

// Loosest first.
enum class Precedence : uint8_t {
  kOr,
  kAnd,
  kNot,
  kIs,
  kComparison,
  kMatch,  // BETWEEN, IN, LIKE and their kin.
  kEscape,
  kOtherOperator,
  kAdd,
  kMultiply,
  kPower,
  kTimeZone,
  kCollate,
  kSign,
  kCast,
  kOverlaps,
  kTerm,
};

Precedence Tighter(Precedence precedence) { return static_cast<Precedence>(Raw(precedence) + 1); }

// Of an infix or postfix operator.
Precedence PrecedenceOf(const antlr4::Token* op) {
  using enum Precedence;
  if (AsToken(op).index != 0) return kOtherOperator;
  return Choose<Precedence>(op, {{"=", kComparison},  {"and", kAnd},         {"or", kOr},
                                 {"+", kAdd},         {"-", kAdd},           {"*", kMultiply},
                                 {"/", kMultiply},    {"%", kMultiply},      {"<", kComparison},
                                 {">", kComparison},  {"<=", kComparison},   {">=", kComparison},
                                 {"<>", kComparison}, {"::", kCast},         {"is", kIs},
                                 {"isnull", kIs},     {"notnull", kIs},      {"between", kMatch},
                                 {"in", kMatch},      {"like", kMatch},      {"ilike", kMatch},
                                 {"similar", kMatch}, {"escape", kEscape},   {"^", kPower},
                                 {"at", kTimeZone},   {"collate", kCollate}, {"overlaps", kOverlaps}},
                            kOtherOperator);
}

// Whether `a op b op c` is an error.
bool IsNonAssociative(Precedence precedence) {
  return precedence == Precedence::kIs || precedence == Precedence::kComparison ||
         precedence == Precedence::kMatch;
}

// Makes a tree of the flat run of terms and operators that the grammar gives.
class OperatorChain {
 public:
  OperatorChain(Builder& builder, std::span<Sql::StepContext* const> steps)
      : builder_(builder), steps_(steps) {}

  // The expression that starts with `term`, less its first prefix operators, and takes every following
  // operator that binds at least as tightly as `loosest`.
  ast::ExprPtr Take(const Sql::TermContext* term, Precedence loosest, size_t skipped_prefixes = 0) {
    const Builder::Subtree subtree(builder_);
    ast::ExprPtr left = skipped_prefixes < term->prefixes.size() ? TakePrefixed(term, skipped_prefixes)
                                                                 : BuildPrimary(builder_, term);
    std::optional<Precedence> refused;
    while (!steps_.empty()) {
      const Precedence precedence = PrecedenceOf(steps_.front()->op);
      if (precedence < loosest) break;
      const Sql::StepContext* step = Pop();
      if (precedence == refused) throw builder_.SyntaxError(step->start);
      refused =
          step->right != nullptr && IsNonAssociative(precedence) ? std::optional(precedence) : std::nullopt;
      left = Apply(step, precedence, left);
    }
    return left;
  }

 private:
  const Sql::StepContext* Pop() {
    const Sql::StepContext* step = steps_.front();
    steps_ = steps_.subspan(1);
    return step;
  }

  bool NextIs(std::string_view op) const { return !steps_.empty() && Is(steps_.front()->op, op); }

  template <typename Node>
  ast::ExprPtr Make(Node&& node, const Sql::StepContext* step, const ast::ExprPtr& left) {
    return builder_.MakeExpr({std::forward<Node>(node), PositionOf(step->start), left->start});
  }

  ast::ExprPtr TakePrefixed(const Sql::TermContext* term, size_t index) {
    const antlr4::Token* op = term->prefixes[index];
    const ast::Position position = PositionOf(op);
    if (Is(op, "not")) {
      return builder_.MakeExpr(
          {ast::Logical{ast::Logical::Kind::kNot, {Take(term, Precedence::kNot, index + 1)}}, position,
           position});
    }
    const Precedence as_infix = PrecedenceOf(op);
    if (as_infix != Precedence::kAdd && as_infix != Precedence::kOtherOperator)
      throw builder_.SyntaxError(op);
    ast::ExprPtr operand =
        Take(term, as_infix == Precedence::kAdd ? Precedence::kSign : Precedence::kAdd, index + 1);
    return builder_.MakeExpr(
        {ast::Operator{builder_.OperatorNameOf(op), nullptr, std::move(operand)}, position, position});
  }

  ast::ExprPtr Apply(const Sql::StepContext* step, Precedence precedence, const ast::ExprPtr& left) {
    if (step->quantified != nullptr) return ApplyQuantified(step, left);
    switch (precedence) {
      case Precedence::kOr:
      case Precedence::kAnd: return ApplyLogical(step, precedence, left);
      case Precedence::kIs: return ApplyIs(step, left);
      case Precedence::kMatch:
        if (Is(step->op, "between")) return ApplyBetween(step, left);
        return Is(step->op, "in") ? ApplyIn(step, left) : ApplyPattern(step, left);
      case Precedence::kEscape: throw builder_.SyntaxError(step->op);
      case Precedence::kTimeZone: return ApplyTimeZone(step, left);
      case Precedence::kCollate:
      case Precedence::kCast: return ApplyCastOrCollate(step, left);
      case Precedence::kOverlaps: return ApplyOverlaps(step, left);
      default: return ApplyOperator(step, Take(step->right, Tighter(precedence)), left);
    }
  }

  ast::OperatorName NameOfOperator(const Sql::StepContext* step) const {
    if (AsToken(step->op).kind == TokenKind::kOperator) return builder_.OperatorNameOf(step->op);
    const auto* symbol = Choose<const char*>(step->op, {{"like", "~~"}, {"ilike", "~~*"}}, "~");
    return {.symbol = std::string(step->negated != nullptr ? "!" : "") + symbol};
  }

  ast::ExprPtr ApplyOperator(const Sql::StepContext* step, ast::ExprPtr right, const ast::ExprPtr& left) {
    return Make(ast::Operator{NameOfOperator(step), left, std::move(right)}, step, left);
  }

  ast::ExprPtr ApplyLogical(const Sql::StepContext* step, Precedence precedence, const ast::ExprPtr& left) {
    ast::Logical chain{precedence == Precedence::kOr ? ast::Logical::Kind::kOr : ast::Logical::Kind::kAnd};
    const auto* bracketed = std::get_if<ast::Logical>(&left->node);
    chain.operands =
        bracketed != nullptr && bracketed->kind == chain.kind ? bracketed->operands : ast::ExprList{left};
    chain.operands.push_back(Take(step->right, Tighter(precedence)));
    while (NextIs(AsToken(step->op).text)) chain.operands.push_back(Take(Pop()->right, Tighter(precedence)));
    return Make(std::move(chain), step, left);
  }

  ast::ExprPtr ApplyIs(const Sql::StepContext* step, const ast::ExprPtr& left) {
    using enum ast::IsTest::Kind;
    const bool negated = step->negated != nullptr || Is(step->op, "notnull");
    if (step->right != nullptr) {
      return Make(ast::IsDistinct{negated, left, Take(step->right, Precedence::kComparison)}, step, left);
    }
    const auto kind = Choose(step->test, {{"true", kTrue}, {"false", kFalse}, {"unknown", kUnknown}}, kNull);
    return Make(ast::IsTest{kind, negated, left}, step, left);
  }

  ast::ExprPtr ApplyBetween(const Sql::StepContext* step, const ast::ExprPtr& left) {
    ast::Between between{step->negated != nullptr, Is(step->symmetry, "symmetric"), left};
    between.low = Take(step->right, Precedence::kIs);
    if (!NextIs("and")) {
      const auto* expr = static_cast<const Rule*>(step->parent);
      throw builder_.SyntaxError(steps_.empty() ? TokenAfter(expr->stop) : steps_.front()->start);
    }
    between.high = Take(Pop()->right, Precedence::kEscape);
    return Make(std::move(between), step, left);
  }

  ast::ExprPtr ApplyIn(const Sql::StepContext* step, const ast::ExprPtr& left) {
    const bool negated = step->negated != nullptr;
    if (step->block != nullptr)
      return Make(ast::InList{negated, left, {}, BuildLiteralBlock(step->block)}, step, left);
    if (step->items != nullptr)
      return Make(ast::InList{negated, left, BuildExprList(builder_, step->items)}, step, left);
    ast::ExprPtr any = Make(
        ast::SubqueryComparison{
            {.symbol = "="}, ast::Quantifier::kAny, left, BuildSubquery(builder_, step->nested)},
        step, left);
    return negated ? Make(ast::Logical{ast::Logical::Kind::kNot, {std::move(any)}}, step, left) : any;
  }

  ast::ExprPtr ApplyPattern(const Sql::StepContext* step, const ast::ExprPtr& left) {
    ast::ExprList arguments{Take(step->right, Precedence::kOtherOperator)};
    if (NextIs("escape")) arguments.push_back(Take(Pop()->right, Precedence::kOtherOperator));
    ast::ExprPtr pattern = arguments.front();
    const bool similar = Is(step->op, "similar");
    if (similar || arguments.size() > 1) {
      ast::FunctionCall call = SystemCall(similar ? "similar_to_escape" : "like_escape", std::move(arguments),
                                          PositionOf(step->start));
      call.sql_syntax = false;
      pattern = Make(std::move(call), step, pattern);
    }
    return ApplyOperator(step, std::move(pattern), left);
  }

  ast::ExprPtr ApplyQuantified(const Sql::StepContext* step, const ast::ExprPtr& left) {
    const Sql::QuantifiedOperandContext* operand = step->quantified;
    const auto quantifier = Is(operand->start, "all") ? ast::Quantifier::kAll : ast::Quantifier::kAny;
    if (operand->array != nullptr) {
      return Make(
          ast::ArrayComparison{NameOfOperator(step), quantifier, left, BuildExpr(builder_, operand->array)},
          step, left);
    }
    return Make(ast::SubqueryComparison{NameOfOperator(step), quantifier, left,
                                        BuildSubquery(builder_, operand->nested)},
                step, left);
  }

  ast::ExprPtr ApplyTimeZone(const Sql::StepContext* step, const ast::ExprPtr& left) {
    return Make(SystemCall("timezone", {Take(step->right, Precedence::kCollate), left}, PositionOf(step->op)),
                step, left);
  }

  ast::ExprPtr ApplyCastOrCollate(const Sql::StepContext* step, const ast::ExprPtr& left) {
    if (step->type != nullptr) return Make(ast::Cast{left, BuildTypeName(builder_, step->type)}, step, left);
    return Make(ast::Collate{left, BuildQualifiedName(builder_, step->name)}, step, left);
  }

  ast::ExprPtr ApplyOverlaps(const Sql::StepContext* step, const ast::ExprPtr& left) {
    ast::ExprList arguments;
    for (const ast::ExprPtr& side : {left, Take(step->right, Precedence::kTerm)}) {
      const auto* period = std::get_if<ast::RowConstructor>(&side->node);
      if (period == nullptr) throw builder_.SyntaxError(step->op);
      if (period->fields.size() != 2) {
        throw builder_.Malformed(step->op,
                                 fmt::format("wrong number of parameters on {} side of OVERLAPS expression",
                                             side == left ? "left" : "right"));
      }
      arguments.insert(arguments.end(), period->fields.begin(), period->fields.end());
    }
    return Make(SystemCall("overlaps", std::move(arguments), PositionOf(step->op)), step, left);
  }

  Builder& builder_;
  std::span<Sql::StepContext* const> steps_;  // Those not yet taken.
};

}  // namespace

ast::ExprPtr BuildExpr(Builder& builder, const Sql::ExprContext* expr) {
  if (expr == nullptr) return nullptr;
  return OperatorChain(builder, expr->steps).Take(expr->first, Precedence::kOr);
}

ast::ExprList BuildExprList(Builder& builder, const Sql::ExprListContext* list) {
  if (list == nullptr) return {};
  return BuildEach(builder, list->items, BuildExpr);
}

ast::ExprPtr BuildTerm(Builder& builder, const Sql::TermContext* term) {
  return OperatorChain(builder, {}).Take(term, Precedence::kTerm);
}

}  // namespace rigor::parser
