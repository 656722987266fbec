#include "parser/parser.h"

#include "parser/grammar/grammar.h"
#include "parser/scanner.h"
#include "parser/shape_cache.h"

namespace rigor::parser {
namespace {

template <typename Tree>
Tree ParseFragment(std::string_view text, Tree (*recognize)(const GrammarInput&)) {
  try {
    Scanner scanner(text, false, nullptr, nullptr);
    ParsedStatement fragment;
    if (!scanner.Next(fragment)) throw SqlError(sqlstate::kSyntaxError, "syntax error at end of input");
    Tree tree = recognize({scanner.key(), fragment, nullptr});
    if (ParsedStatement another; scanner.Next(another)) {
      throw SqlError(sqlstate::kSyntaxError, "syntax error at or near \";\"");
    }
    return tree;
  } catch (SqlError& error) {
    // The offset is not into the client's query.
    error.diagnostic().offset_bytes.reset();
    throw;
  }
}

}  // namespace

Parser::Parser() : cache_(std::make_unique<ShapeCache>()) {}
Parser::~Parser() = default;

std::vector<ParsedStatement> Parser::Parse(std::string_view text, Waiter& waiter,
                                           std::vector<Diagnostic>* notices) {
  std::vector<ParsedStatement> statements;
  Scanner scanner(text, true, &waiter, notices);
  for (ParsedStatement statement; scanner.Next(statement); statement = {}) {
    if (statements.size() == kMaxStatements) {
      throw SqlError(sqlstate::kStatementTooComplex, "query has more than {} statements", kMaxStatements);
    }
    statement.shape_ = cache_->Find(scanner.key(), statement.literals());
    if (statement.shape_ == nullptr) {
      RecognizedStatement recognized = RecognizeStatement({scanner.key(), statement, &waiter});
      statement.shape_ = cache_->Add(scanner.key(), statement.literals(), std::move(recognized.tree),
                                     std::move(recognized.pinned_slots), statement.token_count());
    }
    statements.push_back(std::move(statement));
  }
  return statements;
}

ast::ExprPtr ParseExpression(std::string_view text) { return ParseFragment(text, RecognizeExpression); }
ast::QueryPtr ParseQuery(std::string_view text) { return ParseFragment(text, RecognizeQuery); }
ast::TypeName ParseTypeName(std::string_view text) { return ParseFragment(text, RecognizeTypeName); }

}  // namespace rigor::parser
