#pragma once

#include <absl/functional/function_ref.h>

#include "engine/plan/bound/statement.h"

// Traversal, rewriting and comparison of bound trees.
namespace rigor::plan {

using ExprVisitor = absl::FunctionRef<void(const ExprPtr&)>;

// Calls `visit` for the root of each expression, those of FROM items and their queries included. It does not
// go into an expression, nor into a common table.
void ForEachExpr(const Query& query, ExprVisitor visit);
void ForEachExpr(const FromItem& item, ExprVisitor visit);
void ForEachExpr(const Modify& modify, ExprVisitor visit);
void ForEachExpr(const Body& body, ExprVisitor visit);

// Calls `visit` for the item and then, if it is a join, for those inside it.
void ForEachFromItem(const FromItem& item, absl::FunctionRef<void(const FromItem&)> visit);

// Calls `visit` for each node, parents first, those of subqueries included. Skips what is below a node for
// which it returns false.
void Walk(const ExprPtr& expr, absl::FunctionRef<bool(const ExprPtr&)> visit);

// Calls `visit` for each ColumnRef, those of subqueries included, whichever query makes the column.
void ForEachColumn(const ExprPtr& expr, absl::FunctionRef<void(ColumnId)> visit);

// A copy in which each topmost node for which `replace` gives an expression is replaced by it. Unchanged
// subtrees are shared. It does not go into the queries of Subquery nodes.
ExprPtr Rewrite(const ExprPtr& expr, absl::FunctionRef<ExprPtr(const ExprPtr&)> replace);

// Whether the two nodes are equal in all but what their operands hold.
bool SameShape(const Expr& left, const Expr& right);

// Whether the two have the same structure and types. Subqueries are equal only if they are the same object.
// Null pointers equal each other.
bool Equal(const ExprPtr& left, const ExprPtr& right);

// The same, but where either of two nodes is a ColumnRef or a Literal, `equal_leaves` decides.
bool Equal(const ExprPtr& left, const ExprPtr& right,
           absl::FunctionRef<bool(const Expr&, const Expr&)> equal_leaves);

}  // namespace rigor::plan
