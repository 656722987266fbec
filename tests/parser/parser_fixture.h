#pragma once

#include <gtest/gtest.h>

#include <string>
#include <string_view>

#include "common/thread_waiter.h"
#include "parser/parser.h"

namespace rigor::parser {

class ParserTest : public testing::Test {
 protected:
  ParsedStatement ParseOne(std::string_view text) {
    std::vector<ParsedStatement> statements = parser.Parse(text, waiter);
    EXPECT_EQ(statements.size(), 1U) << text;
    return std::move(statements.at(0));
  }

  // "ok", or the error's SQLSTATE and message.
  std::string Outcome(std::string_view text) {
    try {
      parser.Parse(text, waiter);
      return "ok";
    } catch (const SqlError& error) {
      return std::string(error.state().code()) + " " + error.diagnostic().message;
    }
  }

  static const ast::Query& QueryOf(const ParsedStatement& statement) {
    return std::get<ast::Query>(std::get<ast::Dml>(statement.tree().node).node);
  }

  static const ast::Expr& FirstTarget(const ParsedStatement& statement) {
    return *std::get<ast::Select>(QueryOf(statement).body).targets.at(0).expr;
  }

  static std::string Repeat(std::string_view text, size_t count) {
    std::string repeated;
    for (size_t i = 0; i < count; ++i) repeated += text;
    return repeated;
  }

  Parser parser;
  ThreadWaiter waiter;
};

}  // namespace rigor::parser
