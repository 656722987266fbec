#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "common/waiter.h"
#include "parser/parsed_statement.h"

// From a scanned statement to its syntax tree, through the generated parser. All of these throw SqlError.
namespace rigor::parser {

struct GrammarInput {
  std::string_view key;         // The scanner's.
  const ParsedStatement& text;  // It has no shape yet.
  Waiter* waiter;               // May be null.
};

struct RecognizedStatement {
  ast::StatementPtr tree;
  std::vector<uint32_t> pinned_slots;  // The lifted literals whose values went into the tree.
};

RecognizedStatement RecognizeStatement(const GrammarInput& input);
ast::ExprPtr RecognizeExpression(const GrammarInput& input);
ast::QueryPtr RecognizeQuery(const GrammarInput& input);
ast::TypeName RecognizeTypeName(const GrammarInput& input);

}  // namespace rigor::parser
