#pragma once

#include <cstdint>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "parser/ast.h"
#include "parser/grammar/token_stream.h"

// From the generated parser's rule contexts to the syntax tree. Where a function says that it takes an
// optional rule, it gives an empty result for a null pointer.
namespace rigor::parser {

using Rule = antlr4::ParserRuleContext;

// The state of building one tree.
class Builder {
 public:
  // Surrounds the building of a subtree, so that its height is known.
  class Subtree {
   public:
    explicit Subtree(Builder& builder);
    Subtree(const Subtree&) = delete;
    Subtree& operator=(const Subtree&) = delete;
    ~Subtree();

   private:
    Builder& builder_;
    int sibling_height_;
  };

  Builder(const GrammarInput& input, const TokenStream& tokens)
      : text_(input.text), waiter_(input.waiter), tokens_(tokens) {}

  // Counts a node on top of all that the innermost Subtree has built. Throws 54001 past ast::kMaxTreeDepth.
  void AddLevel();

  // Counts its level too.
  ast::ExprPtr MakeExpr(ast::Expr&& expr);

  // The text of a literal, which from now on is part of the shape.
  std::string_view Pin(const antlr4::Token* literal);
  const std::vector<uint32_t>& pinned_slots() const { return pinned_slots_; }

  ast::OperatorName OperatorNameOf(const antlr4::Token* symbol) const;

  SqlError SyntaxError(const antlr4::Token* token) const { return tokens_.SyntaxError(AsToken(token)); }
  SqlError ErrorAt(const antlr4::Token* token, SqlError error) const;
  // 42601 with this message.
  SqlError Malformed(const antlr4::Token* token, std::string message) const;

  // The INTO of a SELECT INTO, which is not an error in this one place.
  const Sql::IntoClauseContext* allowed_into = nullptr;

