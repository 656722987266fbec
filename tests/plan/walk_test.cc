#include "engine/plan/bound/walk.h"

#include <gtest/gtest.h>

#include <vector>

#include "common/error.h"
#include "engine/functions/registry.h"

namespace rigor::plan {
namespace {

ExprPtr Flag(uint32_t id) { return MakeColumnRef(ColumnId{id}, {type::kBool}); }

ExprPtr ExistsWhere(ExprPtr condition) {
  auto query = std::make_shared<Query>();
  query->where = std::move(condition);
  return MakeExpr(Subquery{Subquery::Kind::kExists, query}, {type::kBool});
}

TEST(BoundTree, TraitsRiseThroughSubqueries) {
  const FunctionRegistry functions;
  const ExprPtr call = MakeExpr(FunctionCall{functions.FindExact("random", {})}, {type::kFloat8});
  const ExprPtr outer = MakeNot(ExistsWhere(MakeExpr(IsTest{}, {type::kBool}, {call})));
  EXPECT_TRUE(outer->has(kCallsVolatile));
  EXPECT_FALSE(outer->has(kReadsColumns));
  EXPECT_FALSE(NeedsSession(*outer));
  EXPECT_TRUE(NeedsSession(*outer->args[0]));
}

TEST(BoundTree, RewriteSharesWhatItKeepsAndStaysOutOfSubqueries) {
  const ExprPtr before = MakeAnd({Flag(0), MakeNot(Flag(1)), ExistsWhere(Flag(0))});
  const ExprPtr after =
      Rewrite(before, [](const ExprPtr& node) { return Equal(node, Flag(0)) ? Flag(2) : nullptr; });
  EXPECT_EQ(after->args[1], before->args[1]);
  std::vector<uint32_t> read;
  ForEachColumn(after, [&](ColumnId id) { read.push_back(Raw(id)); });
  EXPECT_EQ(read, (std::vector<uint32_t>{2, 1, 0}));
}

TEST(BoundTree, SharedSubtreesCountTowardsTheLimit) {
  ExprPtr expr = Flag(0);
  const auto double_it = [&] { expr = MakeExpr(Logical{}, {type::kBool}, {expr, expr}); };
  while (2 * expr->node_count < kMaxExpressionNodes) double_it();
  EXPECT_THROW(double_it(), SqlError);
}

}  // namespace
}  // namespace rigor::plan
