#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/plan/bind/core/level.h"

namespace rigor::plan {

// Binds a FROM list, and makes its names visible in the level.
class FromBinder {
 public:
  // `inherited` is the lock that an outer query puts on all that this one reads.
  explicit FromBinder(Level& level, std::span<const ast::LockingClause> locking = {},
                      std::optional<RowLock> inherited = {})
      : level_(level), state_(level.state), locking_(locking), inherited_(inherited) {}

  std::vector<FromItemPtr> BindList(std::span<const ast::FromItemPtr> items);

 private:
  struct Bound {
    std::shared_ptr<FromItem> item;
    const Range* range = nullptr;
    std::vector<Visible> names;
  };

  Bound Bind(const ast::FromItem& written);
  Bound BindNode(const ast::TableRef& node, const ast::FromItem& written);
  Bound BindNode(const ast::SubqueryRef& node, const ast::FromItem& written);
  Bound BindNode(const ast::FunctionRef& node, const ast::FromItem& written);
  Bound BindNode(const ast::Join& node, const ast::FromItem& written);

  // Makes a range of the item's columns, unless `range` has its own, and applies the alias.
  Bound Publish(std::shared_ptr<FromItem> item, Range range, const ast::FromItem& written);
  void ApplyAlias(Range& range, const ast::FromItem& written) const;
  void ExpandView(const catalog::Relation& view, std::optional<RowLock> lock, size_t use, FromItem& item);
  void BindCall(const ast::Expr& call, std::vector<SetCall>& sets, ExprList& scalars);
  std::shared_ptr<FromItem> MakeRowOfScalars(const ast::FunctionRef& node, const ExprList& scalars);
  bool ReadsOwnLevel(const FromItem& item) const;

  std::vector<RangeColumn> MergeColumns(std::span<const std::string> names, const Range& left,
                                        const Range& right, Join& join, ast::Position position);
  std::optional<RowLock> LockOf(const std::string& name) const;
  void CheckLockedNames() const;

  Level& level_;
  BindState& state_;
  std::span<const ast::LockingClause> locking_;
  std::optional<RowLock> inherited_;
  std::vector<std::string> lockable_;  // The names of the tables, views and subqueries.
};

}  // namespace rigor::plan
