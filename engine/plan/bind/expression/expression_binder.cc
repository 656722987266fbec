#include "engine/plan/bind/expression/expression_binder.h"

#include <algorithm>

#include "engine/plan/bind/query/query_binder.h"
#include "engine/plan/bound/keywords.h"

namespace rigor::plan {
namespace {

ExprPtr FieldOf(BindState& state, const ExprPtr& record, const RecordShape& shape, size_t field) {
  if (record->Is<RowConstructor>()) return record->args[field];
  ++state.notes().fields_selected;
  return MakeExpr(FieldSelect{static_cast<uint32_t>(field), shape.names[field]}, shape.types[field], {record},
                  record->position);
}

}  // namespace

ExprPtr ExpressionBinder::Bind(const ast::Expr& expr) {
  const BindState::Nesting nesting(state_);
  return std::visit([&](const auto& node) { return BindNode(node, expr); }, expr.node);
}

ExprList ExpressionBinder::BindAll(const ast::ExprList& exprs) {
  ExprList bound;
  bound.reserve(exprs.size());
  for (const ast::ExprPtr& expr : exprs) bound.push_back(Bind(*expr));
  return bound;
}

ExprPtr ExpressionBinder::BindCondition(const ast::ExprPtr& expr, std::string_view construct) {
  if (expr == nullptr) return nullptr;
  ExprPtr condition = state_.CoerceArgument(Bind(*expr), type::kBool, construct);
  if (!level_.query->set_calls.empty() && state_.FindColumn(condition, [&](const ColumnFacts& facts) {
        return facts.kind == ColumnFacts::Kind::kSetCall && facts.depth == level_.depth;
      })) {
    state_.Fail(expr->start,
                SqlError(sqlstate::kDatatypeMismatch, "argument of {} must not return a set", construct));
  }
  return condition;
}

std::vector<NamedExpr> ExpressionBinder::BindExpanding(const ast::Expr& expr) {
  if (const auto* column = std::get_if<ast::ColumnRef>(&expr.node); column != nullptr && column->star) {
    return level_.Expand(*column, expr.position);
  }
  const auto* select = std::get_if<ast::FieldSelect>(&expr.node);
  if (select == nullptr || !select->field.empty()) return {{SuggestName(expr), Bind(expr)}};

  const ExprPtr record = Bind(*select->operand);
  const auto shape = state_.ShapeOf(*record);
  if (shape == nullptr || record->type.oid != type::kRecord) {
    state_.Fail(expr.start, SqlError(sqlstate::kWrongObjectType, "type {} is not composite",
                                     state_.types().NameOf(record->type.oid)));
  }
  std::vector<NamedExpr> fields;
  fields.reserve(shape->names.size());
  for (size_t i = 0; i < shape->names.size(); ++i)
    fields.push_back({shape->names[i], FieldOf(state_, record, *shape, i)});
  return fields;
}

ExprPtr ExpressionBinder::BindRowIndependent(const ast::Expr& expr, Oid type, std::string_view construct) {
  ExprPtr bound = Bind(expr);
  if (type != type::kUnknown) bound = state_.CoerceArgument(bound, type, construct);
  const auto own = [&](const ColumnFacts& facts) { return facts.depth == level_.depth; };
  if (const ExprPtr column = state_.FindColumn(bound, own)) {
    state_.Fail(column->position, SqlError(sqlstate::kInvalidColumnReference,
                                           "argument of {} must not contain variables", construct));
  }
  return bound;
}

std::shared_ptr<Query> ExpressionBinder::BindSubquery(const ast::Query& query, ast::Position position) {
  if (!level_.clause->Allows(Clause::kSubqueries)) {
    state_.Fail(position, SqlError(sqlstate::kFeatureNotSupported, "cannot use subquery in {}",
                                   level_.clause->singular));
  }
  return BindNestedQuery(level_, query);
}

void ExpressionBinder::RefuseSets(const ExprList& args, std::string_view construct) {
  if (level_.query->set_calls.empty()) return;
  for (const ExprPtr& arg : args) {
    const ExprPtr call = state_.FindColumn(arg, [&](const ColumnFacts& facts) {
      return facts.kind == ColumnFacts::Kind::kSetCall && facts.depth == level_.depth;
    });
    if (call == nullptr) continue;
    state_.Fail(
        call->position,
        SqlError(sqlstate::kFeatureNotSupported, "set-returning functions are not allowed in {}", construct)
            .Hint("You might be able to move the set-returning function into a LATERAL FROM item."));
  }
}

ExprPtr ExpressionBinder::BindNode(const ast::Literal& node, const ast::Expr& expr) {
  return state_.BindLiteral(node, expr.position);
}

ExprPtr ExpressionBinder::BindNode(const ast::Parameter& node, const ast::Expr& expr) {
  return state_.BindParameter(node.number, expr.position);
}

ExprPtr ExpressionBinder::BindNode(const ast::ColumnRef& node, const ast::Expr& expr) {
  if (level_.clause == &clause::kDefault) {
    state_.Fail(expr.position, SqlError(sqlstate::kFeatureNotSupported,
                                        "cannot use column reference in DEFAULT expression"));
  }
  return level_.Resolve(node, expr.position);
}

ExprPtr ExpressionBinder::BindNode(const ast::Default& /*node*/, const ast::Expr& expr) {
  state_.Fail(expr.position, SqlError(sqlstate::kSyntaxError, "DEFAULT is not allowed in this context"));
}

ExprPtr ExpressionBinder::BindNode(const ast::Logical& node, const ast::Expr& expr) {
  ExprList operands;
  operands.reserve(node.operands.size());
  for (const ast::ExprPtr& operand : node.operands) {
    operands.push_back(BindCondition(operand, KeywordOf(node.kind)));
  }
  return MakeExpr(Logical{node.kind}, {type::kBool}, std::move(operands), expr.start);
}

ExprPtr ExpressionBinder::BindNode(const ast::IsTest& node, const ast::Expr& expr) {
  ExprPtr operand = node.kind == IsTest::Kind::kNull
                        ? Bind(*node.operand)
                        : BindCondition(node.operand, fmt::format("IS {}{}", node.negated ? "NOT " : "",
                                                                  KeywordOf(node.kind)));
  return MakeExpr(IsTest{node.kind, node.negated}, {type::kBool}, {std::move(operand)}, expr.start);
}

ExprPtr ExpressionBinder::BindNode(const ast::Subquery& node, const ast::Expr& expr) {
  const QueryPtr query = BindSubquery(*node.query, expr.position);
  if (node.kind == ast::Subquery::Kind::kExists) {
    return MakeExpr(Subquery{Subquery::Kind::kExists, query}, {type::kBool}, {}, expr.start);
  }
  if (query->width != 1) {
    state_.Fail(expr.position, SqlError(sqlstate::kSyntaxError, "subquery must return only one column"));
  }
  Type type = query->targets.front().expr->type;
  if (node.kind == ast::Subquery::Kind::kScalar) {
    return MakeExpr(Subquery{Subquery::Kind::kScalar, query}, type, {}, expr.start);
  }
  type.oid = state_.At(expr.position, [&] { return state_.types().ArrayOf(type.oid); });
  return MakeExpr(Subquery{Subquery::Kind::kArray, query}, type, {}, expr.start);
}

ExprPtr ExpressionBinder::CastExplicitly(const ExprPtr& operand, Type type, ast::Position position) {
  if (ExprPtr cast = state_.TryCoerce(operand, type, CastContext::kExplicit)) return cast;
  state_.Fail(position, SqlError(sqlstate::kCannotCoerce, "cannot cast type {} to {}",
                                 state_.types().NameOf(operand->type.oid), state_.types().NameOf(type.oid)));
}

ExprPtr ExpressionBinder::BindNode(const ast::Cast& node, const ast::Expr& expr) {
  const Type type = state_.GetType(node.type);
  const TypeInfo& info = state_.types().Describe(type.oid);
  if (info.category == TypeCategory::kPseudo && !info.comparable && type.oid != type::kVoid) {
    state_.Fail(expr.position, Unsupported(fmt::format("a cast to the pseudo-type {}", info.name)));
  }
  const auto* array = std::get_if<ast::ArrayConstructor>(&node.operand->node);
  if (array == nullptr || !info.is_array()) return CastExplicitly(Bind(*node.operand), type, expr.position);

  // The cast gives ARRAY[...] its type, so the elements need have none in common.
  ExprList elements = BindElements(*array);
  for (ExprPtr& element : elements) {
    element = CastExplicitly(element, {info.element, type.typmod}, element->position);
  }
  const Type made{state_.types().ArrayOf(info.element), type.typmod};
  ExprPtr constructed = MakeExpr(ArrayConstructor{}, made, std::move(elements), expr.start);
  if (made.oid == type.oid) return constructed;
  return MakeExpr(Coercion{CastToVector(made.oid, type.oid), CastContext::kExplicit}, type,
                  {std::move(constructed)}, expr.start);
}

// Every collation that is accepted sorts by code point, so none leaves a trace.
ExprPtr ExpressionBinder::BindNode(const ast::Collate& node, const ast::Expr& expr) {
  ExprPtr operand = Bind(*node.operand);
  const Oid type = operand->type.oid;
  if (type != type::kUnknown && !state_.types().Describe(type).collatable) {
    state_.Fail(expr.position,
                SqlError(sqlstate::kDatatypeMismatch, "collations are not supported by type {}",
                         state_.types().NameOf(type)));
  }
  state_.At(expr.position, [&] { ResolveCollation(node.collation); });
  return operand;
}

ExprPtr ExpressionBinder::MakeNullIf(const ExprPtr& value, const ExprPtr& other, const ast::Expr& expr) {
  const Candidate equal = ChooseComparison("=", value->type.oid, other->type.oid, expr.position);
  const ExprList args{state_.CoerceImplicitly(value, equal.declared[0]),
                      state_.CoerceImplicitly(other, equal.declared[1])};
  ExprPtr result =
      MakeExpr(Conditional{Conditional::Kind::kNullIf, equal.function}, args[0]->type, args, expr.start);
  const bool is_local_time = value->type.oid == type::kDate || value->type.oid == type::kTimestamp;
  if (!is_local_time || result->type.oid == value->type.oid) return result;

  // PostgreSQL compares these with wider types as they are, so the result keeps its type. Casting back would
  // move a time that a change of the clocks skips, and is only for a value that cannot be evaluated twice.
  if (value->has(kCallsVolatile)) return state_.TryCoerce(result, value->type, CastContext::kExplicit);
  return MakeExpr(Case{equal.function}, value->type, {args[0], args[1], MakeConstant({}, value->type), value},
                  expr.start);
}

ExprPtr ExpressionBinder::BindNode(const ast::ConditionalCall& node, const ast::Expr& expr) {
  ExprList args = BindAll(node.arguments);
  if (node.kind == Conditional::Kind::kNullIf) return MakeNullIf(args[0], args[1], expr);
  const Type type = state_.Unify(args, KeywordOf(node.kind));
  if (node.kind == Conditional::Kind::kCoalesce) {
    RefuseSets(args, "COALESCE");
  } else if (!state_.types().Describe(type.oid).comparable) {
    throw SqlError(sqlstate::kUndefinedFunction, "could not identify a comparison function for type {}",
                   state_.types().NameOf(type.oid));
  }
  return MakeExpr(Conditional{node.kind}, type, std::move(args), expr.start);
}

// Casts the operand of a CASE and its WHEN values so that one operator compares them all, and gives that. If
// they need different operators, it makes conditions of the values instead, and clears `operand`.
const Function* ExpressionBinder::UnifyCaseValues(ExprPtr& operand, ExprList& values) {
  std::optional<Candidate> equal;
  bool uniform = true;
  for (const ExprPtr& value : values) {
    Candidate own = ChooseComparison("=", operand->type.oid, value->type.oid, value->position);
    uniform = uniform && (!equal || equal->declared == own.declared);
    equal = std::move(own);
  }
  if (!uniform && !operand->has(kCallsVolatile)) {
    for (ExprPtr& value : values) {
      ResolvedCall call = ResolveOperator("=", {operand, value}, value->position);
      value = MakeExpr(FunctionCall{call.function}, {type::kBool}, std::move(call.args), value->position);
    }
    operand = nullptr;
    return nullptr;
  }
  // A volatile operand must not be repeated, so all are compared in their common type.
  if (!uniform) {
    ExprList all{operand};
    all.insert(all.end(), values.begin(), values.end());
    const Oid common = state_.CommonTypeOf(all, "CASE/WHEN").oid;
    equal = ChooseComparison("=", common, common, operand->position);
  }
  operand = state_.CoerceImplicitly(operand, equal->declared[0]);
  for (ExprPtr& value : values) value = state_.CoerceImplicitly(value, equal->declared[1]);
  return equal->function;
}

ExprPtr ExpressionBinder::BindNode(const ast::Case& node, const ast::Expr& expr) {
  ExprPtr operand = node.operand != nullptr ? state_.ResolveUnknown(Bind(*node.operand)) : nullptr;
  ExprList tests;
  ExprList results(1);  // The ELSE comes first, since it weighs most in the choice of a type.
  for (const ast::Case::When& when : node.whens) {
    tests.push_back(operand != nullptr ? Bind(*when.condition) : BindCondition(when.condition, "CASE/WHEN"));
    results.push_back(Bind(*when.result));
  }
  results[0] = node.otherwise != nullptr ? Bind(*node.otherwise) : MakeConstant({}, {type::kUnknown});
  const Function* equal = operand != nullptr ? UnifyCaseValues(operand, tests) : nullptr;
  const Type type = state_.Unify(results, "CASE");

  ExprList args;
  if (operand != nullptr) args.push_back(operand);
  for (size_t i = 0; i < tests.size(); ++i) args.insert(args.end(), {tests[i], results[i + 1]});
  args.push_back(results[0]);
  RefuseSets(args, "CASE");
  return MakeExpr(Case{equal}, type, std::move(args), expr.start);
}

ExprList ExpressionBinder::BindElements(const ast::ArrayConstructor& node) {
  ExprList elements = BindAll(node.elements);
  for (const ExprPtr& element : elements) {
    if (state_.types().Describe(element->type.oid).is_array()) {
      state_.Fail(element->position, Unsupported("an array of several dimensions"));
    }
  }
  return elements;
}

ExprPtr ExpressionBinder::BindNode(const ast::ArrayConstructor& node, const ast::Expr& expr) {
  ExprList elements = BindElements(node);
  if (elements.empty()) {
    state_.Fail(expr.position,
                SqlError(sqlstate::kIndeterminateDatatype, "cannot determine type of empty array")
                    .Hint("Explicitly cast to the desired type, for example ARRAY[]::integer[]."));
  }
  Type type = state_.Unify(elements, "ARRAY");
  type.oid = state_.At(expr.position, [&] { return state_.types().ArrayOf(type.oid); });
  return MakeExpr(ArrayConstructor{}, type, std::move(elements), expr.start);
}

ExprPtr ExpressionBinder::BindNode(const ast::RowConstructor& node, const ast::Expr& expr) {
  auto shape = std::make_shared<RecordShape>();
  ExprList fields;
  for (const ast::ExprPtr& written : node.fields) {
    for (NamedExpr& field : BindExpanding(*written)) {
      shape->names.push_back(fmt::format("f{}", fields.size() + 1));
      shape->types.push_back(field.expr->type.oid == type::kUnknown ? Type{type::kText} : field.expr->type);
      fields.push_back(std::move(field.expr));
    }
  }
  if (fields.size() > kMaxTargets) {
    state_.Fail(expr.position, SqlError(sqlstate::kTooManyColumns,
                                        "ROW expressions can have at most {} entries", kMaxTargets));
  }
  return MakeExpr(RowConstructor{std::move(shape)}, {type::kRecord}, std::move(fields), expr.start);
}

ExprPtr ExpressionBinder::BindNode(const ast::Subscript& node, const ast::Expr& expr) {
  ExprList args{Bind(*node.operand)};
  const Type container = args[0]->type;
  if (container.oid == type::kJsonb && !node.slice) {
    // A step of a path, which is a key or an index as the value requires.
    ExprPtr step = Bind(*node.lower);
    const ExprPtr text = state_.TryCoerce(step, {type::kText}, CastContext::kImplicit);
    if (text == nullptr && state_.TryCoerce(step, {type::kInt4}, CastContext::kImplicit) == nullptr) {
      state_.Fail(node.lower->start,
                  SqlError(sqlstate::kDatatypeMismatch, "subscript type {} is not supported",
                           state_.types().NameOf(step->type.oid)));
    }
    step = text != nullptr ? text : state_.TryCoerce(step, {type::kText}, CastContext::kExplicit);
    return MakeOperator("#>", args[0],
                        MakeExpr(ArrayConstructor{}, {type::kTextArray}, {step}, expr.position),
                        expr.position);
  }
  const Oid element = container.oid == type::kName && !node.slice
                          ? type::kChar
                          : state_.types().Describe(container.oid).element;
  if (element == Oid::kNone) {
    state_.Fail(expr.start, SqlError(sqlstate::kDatatypeMismatch,
                                     "cannot subscript type {} because it does not support subscripting",
                                     state_.types().NameOf(container.oid)));
  }
  for (const ast::ExprPtr& bound : {node.lower, node.upper}) {
    if (bound == nullptr) continue;
    args.push_back(state_.TryCoerce(Bind(*bound), {type::kInt4}, CastContext::kAssignment));
    if (args.back() == nullptr) {
      state_.Fail(bound->start,
                  SqlError(sqlstate::kDatatypeMismatch, "array subscript must have type integer"));
    }
  }
  if (!node.slice) return MakeExpr(Subscript{}, {element, container.typmod}, std::move(args), expr.start);
  return MakeExpr(Subscript{Subscript::Kind::kSlice, node.lower != nullptr, node.upper != nullptr},
                  {state_.types().ArrayOf(element), container.typmod}, std::move(args), expr.start);
}

ExprPtr ExpressionBinder::BindNode(const ast::FieldSelect& node, const ast::Expr& expr) {
  if (node.field.empty()) {
    state_.Fail(expr.start,
                SqlError(sqlstate::kFeatureNotSupported, "row expansion via \"*\" is not supported here"));
  }
  const ExprPtr record = Bind(*node.operand);
  if (record->type.oid != type::kRecord) {
    state_.Fail(expr.start, SqlError(sqlstate::kWrongObjectType,
                                     "column notation .{} applied to type {}, which is not a composite type",
                                     node.field, state_.types().NameOf(record->type.oid)));
  }
  if (const auto shape = state_.ShapeOf(*record)) {
    const auto found = std::ranges::find(shape->names, node.field);
    if (found != shape->names.end()) return FieldOf(state_, record, *shape, found - shape->names.begin());
  }
  state_.Fail(expr.start, SqlError(sqlstate::kUndefinedColumn,
                                   "could not identify column \"{}\" in record data type", node.field));
}

}  // namespace rigor::plan
