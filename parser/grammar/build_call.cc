#include <algorithm>
#include <array>

#include "parser/grammar/builder.h"

// Function calls, those with a syntax of their own included, and windows.
namespace rigor::parser {
namespace {

using Arguments = Sql::ArgumentListContext;

// A call whose arguments are separated by words, and the order in which the function takes them.
struct WordedCall {
  std::string_view function;
  std::string_view separators;
  std::string_view order;
};

constexpr auto kWordedCalls = std::to_array<WordedCall>({
    {"extract", "from", "01"},
    {"overlay", "placing from", "012"},
    {"overlay", "placing from for", "0123"},
    {"position", "in", "10"},
    {"substring", "for", "01"},
    {"substring", "for from", "021"},
    {"substring", "from", "01"},
    {"substring", "from for", "012"},
});

// The first token of `arguments` that only an ordinary function or aggregate may have, or null.
const antlr4::Token* FindOrdinarySyntax(const Arguments* arguments, const Sql::CallClausesContext* clauses) {
  if (arguments->star != nullptr) return arguments->star;
  if (Is(arguments->modifier, "distinct") || Is(arguments->modifier, "all")) return arguments->modifier;
  if (!arguments->variadic.empty()) return arguments->variadic.front();
  if (arguments->order != nullptr) return arguments->order->start;
  return clauses == nullptr ? nullptr : clauses->start;
}

void RefuseTrimSyntax(Builder& builder, const Arguments* arguments) {
  if (arguments->modifier != nullptr && !Is(arguments->modifier, "distinct") &&
      !Is(arguments->modifier, "all")) {
    throw builder.SyntaxError(arguments->modifier);
  }
  if (arguments->leading_from != nullptr) throw builder.SyntaxError(arguments->leading_from);
}

void RequireCommas(Builder& builder, std::span<antlr4::Token* const> separators) {
  for (const antlr4::Token* separator : separators) {
    if (!Is(separator, ",")) throw builder.SyntaxError(separator);
  }
}

ast::FunctionCall BuildTrim(Builder& builder, const Arguments* arguments, const antlr4::Token* start) {
  if (arguments->values.empty()) throw builder.SyntaxError(arguments->stop);
  ast::ExprList values = BuildEach(builder, arguments->values, BuildExpr);
  std::span separators(arguments->separators);
  if (arguments->leading_from == nullptr && !separators.empty() && Is(separators.front(), "from")) {
    std::ranges::rotate(values, values.begin() + 1);
    separators = separators.subspan(1);
  }
  RequireCommas(builder, separators);
  const auto* name =
      Choose<const char*>(arguments->modifier, {{"leading", "ltrim"}, {"trailing", "rtrim"}}, "btrim");
  return SystemCall(name, std::move(values), PositionOf(start));
}

ast::ExprPtr BuildExtractField(Builder& builder, const Sql::ExprContext* field) {
  const bool is_word = LoneName(field->first) != nullptr || field->start->getType() == Sql::STRING;
  if (!is_word || field->start != field->stop) throw builder.SyntaxError(field->stop);
  return MakeLiteral(builder,
                     {.kind = ast::LiteralKind::kString, .text = std::string(builder.Pin(field->start))},
                     field->start);
}

// SUBSTRING(s FOR n) starts at 1, and casts n so that it cannot be taken for a pattern.
void CompleteSubstringFor(Builder& builder, ast::ExprList& values, const antlr4::Token* start) {
  const ast::ExprPtr length = values.back();
  values.back() =
      MakeLiteral(builder, {.kind = ast::LiteralKind::kInteger, .text = "1", .integer = 1}, start);
  const ast::TypeName integer{{.schema = "pg_catalog", .name = "int4", .position = length->start}};
  values.push_back(builder.MakeExpr({ast::Cast{length, integer}, length->start, length->start}));
}

const WordedCall* FindWordedCall(const Arguments* arguments, const antlr4::Token* start) {
  if (arguments->separators.empty() || Is(arguments->separators.front(), ",")) return nullptr;
  std::string separators;
  for (const antlr4::Token* word : arguments->separators)
    separators += (separators.empty() ? "" : " ") + TextOf(word);
  const auto* found = std::ranges::find_if(kWordedCalls, [&](const WordedCall& call) {
    return Is(start, call.function) && call.separators == separators;
  });
  return found == kWordedCalls.end() ? nullptr : found;
}

ast::FunctionCall BuildWordedCall(Builder& builder, const WordedCall& form, const Arguments* arguments,
                                  const antlr4::Token* start) {
  ast::ExprList values;
  for (const char place : form.order) {
    const Sql::ExprContext* value = arguments->values[place - '0'];
    values.push_back(form.function == "extract" && place == '0' ? BuildExtractField(builder, value)
                                                                : BuildExpr(builder, value));
  }
  if (form.separators == "for") CompleteSubstringFor(builder, values, start);
  return SystemCall(form.function, std::move(values), PositionOf(start));
}

std::optional<ast::ConditionalCall::Kind> ConditionalKindOf(const antlr4::Token* word) {
  using enum ast::ConditionalCall::Kind;
  return Choose<std::optional<ast::ConditionalCall::Kind>>(
      word, {{"coalesce", kCoalesce}, {"nullif", kNullIf}, {"greatest", kGreatest}, {"least", kLeast}},
      std::nullopt);
}

// A call of an unquoted, unqualified name that the standard reserves. Null for any other.
ast::ExprPtr BuildReservedCall(Builder& builder, const antlr4::Token* start, const Arguments* arguments,
                               const Sql::CallClausesContext* clauses) {
  if (Is(start, "grouping")) throw builder.ErrorAt(start, Unsupported("GROUPING"));
  const WordedCall* worded = FindWordedCall(arguments, start);
  const auto conditional = ConditionalKindOf(start);
  if (worded == nullptr && !conditional && !Is(start, "trim") && !Is(start, "row")) return nullptr;
  if (const antlr4::Token* stray = FindOrdinarySyntax(arguments, clauses)) throw builder.SyntaxError(stray);

  const ast::Position position = PositionOf(start);
  if (Is(start, "trim")) return builder.MakeExpr({BuildTrim(builder, arguments, start), position, position});
  RefuseTrimSyntax(builder, arguments);
  if (worded != nullptr)
    return builder.MakeExpr({BuildWordedCall(builder, *worded, arguments, start), position, position});
  RequireCommas(builder, arguments->separators);
  ast::ExprList values = BuildEach(builder, arguments->values, BuildExpr);
  if (!conditional) return builder.MakeExpr({ast::RowConstructor{std::move(values)}, position, position});
  if (Is(start, "nullif") && values.size() > 2) throw builder.SyntaxError(arguments->separators[1]);
  if (values.size() < (Is(start, "nullif") ? 2U : 1U)) throw builder.SyntaxError(arguments->stop);
  return builder.MakeExpr({ast::ConditionalCall{*conditional, std::move(values)}, position, position});
}

void BuildArguments(Builder& builder, const Arguments* arguments, ast::FunctionCall& call) {
  const auto& values = arguments->values;
  const auto& separators = arguments->separators;
  const antlr4::Token* last_start = nullptr;
  for (size_t i = 0; i < values.size(); ++i) {
    last_start = values[i]->start;
    if (i < separators.size() && (Is(separators[i], "=>") || Is(separators[i], ":="))) {
      if (LoneName(values[i]->first) == nullptr || !values[i]->steps.empty())
        throw builder.SyntaxError(separators[i]);
      call.argument_names.resize(call.arguments.size());
      call.argument_names.push_back(NameOf(values[i++]));
    } else if (!call.argument_names.empty()) {
      throw builder.Malformed(last_start, "positional argument cannot follow named argument");
    }
    call.arguments.push_back(BuildExpr(builder, values[i]));
    if (i < separators.size() && !Is(separators[i], ",")) throw builder.SyntaxError(separators[i]);
  }
  call.variadic = !arguments->variadic.empty();
  if (call.variadic && TokenAfter(arguments->variadic.front()) != last_start) {
    throw builder.SyntaxError(arguments->variadic.front());
  }
}

void BuildCallClauses(Builder& builder, const Sql::CallClausesContext* clauses, ast::FunctionCall& call) {
  if (clauses->within != nullptr) {
    if (!call.order_by.empty())
      throw builder.Malformed(clauses->start, "cannot use multiple ORDER BY clauses with WITHIN GROUP");
    if (call.distinct) throw builder.Malformed(clauses->start, "cannot use DISTINCT with WITHIN GROUP");
    call.within_group = true;
    call.order_by = BuildOrderBy(builder, clauses->within);
  }
  call.filter = BuildExpr(builder, clauses->filter);
  if (const auto* over = clauses->over) {
    call.over = Share(over->spec != nullptr ? BuildWindowSpec(builder, over->spec)
                                            : ast::WindowSpec{.base = NameOf(over->name),
                                                              .bare_name = true,
                                                              .position = PositionOf(over->name->start)});
  }
}

ast::FrameBound BuildFrameBound(Builder& builder, const Sql::FrameBoundContext* bound) {
  using enum ast::FrameBound::Kind;
  if (bound == nullptr || bound->direction == nullptr) return {kCurrentRow};
  const bool preceding = Is(bound->direction, "preceding");
  if (bound->offset == nullptr) return {preceding ? kUnboundedPreceding : kUnboundedFollowing};
  return {preceding ? kPreceding : kFollowing, BuildExpr(builder, bound->offset)};
}

// Null if there is nothing wrong.
const char* FindFrameFault(const ast::Frame& frame, bool has_end) {
  using enum ast::FrameBound::Kind;
  if (frame.start.kind == kUnboundedFollowing) return "frame start cannot be UNBOUNDED FOLLOWING";
  if (frame.end.kind == kUnboundedPreceding) return "frame end cannot be UNBOUNDED PRECEDING";
  if (frame.start.kind <= frame.end.kind) return nullptr;
  if (frame.start.kind == kCurrentRow) return "frame starting from current row cannot have preceding rows";
  return has_end ? "frame starting from following row cannot have preceding rows"
                 : "frame starting from following row cannot end with current row";
}

ast::Frame BuildFrame(Builder& builder, const Sql::FrameClauseContext* clause) {
  using Unit = ast::Frame::Unit;
  using enum ast::Frame::Exclusion;
  ast::Frame frame{
      Choose(clause->start, {{"rows", Unit::kRows}, {"groups", Unit::kGroups}}, Unit::kRange),
      BuildFrameBound(builder, clause->from), BuildFrameBound(builder, clause->to),
      Choose(clause->exclusion, {{"current", kCurrentRow}, {"group", kGroup}, {"ties", kTies}}, kNone)};
  if (const char* fault = FindFrameFault(frame, clause->to != nullptr)) {
    const bool blames_end =
        clause->to != nullptr && frame.start.kind != ast::FrameBound::Kind::kUnboundedFollowing;
    throw builder.ErrorAt((blames_end ? clause->to : clause->from)->start,
                          SqlError(sqlstate::kWindowingError, fault));
  }
  return frame;
}

}  // namespace

ast::FunctionCall SystemCall(std::string_view name, ast::ExprList arguments, ast::Position position) {
  return {.name = {.schema = "pg_catalog", .name = std::string(name), .position = position},
          .arguments = std::move(arguments),
          .sql_syntax = true};
}

ast::ExprPtr BuildCall(Builder& builder, ast::QualifiedName name, const antlr4::Token* start,
                       const Arguments* arguments, const Sql::CallClausesContext* clauses) {
  if (name.schema.empty()) {
    if (ast::ExprPtr reserved = BuildReservedCall(builder, start, arguments, clauses)) return reserved;
  }
  RefuseTrimSyntax(builder, arguments);
  ast::FunctionCall call{.name = std::move(name),
                         .star = arguments->star != nullptr,
                         .distinct = Is(arguments->modifier, "distinct")};
  BuildArguments(builder, arguments, call);
  call.order_by = BuildOrderBy(builder, arguments->order);
  if (clauses != nullptr) BuildCallClauses(builder, clauses, call);
  return builder.MakeExpr({std::move(call), PositionOf(start), PositionOf(start)});
}

ast::WindowSpec BuildWindowSpec(Builder& builder, const Sql::WindowSpecContext* spec) {
  ast::WindowSpec window{.base = NameOf(spec->base),
                         .partition_by = BuildExprList(builder, spec->partition),
                         .order_by = BuildOrderBy(builder, spec->order),
                         .position = PositionOf(spec->start)};
  if (spec->frame != nullptr) window.frame = BuildFrame(builder, spec->frame);
  return window;
}

}  // namespace rigor::parser
