#include "parser/grammar/grammar.h"

#include <memory>

#include "parser/grammar/builder.h"
#include "parser/grammar/token_stream.h"
#include "parser/grammar/unsupported.h"

namespace rigor::parser {
namespace {

// Bounds the generated parser's recursion, and so the builder's. A bracket costs three rules, and a subquery
// about eight.
constexpr size_t kMaxRuleDepth = 3 * ast::kMaxTreeDepth + 100;

struct Mismatch {
  const Token* token;
};

// Gives up at the first error.
class FailFast final : public antlr4::ANTLRErrorStrategy {
 public:
  antlr4::Token* recoverInline(antlr4::Parser* parser) override {
    throw Mismatch{&AsToken(parser->getCurrentToken())};
  }
  void reportError(antlr4::Parser* /*parser*/, const antlr4::RecognitionException& error) override {
    throw Mismatch{&AsToken(error.getOffendingToken())};
  }

  void reset(antlr4::Parser* /*parser*/) override {}
  void recover(antlr4::Parser* /*parser*/, std::exception_ptr /*error*/) override {}
  void sync(antlr4::Parser* /*parser*/) override {}
  bool inErrorRecoveryMode(antlr4::Parser* /*parser*/) override { return false; }
  void reportMatch(antlr4::Parser* /*parser*/) override {}
};

// What one thread has learned about predicting. It only grows, and to a bounded size, since no choice in the
// grammar needs more than a few tokens.
struct Predictions {
  explicit Predictions(const antlr4::atn::ATN& atn) {
    decisions.reserve(atn.getNumberOfDecisions());
    for (size_t i = 0; i < atn.getNumberOfDecisions(); ++i)
      decisions.emplace_back(atn.getDecisionState(i), i);
  }

  std::vector<antlr4::dfa::DFA> decisions;
  antlr4::atn::PredictionContextCache contexts;
};

// Reads its thread's own Predictions, and so needs none of the runtime's process-wide latches to do it.
class Predictor final : public antlr4::atn::ParserATNSimulator {
 public:
  Predictor(antlr4::Parser& owner, Predictions& predictions)
      : ParserATNSimulator(&owner, owner.getATN(), predictions.decisions, predictions.contexts) {}

 protected:
  antlr4::dfa::DFAState* getExistingTargetState(antlr4::dfa::DFAState* from, size_t token_type) override {
    const auto edge = from->edges.find(token_type);
    return edge == from->edges.end() ? nullptr : edge->second;
  }
};

// One attempt to parse. The rule contexts live as long as it does.
class Attempt final : public Sql {
 public:
  Attempt(TokenStream& tokens, antlr4::atn::PredictionMode mode) : Sql(&tokens), tokens_(tokens) {
    thread_local Predictions predictions(getATN());
    auto predictor = std::make_unique<Predictor>(*this, predictions);
    predictor->setPredictionMode(mode);
    setInterpreter(predictor.release());
    _errHandler = std::make_shared<FailFast>();
    _buildParseTrees = false;
    removeErrorListeners();
    tokens.seek(0);
  }

  void enterRule(antlr4::ParserRuleContext* context, size_t state, size_t rule) override {
    while (!open_rules_.empty() && open_rules_.back() != context->parent) open_rules_.pop_back();
    if (open_rules_.size() == kMaxRuleDepth) throw TooDeep();
    open_rules_.push_back(context);
    Sql::enterRule(context, state, rule);
  }

  antlr4::Token* consume() override {
    antlr4::Token* token = tokens_.LT(1);
    tokens_.consume();
    return token;
  }

 private:
  TokenStream& tokens_;
  std::vector<const antlr4::tree::ParseTree*> open_rules_;
};

// Parses with `rule` and gives the result of `build`. SLL prediction is enough for nearly all valid SQL.
template <typename Rule, typename Build>
auto Recognize(const GrammarInput& input, Rule* (Sql::*rule)(), Build build) {
  TokenStream tokens(input);
  const Token* failed = nullptr;
  for (const auto mode : {antlr4::atn::PredictionMode::SLL, antlr4::atn::PredictionMode::LL}) {
    Attempt attempt(tokens, mode);
    try {
      const Rule* whole = (attempt.*rule)();
      Builder builder(input, tokens);
      return build(builder, whole->value);
    } catch (const Mismatch& mismatch) {
      failed = failed == nullptr ? mismatch.token : std::max(failed, mismatch.token);
    }
  }
  if (const auto feature = FindUnsupportedFeature(tokens.tokens(), failed - tokens.tokens().data())) {
    throw Unsupported(*feature).At(input.text.OffsetOf(failed->position));
  }
  throw tokens.SyntaxError(*failed);
}

}  // namespace

RecognizedStatement RecognizeStatement(const GrammarInput& input) {
  return Recognize(input, &Sql::wholeStatement, [](Builder& builder, const Sql::StatementContext* statement) {
    ast::StatementPtr tree = Share(BuildStatement(builder, statement));
    return RecognizedStatement{std::move(tree), builder.pinned_slots()};
  });
}

ast::ExprPtr RecognizeExpression(const GrammarInput& input) {
  return Recognize(input, &Sql::wholeExpr, BuildExpr);
}

ast::QueryPtr RecognizeQuery(const GrammarInput& input) {
  return Share(Recognize(input, &Sql::wholeQuery, BuildQuery));
}

ast::TypeName RecognizeTypeName(const GrammarInput& input) {
  return Recognize(input, &Sql::wholeTypeName, BuildTypeName);
}

}  // namespace rigor::parser
