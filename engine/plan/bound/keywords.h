#pragma once

#include <string_view>

#include "engine/plan/bound/query.h"

// How SQL spells each choice that a tree holds, for the binder's messages and for the deparser. A choice that
// is made by writing nothing is empty.
namespace rigor::plan {

std::string_view KeywordOf(ast::Logical::Kind kind);
std::string_view KeywordOf(ast::IsTest::Kind kind);
std::string_view KeywordOf(ast::ConditionalCall::Kind kind);
std::string_view KeywordOf(ast::SessionValue::Kind kind);
std::string_view KeywordOf(ast::SetOperation::Kind kind);
std::string_view KeywordOf(Join::Kind kind);
std::string_view KeywordOf(ast::FrameBound::Kind kind);
std::string_view KeywordOf(ast::Frame::Unit unit);
std::string_view KeywordOf(ast::LockingClause::Strength strength);
std::string_view KeywordOf(ast::Frame::Exclusion exclusion);
std::string_view KeywordOf(ast::CommonTable::Materialized materialized);
std::string_view KeywordOf(ast::LockingClause::Wait wait);

// The function without arguments that computes a value such as CURRENT_DATE. Empty if Rigor has none.
std::string_view FunctionOf(ast::SessionValue::Kind kind);
// The keyword by which such a function is written back, or empty.
std::string_view KeywordOfFunction(std::string_view name);

}  // namespace rigor::plan