 private:
  const ParsedStatement& text_;
  Waiter* waiter_;
  const TokenStream& tokens_;
  std::vector<uint32_t> pinned_slots_;
  int depth_ = 0;
  int height_ = 0;
};

// Tokens

inline bool Is(const antlr4::Token* token, std::string_view spelling) {
  return token != nullptr && AsToken(token).Is(spelling);
}
// Requires that it is not the end of the input.
inline const Token* TokenAfter(const antlr4::Token* token) { return &AsToken(token) + 1; }
inline ast::Position PositionOf(const antlr4::Token* token) { return AsToken(token).position; }
// Not for a literal that may be lifted: see Builder::Pin.
inline std::string TextOf(const antlr4::Token* token) { return std::string(AsToken(token).text); }
// Takes an optional rule of one token.
inline std::string NameOf(const Rule* word) { return word == nullptr ? std::string() : TextOf(word->start); }

// The value that goes with a keyword. Gives `otherwise` for a null token or one that is not listed.
template <typename Choice>
Choice Choose(const antlr4::Token* token, std::initializer_list<std::pair<std::string_view, Choice>> choices,
              Choice otherwise) {
  for (const auto& [spelling, choice] : choices) {
    if (Is(token, spelling)) return choice;
  }
  return otherwise;
}

template <typename Node>
ast::Ptr<Node> Share(Node&& node) {
  return std::make_shared<const Node>(std::forward<Node>(node));
}

template <typename Item, typename Node>
std::vector<Node> BuildEach(Builder& builder, const std::vector<Item*>& items,
                            Node (*build)(Builder&, const Item*)) {
  std::vector<Node> nodes;
  nodes.reserve(items.size());
  for (const Item* item : items) nodes.push_back(build(builder, item));
  return nodes;
}

// For a clause that may be written only once.
template <typename Value>
void SetOnce(Builder& builder, const antlr4::Token* start, std::optional<Value>& clause,
             std::type_identity_t<Value> value) {
  if (clause) throw builder.Malformed(start, "conflicting or redundant options");
  clause.emplace(std::move(value));
}

// build_name.cc

std::vector<std::string> DottedNames(const Sql::IdentifierContext* first,
                                     const std::vector<antlr4::Token*>& rest);
ast::QualifiedName Qualify(Builder& builder, std::vector<std::string> names, const antlr4::Token* start);
ast::QualifiedName BuildQualifiedName(Builder& builder, const Sql::QualifiedNameContext* name);
std::optional<ast::QualifiedName> BuildCollation(Builder& builder, const Sql::QualifiedNameContext* name);
ast::QualifiedName BuildRelationName(Builder& builder, const Sql::RelationNameContext* relation);
// table.column
std::pair<ast::QualifiedName, std::string> BuildColumnName(Builder& builder,
                                                           const Sql::QualifiedNameContext* name);
// These three take optional rules.
std::vector<std::string> BuildColumnNames(const Sql::ColumnListContext* list);
std::vector<ast::Identifier> BuildColumnIdentifiers(const Sql::ColumnListContext* list);
std::vector<ast::Option> BuildOptions(Builder& builder, const Sql::OptionListContext* list);
std::string BuildOptionValue(Builder& builder, const Sql::OptionValueContext* value);
std::string BuildNumberText(Builder& builder, const Sql::SignedNumberContext* number);
int64_t BuildBigint(Builder& builder, const Sql::SignedNumberContext* number);
int32_t BuildInteger(Builder& builder, const Sql::SignedNumberContext* number);
int32_t BuildUnsigned(Builder& builder, const antlr4::Token* integer);

// build_type.cc

ast::TypeName BuildTypeName(Builder& builder, const Sql::TypeNameContext* type);
// The type in front of a string, as in DATE '2000-01-01'.
ast::TypeName BuildLiteralType(Builder& builder, const Sql::ReferenceContext* reference);

// build_expression.cc and build_term.cc

// These two take optional rules.
ast::ExprPtr BuildExpr(Builder& builder, const Sql::ExprContext* expr);
ast::ExprList BuildExprList(Builder& builder, const Sql::ExprListContext* list);
// A term with its prefix operators, and one without them.
ast::ExprPtr BuildTerm(Builder& builder, const Sql::TermContext* term);
ast::ExprPtr BuildPrimary(Builder& builder, const Sql::TermContext* term);
ast::ExprPtr BuildSpecialForm(Builder& builder, const Sql::SpecialFormContext* form);
ast::ExprPtr MakeLiteral(Builder& builder, ast::Literal literal, const antlr4::Token* token);
ast::LiteralBlock BuildLiteralBlock(const antlr4::Token* block);
// The name that is all of `term`, or null.
const Sql::IdentifierContext* LoneName(const Sql::TermContext* term);

// build_call.cc

ast::ExprPtr BuildCall(Builder& builder, ast::QualifiedName name, const antlr4::Token* start,
                       const Sql::ArgumentListContext* arguments, const Sql::CallClausesContext* clauses);
// A call of pg_catalog.`name` that was written with a syntax of its own.
ast::FunctionCall SystemCall(std::string_view name, ast::ExprList arguments, ast::Position position);
ast::WindowSpec BuildWindowSpec(Builder& builder, const Sql::WindowSpecContext* spec);

// build_query.cc and build_write.cc

ast::Query BuildQuery(Builder& builder, const Sql::QueryContext* query);
ast::Query BuildQueryBody(Builder& builder, const Sql::WithClauseContext* with,
                          const Sql::QueryBodyContext* body);
ast::QueryPtr BuildSubquery(Builder& builder, const Sql::SubqueryContext* subquery);
ast::Dml BuildDml(Builder& builder, const Sql::DmlStatementContext* statement);
ast::IndexElement BuildIndexElement(Builder& builder, const Sql::IndexElementContext* element);
// These take optional rules.
ast::With BuildWith(Builder& builder, const Sql::WithClauseContext* with);
std::vector<ast::Target> BuildTargets(Builder& builder, const Sql::TargetListContext* list);
std::vector<ast::FromItemPtr> BuildFromList(Builder& builder, const Sql::FromListContext* list);
std::vector<ast::SortKey> BuildOrderBy(Builder& builder, const Sql::OrderByContext* order);
ast::NullsOrder NullsOrderOf(const antlr4::Token* word);

// build_table.cc

ast::ColumnDefinition BuildColumn(Builder& builder, const Sql::ColumnDefinitionContext* column,
                                  std::string_view table);
ast::Constraint BuildTableConstraint(Builder& builder, const Sql::TableConstraintContext* constraint);
ast::Identity BuildIdentity(Builder& builder, const Sql::IdentityClauseContext* identity);
ast::SequenceOptions BuildSequenceOptions(Builder& builder,
                                          const std::vector<Sql::SequenceOptionContext*>& options);
// Sets `deferrable` and `initially_deferred`.
void ApplyAttributes(Builder& builder, const std::vector<Sql::ConstraintAttributeContext*>& attributes,
                     ast::Constraint& constraint);

// build_ddl.cc and build_alter.cc

ast::Ddl BuildCreate(Builder& builder, const Sql::CreateStatementContext* create);
ast::Ddl BuildSelectInto(Builder& builder, const Sql::DmlStatementContext* select,
                         const Sql::IntoClauseContext* into);
ast::Ddl BuildDrop(Builder& builder, const Sql::DropStatementContext* drop);
ast::Ddl BuildTruncate(Builder& builder, const Sql::TruncateStatementContext* truncate);
ast::Ddl BuildComment(Builder& builder, const Sql::CommentStatementContext* comment);
ast::Ddl BuildAlter(Builder& builder, const Sql::AlterStatementContext* alter);
ast::Option BuildDatabaseOption(Builder& builder, const Sql::DatabaseOptionContext* option);
// A null word means a table.
ast::ObjectKind ObjectKindOf(const antlr4::Token* word);
// Refuses a schema in front of the name of a schema, a database or a role.
ast::QualifiedName BuildObjectName(Builder& builder, ast::ObjectKind kind,
                                   const Sql::QualifiedNameContext* name);

// build_hint.cc

// There is one tablespace and one way to store a table, which a statement may name. These take optional
// rules, and throw 0A000 for any other name.
void RequireDefaultTablespace(Builder& builder, const Sql::IdentifierContext* name);
void RequireDefaultAccessMethod(Builder& builder, const Sql::IdentifierContext* name);
ast::alter::Hint BuildTableHint(Builder& builder, const Sql::TableHintContext* hint);
ast::CreateStatistics BuildCreateStatistics(Builder& builder, const Sql::CreateStatisticsContext* create);
ast::Cluster BuildCluster(Builder& builder, const Sql::ClusterStatementContext* cluster);
ast::Reindex BuildReindex(Builder& builder, const Sql::ReindexStatementContext* reindex);

// build_role.cc

ast::RoleSpec BuildRoleSpec(Builder& builder, const Sql::RoleSpecContext* role);
// Refuses PUBLIC, CURRENT_USER and the like.
std::string BuildRoleName(Builder& builder, const Sql::RoleSpecContext* role);
std::vector<ast::RoleSpec> BuildRoleList(Builder& builder, const Sql::RoleListContext* list);
ast::RoleOptions BuildRoleOptions(Builder& builder, const std::vector<Sql::RoleOptionContext*>& options);
ast::Ddl BuildGrant(Builder& builder, const Sql::GrantStatementContext* grant);

// build_session.cc

ast::SetVariable BuildSetVariable(Builder& builder, const Sql::SetStatementContext* set);
ast::Statement BuildStatement(Builder& builder, const Sql::StatementContext* statement);

}  // namespace rigor::parser
