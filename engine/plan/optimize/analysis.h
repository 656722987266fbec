#pragma once

#include <absl/functional/function_ref.h>

#include <span>
#include <unordered_map>
#include <vector>

#include "engine/plan/optimize/node.h"

// Facts about bound trees that hold whatever the plan.
namespace rigor::plan::optimize {

ColumnSet ToSet(std::vector<ColumnId> columns);
bool Contains(const ColumnSet& set, ColumnId column);
ColumnSet Union(const ColumnSet& left, const ColumnSet& right);
ColumnSet Difference(const ColumnSet& left, const ColumnSet& right);

// The columns that a FROM item sets, those inside a join included.
ColumnSet ColumnsOf(const FromItem& item);

// The columns that cannot be NULL where the condition is true.
ColumnSet NotNullColumns(const ExprPtr& condition);
ColumnSet NotNullColumns(std::span<const ExprPtr> conjuncts);

// Finds what subtrees read from outside themselves. Unlike Expr::traits, it follows common tables.
class Dependencies {
 public:
  struct Facts {
    ColumnSet columns;
    bool is_volatile = false;  // Running it twice differs from running it once. Taking row locks counts.
  };

  // `first_round` and those after it stand for RecursionNode::round, one for each common table.
  Dependencies(const BoundStatement& statement, ColumnId first_round)
      : statement_(statement), first_round_(first_round) {}

  ColumnId RoundOf(uint32_t common_table) const { return ColumnId{Raw(first_round_) + common_table}; }

  Facts Of(const ExprPtr& expr);
  Facts Of(const FromItem& item);
  const Facts& Of(const Query& query);

  bool Reads(const ExprPtr& expr, absl::FunctionRef<bool(ColumnId)> is_wanted);

 private:
  void Collect(const ExprPtr& expr, Facts& facts);
  void Collect(const FromItem& item, Facts& facts);
  void Collect(const Query& query, Facts& facts);
  void CollectSelect(const Query& query, Facts& facts, std::vector<ColumnId>& defined);

  const BoundStatement& statement_;
  ColumnId first_round_;
  std::unordered_map<const Query*, Facts> queries_;
};

}  // namespace rigor::plan::optimize
