#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/error.h"
#include "common/waiter.h"
#include "parser/ast.h"
#include "parser/parsed_statement.h"

namespace rigor::parser {

class ShapeCache;

inline constexpr size_t kMaxStatements = 500'000;  // In one text.

// Turns SQL text into syntax trees, and remembers the trees of recent shapes. One serves a whole server:
// any thread may call it, and threads do not contend.
class Parser {
 public:
  Parser();
  Parser(const Parser&) = delete;
  Parser& operator=(const Parser&) = delete;
  ~Parser();

  // The statements of `text`, which must be valid UTF-8. Empty statements are left out. Ticks `waiter`,
  // and appends to `notices`, if given, one for each name that was cut short. Throws if any statement is
  // malformed (42601), too deep or too long (54001), or uses a feature that Rigor lacks (0A000).
  std::vector<ParsedStatement> Parse(std::string_view text, Waiter& waiter,
                                     std::vector<Diagnostic>* notices = nullptr);

 private:
  std::unique_ptr<ShapeCache> cache_;
};

// These parse text that the catalog stores or that a function is given. They lift no literal, use no
// cache and never yield. Errors are those of Parser::Parse, without an offset.
ast::ExprPtr ParseExpression(std::string_view text);
ast::QueryPtr ParseQuery(std::string_view text);
ast::TypeName ParseTypeName(std::string_view text);

}  // namespace rigor::parser
