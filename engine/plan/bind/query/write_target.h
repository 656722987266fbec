#pragma once

#include <string_view>
#include <vector>

#include "engine/plan/bind/core/level.h"

namespace rigor::plan {

// What an INSERT, UPDATE or DELETE names: a table, or a view that merely picks rows and columns of one,
// perhaps through other such views.
class WriteTarget {
 public:
  // Throws 55000 for a view that cannot be written.
  WriteTarget(Level& level, const catalog::Relation& named, const std::string& alias, Modify::Kind kind);

  const catalog::Relation& named() const { return *layers_.back().relation; }
  const catalog::Relation& table() const { return *layers_.front().relation; }
  const FromItemPtr& scan() const { return scan_; }
  // The names of what was named. It belongs to the level, but is not visible yet.
  const Range& range() const { return *range_; }
  // What a row of the table must satisfy to be one of the view's.
  const ExprList& conditions() const { return conditions_; }
  size_t table_use() const { return layers_.front().use; }

  // The table's column behind one of named(), or null if a view computes it.
  const catalog::Column* FindBase(const catalog::Column& column) const;
  // The same, but throws 0A000 for null, and records the privileges that writing the column needs.
  const catalog::Column& Write(const catalog::Column& column, Modify::Kind how);
  // For a column of the table: the default of the outermost view that has one, or else its own.
  ExprPtr DefaultOf(const catalog::Column& base) const;

  // Call last. A view's owner must be allowed what the statement does to the view.
  void PassPrivilegesDown();

 private:
  struct Layer {
    const catalog::Relation* relation = nullptr;
    size_t use = 0;
    std::vector<catalog::ColumnNumber> below;  // For each column of a view, the one that it shows, or 0.
  };

  Range Open(Level& level, const catalog::Relation& relation, const std::string& alias);
  Range OpenView(Level& level, const catalog::Relation& view, size_t use);
  [[noreturn]] void Refuse(const catalog::Relation& view, std::string_view which_views) const;
  // The number in the table of a column of layers_[layer], or 0.
  catalog::ColumnNumber BaseNumber(size_t layer, catalog::ColumnNumber number) const;

  BindState& state_;
  Modify::Kind kind_;
  std::vector<Layer> layers_;  // The table first.
  FromItemPtr scan_;
  ExprList conditions_;
  const Range* range_ = nullptr;
};

}  // namespace rigor::plan
