#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/catalog/scope.h"
#include "engine/functions/registry.h"
#include "engine/plan/bound/statement.h"
#include "engine/types/eval_context.h"
#include "parser/parsed_statement.h"

// From syntax trees to bound trees, by PostgreSQL's rules. All of these throw SqlError, with a position where
// a text is given. They lock nothing, and check no privilege but USAGE of a schema.
namespace rigor::plan {

inline constexpr size_t kMaxParameters = 65535;
inline constexpr size_t kMaxTargets = 1664;
inline constexpr size_t kMaxFunctionArguments = 100;
inline constexpr int kMaxQueryDepth = 400;  // Of queries inside queries, views included.
inline constexpr size_t kMaxStatementColumns = 2'000'000;

struct Environment {
  const catalog::Scope& scope;
  const FunctionRegistry& functions;
  const EvalContext& context;  // Its `catalog` must be MakeCatalogLookup of `scope`.
};

// For EvalContext::catalog: enums, and the names of regclass and its kin as `scope` sees them. Cheap to make.
std::shared_ptr<const CatalogLookup> MakeCatalogLookup(catalog::ScopePtr scope,
                                                       const FunctionRegistry& functions);

struct ParameterTypes {
  std::span<const Oid> given;  // Oid::kNone or type::kUnknown where the client left one open.
  bool infer = false;          // Whether the text may use parameters beyond those.
};

// `dml` or `query` is `text`'s tree, or a part of it.
BoundStatement Bind(const Environment& environment, const parser::ParsedStatement& text, const ast::Dml& dml,
                    ParameterTypes parameters = {});
BoundStatement Bind(const Environment& environment, const parser::ParsedStatement& text,
                    const ast::Query& query, ParameterTypes parameters = {});

// The values of the Literal and LiteralTable nodes for `text`, which must have the shape that was bound and
// agree on the pinned slots. Call it for each execution: 'now' and 't'::regclass depend on the context.
// Reuses the space of `values`. Throws, with its position, for a literal that is no valid input for its type.
void EvaluateLiterals(const BoundStatement& statement, const parser::ParsedStatement& text,
                      const EvalContext& context, LiteralValues& values);

// Where a lone expression stands, which decides what it may hold. None may hold a subquery or an aggregate.
enum class ExpressionUse : uint8_t {
  kDefault,          // No columns. Cast to `column`.
  kGenerated,        // Immutable, and no generated columns. Cast to `column`.
  kCheck,            // Boolean.
  kIndexKey,         // Immutable.
  kIndexPredicate,   // Boolean and immutable.
  kTransform,        // ALTER COLUMN TYPE ... USING. Cast to `column`.
  kCopyWhere,        // Boolean.
  kExecuteArgument,  // No columns. Cast to `column`, whose name is the parameter's: "$1".
  kStatisticsKey,    // CREATE STATISTICS ... ON.
};

struct ExpressionSite {
  ExpressionUse use = ExpressionUse::kCheck;
  const catalog::Relation* table = nullptr;  // It need not be in the catalog yet.
  const catalog::Column* column = nullptr;   // Only its name and type are read.
};

// Has no Parameter, Literal or Subquery. A ColumnId is a position in the table's rows.
struct BoundExpression {
  ExprPtr expr;
  std::string name;                          // What a select list would call it, or empty for "?column?".
  std::vector<catalog::Address> references;  // As in StoredSql.
};

BoundExpression BindExpression(const Environment& environment, const parser::ParsedStatement& text,
                               const ast::Expr& expr, const ExpressionSite& site);

// These bind what the catalog stores, whatever the search path and the role.
BoundExpression BindStoredExpression(const Environment& environment, const catalog::StoredSql& sql,
                                     const catalog::Relation& table);
BoundStatement BindStoredQuery(const Environment& environment, const catalog::StoredSql& sql);

// The column's default, next identity value or generation expression, or else a NULL, fitted to its type.
ExprPtr BindDefault(const Environment& environment, const catalog::Relation& table,
                    const catalog::Column& column);

// For a table or a view, whether each column can be written. Empty if no row can be.
std::optional<std::vector<bool>> WritableColumns(const Environment& environment,
                                                 const catalog::Relation& relation);

// `expr` cast to `type` and fitted to its typmod, or null if `context` allows no such cast.
ExprPtr CoerceTo(const Environment& environment, const ExprPtr& expr, Type type, CastContext context);

// The operator for `left symbol right` by the usual rules, or null if there is none or no best one.
const Function* FindOperator(const Environment& environment, std::string_view symbol, Oid left, Oid right);

// Throws 42704 if there is none, without a position. Does not know `serial`.
Type ResolveType(const catalog::Scope& scope, const ast::TypeName& name);

// The oid of a collation that sorts by code point: default, C, POSIX, ucs_basic. Throws for any other.
Oid ResolveCollation(const ast::QualifiedName& name);

}  // namespace rigor::plan
