#include <algorithm>

#include "engine/plan/bind/core/literals.h"
#include "engine/plan/bind/core/state.h"

namespace rigor::plan {

// Null unless `expr` is a literal or a parameter.
ExprPtr BindState::TypeUnknown(const ExprPtr& expr, Type type) {
  // The typmod is applied afterwards, as the cast's context demands. But an interval's decides how it is
  // read.
  const Type bare = type.oid == type::kInterval ? type : Type{type.oid};
  if (const auto* constant = expr->As<Constant>()) {
    parser::LiteralValue literal;
    if (!constant->value.is_null())
      literal = {.kind = ast::LiteralKind::kString, .text = constant->value.text()};
    return MakeLiteralConstant(literal, bare, expr->position);
  }
  if (const auto* literal = expr->As<Literal>()) {
    // BETWEEN and IN repeat their operand, so one literal may be needed as two types.
    uint32_t index = literal->index;
    if (statement_.literals[index].type.oid != type::kUnknown) {
      statement_.literals.push_back({.slot = statement_.literals[index].slot});
      index = statement_.literals.size() - 1;
    }
    statement_.literals[index].type = bare;
    // Bad input is reported now, in its turn among the statement's other faults.
    ConvertLiteral(source_.text->literals()[statement_.literals[index].slot], bare, environment().context);
    return MakeExpr(Literal{index}, bare, {}, expr->position);
  }
  const auto* parameter = expr->As<Parameter>();
  if (parameter == nullptr) return nullptr;
  Oid& known = statement_.parameter_types[parameter->index];
  if (known != type::kUnknown && known != type.oid) {
    Fail(expr->position, SqlError(sqlstate::kAmbiguousParameter,
                                  "inconsistent types deduced for parameter ${}", parameter->index + 1)
                             .Detail(types_.NameOf(known) + " versus " + types_.NameOf(type.oid)));
  }
  known = type.oid;
  return MakeExpr(*parameter, {type.oid}, {}, expr->position);
}

ExprPtr BindState::TryCoerce(const ExprPtr& expr, Type type, CastContext context) {
  ExprPtr operand = expr;
  if (expr->type.oid == type::kUnknown && type.oid != type::kUnknown) {
    if (ExprPtr typed = TypeUnknown(expr, type)) operand = std::move(typed);
  }
  const bool keeps_typmod = type.typmod == kNoTypmod && context != CastContext::kExplicit;
  if (operand->type == type || (operand->type.oid == type.oid && keeps_typmod)) return operand;
  const std::optional<Cast> cast = FindCast(operand->type.oid, type.oid, environment().context.catalog.get());
  if (!cast || cast->context > context) return nullptr;
  return MakeExpr(Coercion{*cast, context}, type, {std::move(operand)}, expr->position);
}

ExprPtr BindState::CoerceImplicitly(const ExprPtr& expr, Oid type) {
  if (ExprPtr coerced = TryCoerce(expr, {type}, CastContext::kImplicit)) return coerced;
  Fail(expr->position, SqlError(sqlstate::kCannotCoerce, "cannot cast type {} to {}",
                                types_.NameOf(expr->type.oid), types_.NameOf(type)));
}

ExprPtr BindState::CoerceArgument(const ExprPtr& expr, Oid type, std::string_view construct) {
  if (ExprPtr coerced = TryCoerce(expr, {type}, CastContext::kAssignment)) return coerced;
  Fail(expr->position, SqlError(sqlstate::kDatatypeMismatch, "argument of {} must be type {}, not type {}",
                                construct, types_.NameOf(type), types_.NameOf(expr->type.oid)));
}

ExprPtr BindState::CoerceToColumn(const ExprPtr& expr, const catalog::Column& column, std::string_view what) {
  if (ExprPtr coerced = TryCoerce(expr, column.type, CastContext::kAssignment)) return coerced;
  Fail(expr->position,
       SqlError(sqlstate::kDatatypeMismatch, "column \"{}\" is of type {} but {} is of type {}", column.name,
                types_.NameOf(column.type.oid), what, types_.NameOf(expr->type.oid))
           .Hint("You will need to rewrite or cast the expression."));
}

ExprPtr BindState::ResolveUnknown(const ExprPtr& expr) {
  if (expr->type.oid != type::kUnknown) return expr;
  // Another use of the parameter may have decided its type since this one was read.
  const auto* parameter = expr->As<Parameter>();
  const Oid known = parameter != nullptr ? statement_.parameter_types[parameter->index] : type::kUnknown;
  return CoerceImplicitly(expr, known != type::kUnknown ? known : type::kText);
}

Type BindState::CommonTypeOf(const ExprList& inputs, std::string_view construct) const {
  TypeList types;
  for (const ExprPtr& input : inputs) types.push_back(input->type.oid);
  const CommonType common = types_.FindCommonType(types);
  if (common.conflict) {
    Fail(inputs[*common.conflict]->position,
         SqlError(sqlstate::kDatatypeMismatch, "{} types {} and {} cannot be matched", construct,
                  types_.NameOf(common.type), types_.NameOf(types[*common.conflict])));
  }
  const Type first{common.type, inputs.front()->type.typmod};
  const bool alike = std::ranges::all_of(inputs, [&](const ExprPtr& input) { return input->type == first; });
  return alike ? first : Type{common.type};
}

ExprPtr BindState::CoerceToCommon(const ExprPtr& expr, Oid type, std::string_view construct) {
  if (ExprPtr coerced = TryCoerce(expr, {type}, CastContext::kImplicit)) return coerced;
  Fail(expr->position, SqlError(sqlstate::kCannotCoerce, "{} could not convert type {} to {}", construct,
                                types_.NameOf(expr->type.oid), types_.NameOf(type)));
}

Type BindState::Unify(ExprList& inputs, std::string_view construct) {
  const Type common = CommonTypeOf(inputs, construct);
  for (ExprPtr& input : inputs) input = CoerceToCommon(input, common.oid, construct);
  return common;
}

void BindState::RequireComparable(const Expr& expr, bool ordered) const {
  if (types_.Describe(expr.type.oid).comparable) return;
  SqlError error(sqlstate::kUndefinedFunction, "could not identify an {} operator for type {}",
                 ordered ? "ordering" : "equality", types_.NameOf(expr.type.oid));
  if (ordered) error.diagnostic().hint = "Use an explicit ordering operator or modify the query.";
  Fail(expr.position, std::move(error));
}

}  // namespace rigor::plan
