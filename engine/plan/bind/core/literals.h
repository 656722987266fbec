#pragma once

#include "engine/plan/bind/core/type_rules.h"
#include "engine/plan/bound/statement.h"
#include "parser/parsed_statement.h"

namespace rigor::plan {

// The type that a literal has by itself: unknown for a string or NULL.
Oid TypeOfLiteral(ast::LiteralKind kind);
TypeList TypesOfLiterals(ast::LiteralKinds kinds);

// The literal as a value of `type`, which is its own or one that an assignment can cast it to.
Value ConvertLiteral(const parser::LiteralValue& literal, Type type, const EvalContext& context);

}  // namespace rigor::plan
