#include <algorithm>

#include "engine/plan/bind/core/ctid.h"
#include "engine/plan/bind/core/literals.h"
#include "engine/plan/bind/expression/expression_binder.h"
#include "engine/plan/bind/expression/missing.h"
#include "engine/plan/bind/query/query_binder.h"
#include "engine/types/numeric/numeric.h"

namespace rigor::plan {
namespace {

bool IsWrittenRow(const Expr& expr) {
  const auto* row = expr.As<RowConstructor>();
  return row != nullptr && !row->whole_row;
}

bool IsNullLiteral(const ast::Expr& expr) {
  const auto* literal = std::get_if<ast::Literal>(&expr.node);
  return literal != nullptr && literal->kind == ast::LiteralKind::kNull;
}

ExprPtr Combine(bool all, const ExprList& conditions) {
  return all ? MakeAnd(conditions) : MakeOr(conditions);
}

void CheckWidth(const BindState& state, size_t wanted, const Query& query, ast::Position position) {
  if (query.width == wanted) return;
  state.Fail(position, SqlError(sqlstate::kSyntaxError, "subquery has too {} columns",
                                query.width > wanted ? "many" : "few"));
}

void CheckRowLengths(const BindState& state, const ExprList& left, const ExprList& right,
                     ast::Position position) {
  if (left.size() == right.size()) return;
  state.Fail(position, SqlError(sqlstate::kSyntaxError, "unequal number of entries in row expressions"));
}

}  // namespace

const std::string& ExpressionBinder::SymbolOf(const ast::OperatorName& name, ast::Position position) {
  if (name.schema.empty() || name.schema == "pg_catalog") return name.symbol;
  state_.At(position, [&] { state_.scope().GetSchema(name.schema); });
  state_.Fail(position, SqlError(sqlstate::kUndefinedFunction, "operator does not exist: {}.{}", name.schema,
                                 name.symbol));
}

Candidate ExpressionBinder::ChooseOperator(const std::string& symbol, const TypeList& operands,
                                           ast::Position position) {
  const TypeRules& types = state_.types();
  std::vector<Candidate> best = types.ChooseOperator(state_.environment().functions, symbol, operands);
  if (best.size() == 1) {
    Candidate& chosen = best.front();
    if (state_.notes().reads_ctid) chosen.function = CheckedForCtids(state_.environment(), chosen.function);
    return std::move(chosen);
  }
  if (const auto refusal = RefusalOfMissing(symbol)) state_.Fail(position, *refusal);

  const bool prefix = operands.size() == 1;
  const std::string written =
      (prefix ? "" : types.NameOf(operands.front()) + " ") + symbol + " " + types.NameOf(operands.back());
  if (!best.empty()) {
    state_.Fail(position,
                SqlError(sqlstate::kAmbiguousFunction, "operator is not unique: {}", written)
                    .Hint("Could not choose a best candidate operator. You might need to add explicit "
                          "type casts."));
  }
  state_.Fail(position,
              SqlError(sqlstate::kUndefinedFunction, "operator does not exist: {}", written)
                  .Hint(prefix ? "No operator matches the given name and argument type. You might need "
                                 "to add an explicit type cast."
                               : "No operator matches the given name and argument types. You might need "
                                 "to add explicit type casts."));
}

ResolvedCall ExpressionBinder::ResolveOperator(const std::string& symbol, ExprList operands,
                                               ast::Position position) {
  TypeList types;
  for (const ExprPtr& operand : operands) types.push_back(operand->type.oid);
  return CastArguments(ChooseOperator(symbol, types, position), std::move(operands), position);
}

Candidate ExpressionBinder::ChooseComparison(const std::string& symbol, Oid left, Oid right,
                                             ast::Position position) {
  const TypeList actual{left, right};
  Candidate chosen = ChooseOperator(symbol, actual, position);
  if (chosen.function->result != type::kBool) {
    state_.Fail(position,
                SqlError(sqlstate::kWrongObjectType, "operator {} must yield type boolean here", symbol));
  }
  const PolymorphicTypes polymorphic = state_.types().Unify(chosen.declared, actual).value();
  for (Oid& declared : chosen.declared) declared = state_.types().Resolve(declared, polymorphic);
  return chosen;
}

// An ordering becomes a <= x AND (a < x OR ...), which lets an index on the first field serve it.
ExprPtr ExpressionBinder::CompareRows(const std::string& symbol, const ExprList& left, const ExprList& right,
                                      ast::Position position) {
  CheckRowLengths(state_, left, right, position);
  if (left.empty()) {
    state_.Fail(position, SqlError(sqlstate::kFeatureNotSupported, "cannot compare rows of zero length"));
  }
  const auto compare = [&](const std::string& by, size_t i) {
    return state_.CoerceArgument(MakeOperator(by, left[i], right[i], position), type::kBool,
                                 "a row comparison");
  };
  ExprList pairs;
  for (size_t i = 0; i < left.size(); ++i) pairs.push_back(compare(symbol, i));
  if (symbol == "=" || symbol == "<>" || pairs.size() == 1) return Combine(symbol == "=", pairs);
  if (symbol != "<" && symbol != "<=" && symbol != ">" && symbol != ">=") {
    state_.Fail(position,
                SqlError(sqlstate::kFeatureNotSupported,
                         "could not determine interpretation of row comparison operator {}", symbol));
  }
  if (AnyVolatile(left) || AnyVolatile(right)) return CompareRowsOnce(symbol, left, right, position);
  const std::string strictly = symbol.substr(0, 1);
  ExprPtr result = pairs.back();
  for (size_t i = left.size() - 1; i-- > 0;) {
    result = MakeAnd({compare(strictly + "=", i), MakeOr({compare(strictly, i), result})});
  }
  return result;
}

ExprPtr ExpressionBinder::CompareRowsOnce(const std::string& symbol, const ExprList& left,
                                          const ExprList& right, ast::Position position) {
  RowComparison comparison;
  ExprList fields;
  for (size_t i = 0; i < left.size(); ++i) {
    const ResolvedCall pair = ResolveOperator(symbol, {left[i], right[i]}, position);
    if (pair.function->comparison == Comparison::kNone) {
      state_.Fail(position, Unsupported("ordering rows that hold both a ctid and a volatile call"));
    }
    comparison.comparison = pair.function;
    fields.insert(fields.end(), pair.args.begin(), pair.args.end());
  }
  return MakeExpr(comparison, {type::kBool}, std::move(fields), position);
}

ExprPtr ExpressionBinder::MakeOperator(const std::string& symbol, const ExprPtr& left, const ExprPtr& right,
                                       ast::Position position) {
  if (IsWrittenRow(*left) && IsWrittenRow(*right))
    return CompareRows(symbol, left->args, right->args, position);
  ResolvedCall call = ResolveOperator(symbol, {left, right}, position);
  return WithKeyOfCtid(state_.environment(), MakeExpr(FunctionCall{call.function}, {call.result},
                                                      std::move(call.args), left->position));
}

// A minus is part of a written number even across parentheses, which decides the type of the lowest integers.
// Null for anything else.
ExprPtr ExpressionBinder::BindNegatedNumber(const ast::Expr& number, ast::Position position) {
  using enum ast::LiteralKind;
  const auto* literal = std::get_if<ast::Literal>(&number.node);
  if (literal == nullptr || (literal->kind != kInteger && literal->kind != kBigint)) return nullptr;
  const int64_t value = state_.Pin(*literal).integer;
  if (value == INT64_MIN) {
    return MakeExpr(Constant{numeric::Parse(std::to_string(value).substr(1))}, {type::kNumeric}, {},
                    position);
  }
  return MakeExpr(Constant{Value::Int(-value)}, {std::in_range<int32_t>(-value) ? type::kInt4 : type::kInt8},
                  {}, position);
}

ExprPtr ExpressionBinder::BindNode(const ast::Operator& node, const ast::Expr& expr) {
  const std::string& symbol = SymbolOf(node.name, expr.position);
  if (node.left == nullptr) {
    if (ExprPtr number = symbol == "-" ? BindNegatedNumber(*node.right, expr.start) : nullptr) return number;
    ResolvedCall call = ResolveOperator(symbol, {Bind(*node.right)}, expr.position);
    return MakeExpr(FunctionCall{call.function}, {call.result}, std::move(call.args), expr.start);
  }
  const ExprPtr left = Bind(*node.left);
  const auto* subquery = std::get_if<ast::Subquery>(&node.right->node);
  if (!IsWrittenRow(*left) || subquery == nullptr || subquery->kind != ast::Subquery::Kind::kScalar) {
    return MakeOperator(symbol, left, Bind(*node.right), expr.position);
  }
  const QueryPtr query = BindSubquery(*subquery->query, node.right->position);
  CheckWidth(state_, left->args.size(), *query, expr.position);
  return CompareRows(symbol, left->args, ColumnsOfOnlyRow(query, node.right->position), expr.position);
}

ExprPtr ExpressionBinder::MakeDistinct(const ExprPtr& left, const ExprPtr& right, bool negated,
                                       ast::Position position) {
  if (IsWrittenRow(*left) && IsWrittenRow(*right)) {
    CheckRowLengths(state_, left->args, right->args, position);
    ExprList fields;
    for (size_t i = 0; i < left->args.size(); ++i) {
      fields.push_back(MakeDistinct(left->args[i], right->args[i], negated, position));
    }
    return Combine(negated, fields);
  }
  const Candidate equal = ChooseComparison("=", left->type.oid, right->type.oid, position);
  return MakeExpr(
      IsDistinct{equal.function, negated}, {type::kBool},
      {state_.CoerceImplicitly(left, equal.declared[0]), state_.CoerceImplicitly(right, equal.declared[1])},
      left->position);
}

ExprPtr ExpressionBinder::BindNode(const ast::IsDistinct& node, const ast::Expr& expr) {
  const ExprPtr left = Bind(*node.left);
  const ExprPtr right = Bind(*node.right);
  // x IS DISTINCT FROM NULL is x IS NOT NULL, and needs no = operator. Not so for a record: ROW(NULL) IS
  // NULL, yet is distinct from NULL.
  const ExprPtr& other = IsNullLiteral(*node.right) ? left : right;
  if ((IsNullLiteral(*node.left) || IsNullLiteral(*node.right)) && other->type.oid != type::kRecord) {
    return MakeExpr(IsTest{IsTest::Kind::kNull, !node.negated}, {type::kBool}, {other}, expr.start);
  }
  return MakeDistinct(left, right, node.negated, expr.position);
}

ExprPtr ExpressionBinder::BindNode(const ast::Between& node, const ast::Expr& expr) {
  ExprPtr operand = Bind(*node.operand);
  const ExprPtr low = Bind(*node.low);
  const ExprPtr high = Bind(*node.high);
  const auto within = [&](const ExprPtr& from, const ExprPtr& to) {
    const ExprPtr above = MakeOperator(node.negated ? "<" : ">=", operand, from, expr.position);
    // The first comparison may have decided the type of a parameter.
    if (operand->Is<Parameter>()) operand = state_.ResolveUnknown(operand);
    return Combine(!node.negated,
                   {above, MakeOperator(node.negated ? ">" : "<=", operand, to, expr.position)});
  };
  const ExprPtr forward = within(low, high);
  return node.symmetric ? Combine(node.negated, {forward, within(high, low)}) : forward;
}

// The type of an array that can stand for an IN list, given the types of its operand and its items.
std::optional<Oid> ExpressionBinder::ElementTypeOfList(const TypeList& types) {
  const TypeRules& rules = state_.types();
  const CommonType common = rules.FindCommonType(types);
  if (common.conflict || common.type == type::kRecord || rules.Describe(common.type).array == Oid::kNone ||
      !std::ranges::all_of(types, [&](Oid type) { return rules.CastsImplicitly(type, common.type); })) {
    return std::nullopt;
  }
  return common.type;
}

ExprPtr ExpressionBinder::BindNode(const ast::InList& node, const ast::Expr& expr) {
  const std::string symbol = node.negated ? "<>" : "=";
  const ExprPtr operand = Bind(*node.operand);
  TypeList types{operand->type.oid};
  if (node.block) {
    for (const Oid type : TypesOfLiterals(node.block->columns.front())) types.push_back(type);
    if (const std::optional<Oid> element = ElementTypeOfList(types)) {
      return CompareWithArray(symbol, node.negated, operand,
                              state_.BindBlock(node.block->index, *element, expr.position), expr.position);
    }
  }
  ExprList items = node.block ? state_.PinBlock(node.block->index, expr.position) : BindAll(node.items);

  // As in PostgreSQL, the items that do not depend on this query's row are cast to one type.
  const auto depends_on_row = [&](const ExprPtr& item) {
    return state_.FindColumn(item, [&](const ColumnFacts& facts) { return facts.depth == level_.depth; }) !=
           nullptr;
  };
  types.resize(1);
  for (const ExprPtr& item : items) {
    if (!depends_on_row(item)) types.push_back(item->type.oid);
  }
  ExprList tests;
  if (const std::optional<Oid> element = types.size() > 2 ? ElementTypeOfList(types) : std::nullopt) {
    // An item that reads other columns is better tested alone, but that would repeat a volatile operand.
    const auto joins_array = [&](const ExprPtr& item) {
      return operand->has(kCallsVolatile) ? !depends_on_row(item) : !item->has(kReadsColumns);
    };
    ExprList fixed;
    for (ExprPtr& item : items) {
      if (!depends_on_row(item)) item = state_.CoerceImplicitly(item, *element);
      if (joins_array(item)) fixed.push_back(item);
    }
    if (fixed.size() > 1) {
      const ExprPtr array =
          MakeExpr(ArrayConstructor{}, {state_.types().ArrayOf(*element)}, std::move(fixed), expr.position);
      tests.push_back(CompareWithArray(symbol, node.negated, operand, array, expr.position));
      std::erase_if(items, joins_array);
    }
  }
  for (const ExprPtr& item : items) tests.push_back(MakeOperator(symbol, operand, item, expr.position));
  return Combine(node.negated, tests);
}

ExprPtr ExpressionBinder::CompareWithArray(const std::string& symbol, bool all, const ExprPtr& left,
                                           ExprPtr array, ast::Position position) {
  const Oid element =
      array->type.oid == type::kUnknown ? type::kUnknown : state_.types().Describe(array->type.oid).element;
  if (element == Oid::kNone) {
    state_.Fail(position,
                SqlError(sqlstate::kWrongObjectType, "op ANY/ALL (array) requires array on right side"));
  }
  const Candidate chosen = ChooseComparison(symbol, left->type.oid, element, position);
  if (chosen.declared[1] != element) {
    array = state_.CoerceImplicitly(
        array, state_.At(position, [&] { return state_.types().ArrayOf(chosen.declared[1]); }));
  }
  return MakeExpr(ArrayComparison{chosen.function, all}, {type::kBool},
                  {state_.CoerceImplicitly(left, chosen.declared[0]), std::move(array)}, left->position);
}

ExprPtr ExpressionBinder::BindNode(const ast::ArrayComparison& node, const ast::Expr& expr) {
  const ExprPtr left = Bind(*node.left);
  return CompareWithArray(SymbolOf(node.name, expr.position), node.quantifier == ast::Quantifier::kAll, left,
                          Bind(*node.array), expr.position);
}

// Becomes true = ANY | ALL (SELECT row `symbol` (columns) FROM (query)).
ExprPtr ExpressionBinder::CompareRowWithEach(const std::string& symbol, bool all, const ExprList& row,
                                             const QueryPtr& query, ast::Position position) {
  // The row moves into the subquery, which runs only once unless it reads a column of this query.
  const auto reads_columns = [](const ExprPtr& field) { return field->has(kReadsColumns); };
  if (AnyVolatile(row) && !level_.visible.empty() && std::ranges::none_of(row, reads_columns)) {
    state_.Fail(position,
                Unsupported("comparing a volatile row that reads no column with ANY or ALL of a subquery"));
  }
  auto item =
      std::make_shared<FromItem>(FromItem{.node = DerivedTable{query}, .alias = "compared", .aliased = true});
  ExprList columns;
  for (const Target& target : query->visible()) {
    item->columns.push_back(target.id);
    item->column_aliases.push_back(state_.info(target.id).name =
                                       fmt::format("column{}", item->columns.size()));
    columns.push_back(MakeColumnRef(target.id, target.expr->type));
  }
  auto tests = std::make_shared<Query>();
  tests->from = {std::move(item)};
  tests->targets = {
      state_.MakeTarget(CompareRows(symbol, row, columns, position), "holds", level_.depth + 1)};
  tests->width = 1;
  const Function* equal = ChooseComparison("=", type::kBool, type::kBool, position).function;
  return MakeExpr(Subquery{all ? Subquery::Kind::kAll : Subquery::Kind::kAny, tests, {equal}}, {type::kBool},
                  {MakeConstant(Value::Bool(true), {type::kBool})}, position);
}

ExprPtr ExpressionBinder::BindNode(const ast::SubqueryComparison& node, const ast::Expr& expr) {
  std::shared_ptr<Query> query = BindSubquery(*node.query, expr.position);
  const ExprPtr left = Bind(*node.left);
  ExprList operands = IsWrittenRow(*left) ? left->args : ExprList{left};
  CheckWidth(state_, operands.size(), *query, expr.position);

  std::string symbol = SymbolOf(node.name, expr.position);
  bool all = node.quantifier == ast::Quantifier::kAll;
  const bool negated = operands.size() != 1 && all && symbol == "<>";
  if (negated) {
    symbol = "=";
    all = false;
  }
  if (operands.empty() || (operands.size() > 1 && (all || symbol != "="))) {
    return CompareRowWithEach(symbol, all, operands, query, expr.position);
  }
  Subquery subquery{all ? Subquery::Kind::kAll : Subquery::Kind::kAny};
  TypeList wanted;
  for (size_t i = 0; i < operands.size(); ++i) {
    const Candidate chosen =
        ChooseComparison(symbol, operands[i]->type.oid, query->targets[i].expr->type.oid, expr.position);
    operands[i] = state_.CoerceImplicitly(operands[i], chosen.declared[0]);
    wanted.push_back(chosen.declared[1]);
    subquery.comparisons.push_back(chosen.function);
  }
  subquery.query = CastTargets(level_, std::move(query), wanted, "IN");
  const ExprPtr test = MakeExpr(std::move(subquery), {type::kBool}, std::move(operands), expr.start);
  return negated ? MakeNot(test) : test;
}

}  // namespace rigor::plan
