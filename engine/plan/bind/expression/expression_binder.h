#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/plan/bind/core/level.h"

namespace rigor::plan {

// What a select list calls an expression that has no alias. Empty if nothing suggests a name.
std::string SuggestName(const ast::Expr& expr);

// A function or an operator with its operands cast.
struct ResolvedCall {
  const Function* function = nullptr;
  ExprList args;
  Oid result = Oid::kNone;
  PolymorphicTypes polymorphic;
};

// Binds expressions in one level and clause. Aggregates, window functions and set-returning functions are
// added to their query.
class ExpressionBinder {
 public:
  ExpressionBinder(Level& level, const Clause& clause)
      : level_(level), state_(level.state), clause_(level.clause, &clause) {}

  // The result may be of type unknown.
  ExprPtr Bind(const ast::Expr& expr);
  // Null for a null `expr`. `construct` is for the error: "argument of WHERE must be type boolean".
  ExprPtr BindCondition(const ast::ExprPtr& expr, std::string_view construct);
  // One item, or all the columns of `*`, `t.*` or `(record).*`.
  std::vector<NamedExpr> BindExpanding(const ast::Expr& expr);
  // For LIMIT and the like: it must read no column of this level.
  ExprPtr BindRowIndependent(const ast::Expr& expr, Oid type, std::string_view construct);
  // A query that stands in this clause.
  std::shared_ptr<Query> BindSubquery(const ast::Query& query, ast::Position position);
  // Reports what is wrong with a window of the WINDOW clause, which no call may ever use.
  void CheckWindow(const ast::NamedWindow& window);

  // `left symbol right`, with rows compared field by field.
  ExprPtr MakeOperator(const std::string& symbol, const ExprPtr& left, const ExprPtr& right,
                       ast::Position position);

 private:
  // In expression_binder.cc.
  ExprList BindAll(const ast::ExprList& exprs);
  ExprPtr BindNode(const ast::Literal& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::Parameter& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::ColumnRef& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::Default& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::Logical& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::IsTest& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::Subquery& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::Cast& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::Collate& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::ConditionalCall& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::Case& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::ArrayConstructor& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::RowConstructor& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::Subscript& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::FieldSelect& node, const ast::Expr& expr);
  ExprPtr CastExplicitly(const ExprPtr& operand, Type type, ast::Position position);
  ExprList BindElements(const ast::ArrayConstructor& node);
  ExprPtr MakeNullIf(const ExprPtr& value, const ExprPtr& other, const ast::Expr& expr);
  ExprPtr BindNegatedNumber(const ast::Expr& number, ast::Position position);
  const Function* UnifyCaseValues(ExprPtr& operand, ExprList& values);
  void RefuseSets(const ExprList& args, std::string_view construct);

  // In operators.cc.
  ExprPtr BindNode(const ast::Operator& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::IsDistinct& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::Between& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::InList& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::ArrayComparison& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::SubqueryComparison& node, const ast::Expr& expr);
  const std::string& SymbolOf(const ast::OperatorName& name, ast::Position position);
  Candidate ChooseOperator(const std::string& symbol, const TypeList& operands, ast::Position position);
  ResolvedCall ResolveOperator(const std::string& symbol, ExprList operands, ast::Position position);
  // The operator, which must give a boolean, and the types that it takes.
  Candidate ChooseComparison(const std::string& symbol, Oid left, Oid right, ast::Position position);
  ExprPtr CompareRows(const std::string& symbol, const ExprList& left, const ExprList& right,
                      ast::Position position);
  ExprPtr CompareRowsOnce(const std::string& symbol, const ExprList& left, const ExprList& right,
                          ast::Position position);
  ExprPtr CompareRowWithEach(const std::string& symbol, bool all, const ExprList& row, const QueryPtr& query,
                             ast::Position position);
  ExprPtr MakeDistinct(const ExprPtr& left, const ExprPtr& right, bool negated, ast::Position position);
  ExprPtr CompareWithArray(const std::string& symbol, bool all, const ExprPtr& left, ExprPtr array,
                           ast::Position position);
  std::optional<Oid> ElementTypeOfList(const TypeList& types);

  // In functions.cc.
  ExprPtr BindNode(const ast::FunctionCall& node, const ast::Expr& expr);
  ExprPtr BindNode(const ast::SessionValue& node, const ast::Expr& expr);
  ResolvedCall CastArguments(const Candidate& candidate, ExprList args, ast::Position position);
  std::vector<Candidate> FindCandidates(const ast::FunctionCall& node, size_t count);
  ExprPtr TryCastByName(const ast::FunctionCall& node, const ExprList& args);
  [[noreturn]] void FailNoFunction(const ast::FunctionCall& node, const TypeList& types, bool ambiguous);
  void PlaceNamedArguments(const ast::FunctionCall& node, ResolvedCall& call);
  void CheckCallSyntax(const ast::FunctionCall& node, const Function& function);
  ExprPtr AddSetCall(ResolvedCall call, ast::Position position);

  // In aggregates.cc.
  ExprPtr AddAggregate(const ast::FunctionCall& node, ResolvedCall call, ast::Position position);
  ExprPtr AddWindowCall(const ast::FunctionCall& node, ResolvedCall call, ast::Position position);
  SortKey BindSortKey(const ast::SortKey& key);
  Level& LevelOfAggregate(const ExprList& inputs);
  void RefuseNested(const ExprList& inputs, int depth, bool in_aggregate);
  Window BindWindow(const ast::WindowSpec& spec, std::span<const ast::NamedWindow> known);
  FrameBound BindFrameBound(const ast::FrameBound& bound, const Window& window, ast::Position position);
  void BindRangeOffset(const ast::Expr& offset, const SortKey& key, FrameBound& bound);

  // Whether a call that is written twice may be computed once.
  bool MayShareCall(bool is_volatile) const { return !is_volatile || level_.in_sort_key; }

  Level& level_;
  BindState& state_;
  Override<const Clause*> clause_;
};

inline SortKey MakeSortKey(ExprPtr expr, const ast::SortKey& written) {
  const bool nulls_first = written.nulls == ast::NullsOrder::kDefault
                               ? written.descending
                               : written.nulls == ast::NullsOrder::kFirst;
  return {std::move(expr), written.descending, nulls_first};
}

}  // namespace rigor::plan
