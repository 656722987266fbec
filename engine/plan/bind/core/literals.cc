#include "engine/plan/bind/core/literals.h"

#include "common/error.h"
#include "engine/plan/bind/binder.h"
#include "engine/types/io.h"
#include "engine/types/limits.h"
#include "engine/types/numeric/numeric.h"

namespace rigor::plan {
namespace {

Value OwnValue(const parser::LiteralValue& literal) {
  switch (literal.kind) {
    case ast::LiteralKind::kBoolean: return Value::Bool(literal.integer != 0);
    case ast::LiteralKind::kInteger:
    case ast::LiteralKind::kBigint: return Value::Int(literal.integer);
    case ast::LiteralKind::kNumeric: return numeric::Parse(literal.text);
    case ast::LiteralKind::kString: return Value::Text(literal.text);
    case ast::LiteralKind::kNull: break;
  }
  return {};
}

// As in PostgreSQL, only an error in parsing the literal has a position. One from a cast or a typmod has
// none.
Value ReadLiteral(const parser::LiteralValue& literal, Type type, const EvalContext& context) {
  try {
    if (literal.kind != ast::LiteralKind::kString || type.oid == type::kUnknown) return OwnValue(literal);
    // An interval's typmod decides what a bare number in it means.
    return ParseText(literal.text, type.oid == type::kInterval ? type : Type{type.oid}, context);
  } catch (SqlError& error) {
    error.diagnostic().offset_bytes = literal.offset_bytes;
    throw;
  }
}

void ConvertCells(std::span<const parser::LiteralValue> cells, std::span<const Type> types,
                  const EvalContext& context, ValueBudget& budget, std::vector<Value>& values) {
  values.clear();
  values.reserve(cells.size());
  for (size_t i = 0; i < cells.size(); ++i) {
    context.Tick();
    values.push_back(budget.Charge(ConvertLiteral(cells[i], types[i % types.size()], context)));
  }
}

}  // namespace

Oid TypeOfLiteral(ast::LiteralKind kind) {
  switch (kind) {
    case ast::LiteralKind::kBoolean: return type::kBool;
    case ast::LiteralKind::kInteger: return type::kInt4;
    case ast::LiteralKind::kBigint: return type::kInt8;
    case ast::LiteralKind::kNumeric: return type::kNumeric;
    case ast::LiteralKind::kString:
    case ast::LiteralKind::kNull: break;
  }
  return type::kUnknown;
}

TypeList TypesOfLiterals(ast::LiteralKinds kinds) {
  using enum ast::LiteralKind;
  TypeList types;
  for (const ast::LiteralKind kind : {kInteger, kBigint, kNumeric, kBoolean, kString, kNull}) {
    if (kinds.Has(kind)) types.push_back(TypeOfLiteral(kind));
  }
  return types;
}

Value ConvertLiteral(const parser::LiteralValue& literal, Type type, const EvalContext& context) {
  Value value = ReadLiteral(literal, type, context);
  const Oid own = TypeOfLiteral(literal.kind);
  if (own != type::kUnknown && own != type.oid) {
    value = FindCast(own, type.oid, context.catalog.get()).value().Apply(value, context);
  }
  if (type.typmod == kNoTypmod) return value;
  return ApplyTypmod(value, type, CastContext::kAssignment);
}

void EvaluateLiterals(const BoundStatement& statement, const parser::ParsedStatement& text,
                      const EvalContext& context, LiteralValues& values) {
  ValueBudget budget;
  values.scalars.resize(statement.literals.size());
  for (size_t i = 0; i < statement.literals.size(); ++i) {
    const LiteralUse& use = statement.literals[i];
    if (use.block) {
      std::vector<Value> elements;
      ConvertCells(text.block(use.slot), {&use.type, 1}, context, budget, elements);
      values.scalars[i] = Value::Array(std::move(elements));
    } else {
      values.scalars[i] = budget.Charge(ConvertLiteral(text.literals()[use.slot], use.type, context));
    }
  }
  values.tables.resize(statement.literal_tables.size());
  for (size_t i = 0; i < statement.literal_tables.size(); ++i) {
    const LiteralTableUse& use = statement.literal_tables[i];
    ConvertCells(text.block(use.block), use.types, context, budget, values.tables[i]);
  }
}

}  // namespace rigor::plan
