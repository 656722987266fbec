#include "engine/plan/bound/walk.h"

#include <algorithm>

#include "common/overloaded.h"

namespace rigor::plan {
namespace {

// Reaches the expressions of each part of a statement.
class RootVisitor {
 public:
  explicit RootVisitor(ExprVisitor visit) : visit_(visit) {}

  void operator()(const ExprPtr& expr) const {
    if (expr != nullptr) visit_(expr);
  }
  template <typename Part>
  void operator()(const std::vector<Part>& parts) const {
    for (const Part& part : parts) (*this)(part);
  }
  void operator()(const QueryPtr& query) const {
    if (query != nullptr) (*this)(*query);
  }
  void operator()(const FromItemPtr& item) const { std::visit(*this, item->node); }

  void operator()(const TableScan& /*scan*/) const {}
  void operator()(const CommonTableScan& scan) const { All(scan.outer_reads); }
  void operator()(const LiteralTable& /*table*/) const {}
  void operator()(const DerivedTable& table) const { All(table.query); }
  void operator()(const ValuesList& values) const { All(values.rows); }
  void operator()(const FunctionScan& scan) const { All(scan.calls); }
  void operator()(const SetOperation& operation) const { All(operation.operands); }
  void operator()(const Join& join) const { All(join.left, join.right, join.condition); }

  void operator()(const SetCall& call) const { All(call.args); }
  void operator()(const Target& target) const { All(target.expr); }
  void operator()(const SortKey& key) const { All(key.expr); }
  void operator()(const GroupKey& key) const { All(key.expr); }
  void operator()(const Assignment& assignment) const { All(assignment.value); }
  void operator()(const Aggregate& call) const { All(call.args, call.order_by, call.filter); }
  void operator()(const WindowCall& call) const { All(call.args, call.filter); }
  void operator()(const FrameBound& bound) const { All(bound.offset, bound.range_limit, bound.range_key); }
  void operator()(const Window& window) const {
    All(window.partition_by, window.order_by, window.frame.start, window.frame.end, window.calls);
  }
  void operator()(const Query& query) const {
    All(query.from, query.where, query.group_by, query.aggregates, query.having, query.windows,
        query.set_calls, query.targets, query.order_by, query.distinct_keys, query.offset, query.limit);
  }
  void operator()(const Modify& modify) const {
    All(modify.source, modify.rows, modify.from, modify.where, modify.assignments, modify.returning);
    if (modify.on_conflict) All(modify.on_conflict->assignments, modify.on_conflict->where);
  }

 private:
  template <typename... Parts>
  void All(const Parts&... parts) const {
    ((*this)(parts), ...);
  }

  ExprVisitor visit_;
};

// Compares what two nodes of one kind hold besides their operands.
bool SameNode(const Expr& left, const Expr& right) {
  const auto other = [&]<typename Kind>(const Kind&) -> const Kind& { return std::get<Kind>(right.node); };
  return std::visit(
      Overloaded{
          [&](const Constant& node) { return Identical(node.value, other(node).value); },
          [&](const ColumnRef& node) { return node.id == other(node).id; },
          [&](const Parameter& node) { return node.index == other(node).index; },
          [&](const Literal& node) { return node.index == other(node).index; },
          [&](const FunctionCall& node) { return node.function == other(node).function; },
          [&](const Coercion& node) {
            return left.type.typmod == kNoTypmod || (node.context == CastContext::kExplicit) ==
                                                        (other(node).context == CastContext::kExplicit);
          },
          [&](const Logical& node) { return node.kind == other(node).kind; },
          [&](const RowComparison& node) { return node.comparison == other(node).comparison; },
          [&](const IsTest& node) {
            return node.kind == other(node).kind && node.negated == other(node).negated;
          },
          [&](const IsDistinct& node) { return node.negated == other(node).negated; },
          [&](const ArrayComparison& node) {
            return node.comparison == other(node).comparison && node.all == other(node).all;
          },
          [&](const Case& node) { return node.equal == other(node).equal; },
          [&](const Conditional& node) { return node.kind == other(node).kind; },
          [&](const ArrayConstructor&) { return true; },
          [&](const RowConstructor& node) { return node.shape->names == other(node).shape->names; },
          [&](const FieldSelect& node) { return node.field == other(node).field; },
          [&](const Subscript& node) {
            return node.kind == other(node).kind && node.has_lower == other(node).has_lower;
          },
          [&](const Subquery& node) {
            const Subquery& twin = other(node);
            return node.query == twin.query && node.kind == twin.kind && node.column == twin.column &&
                   node.comparisons == twin.comparisons;
          },
      },
      left.node);
}

}  // namespace

void ForEachExpr(const Query& query, ExprVisitor visit) { RootVisitor{visit}(query); }

void ForEachExpr(const FromItem& item, ExprVisitor visit) { std::visit(RootVisitor{visit}, item.node); }

void ForEachExpr(const Modify& modify, ExprVisitor visit) { RootVisitor{visit}(modify); }

void ForEachExpr(const Body& body, ExprVisitor visit) {
  std::visit([&](const auto& held) { ForEachExpr(*held, visit); }, body);
}

void ForEachFromItem(const FromItem& item, absl::FunctionRef<void(const FromItem&)> visit) {
  visit(item);
  if (const auto* join = item.As<Join>()) {
    ForEachFromItem(*join->left, visit);
    ForEachFromItem(*join->right, visit);
  }
}

void Walk(const ExprPtr& expr, absl::FunctionRef<bool(const ExprPtr&)> visit) {
  if (!visit(expr)) return;
  for (const ExprPtr& arg : expr->args) Walk(arg, visit);
  if (const auto* subquery = expr->As<Subquery>()) {
    ForEachExpr(*subquery->query, [&](const ExprPtr& inner) { Walk(inner, visit); });
  }
}

void ForEachColumn(const ExprPtr& expr, absl::FunctionRef<void(ColumnId)> visit) {
  Walk(expr, [&](const ExprPtr& node) {
    if (const auto* column = node->As<ColumnRef>()) visit(column->id);
    return node->has(kReadsColumns);
  });
}

ExprPtr Rewrite(const ExprPtr& expr, absl::FunctionRef<ExprPtr(const ExprPtr&)> replace) {
  if (ExprPtr replacement = replace(expr)) return replacement;
  ExprList args;
  args.reserve(expr->args.size());
  for (const ExprPtr& arg : expr->args) args.push_back(Rewrite(arg, replace));
  return args == expr->args ? expr : WithArgs(*expr, std::move(args));
}

bool SameShape(const Expr& left, const Expr& right) {
  return left.node.index() == right.node.index() && left.type == right.type &&
         left.args.size() == right.args.size() && SameNode(left, right);
}

bool Equal(const ExprPtr& left, const ExprPtr& right) {
  return left == right || Equal(left, right, SameShape);
}

bool Equal(const ExprPtr& left, const ExprPtr& right,
           absl::FunctionRef<bool(const Expr&, const Expr&)> equal_leaves) {
  if (left == nullptr || right == nullptr) return left == right;
  if (left->Is<ColumnRef>() || left->Is<Literal>() || right->Is<ColumnRef>() || right->Is<Literal>()) {
    return equal_leaves(*left, *right);
  }
  return SameShape(*left, *right) &&
         std::ranges::equal(left->args, right->args, [&](const ExprPtr& first, const ExprPtr& second) {
           return Equal(first, second, equal_leaves);
         });
}

}  // namespace rigor::plan
