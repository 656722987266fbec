#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/plan/bind/core/clause.h"
#include "engine/plan/bind/core/state.h"

namespace rigor::plan {

class WithScope;

struct RangeColumn {
  std::string name;
  ColumnId id{};
  ExprPtr merged;    // In place of `id`, for a column that USING made of two.
  ExprPtr computed;  // What a view that is being written shows as `id`.
};

// A FROM item as names see it.
struct Range {
  std::string name;  // Empty for a join without an alias.
  std::vector<RangeColumn> columns;
  const catalog::Relation* relation = nullptr;
  bool aliased = false;
  bool is_join = false;
  bool scalar = false;    // A function whose name stands for its only column, and not for a record.
  bool nullable = false;  // An outer join may make up a row of NULLs for it.
};

// How far a range can be seen at one point of a query.
struct Visible {
  const Range* range = nullptr;
  bool by_name = true;
  bool by_columns = true;
  bool lateral_only = false;  // While its FROM list is being read.
  bool lateral_allowed = true;
};

struct NamedExpr {
  std::string name;
  ExprPtr expr;
};

// One query or statement while it is bound: the names in scope, and the tree so far.
class Level {
 public:
  // `parent` is null for a statement or a view, which see no other names.
  Level(BindState& bind_state, Level* outer, int level_depth);
  Level(const Level&) = delete;
  Level& operator=(const Level&) = delete;

  // Takes over the columns as its own. The range lives as long as the level.
  const Range& AddRange(Range range);
  // Gives `item` a column for each position of the relation's rows, and makes a range of those not dropped.
  Range MakeRelationRange(const catalog::Relation& relation, std::optional<size_t> use, FromItem& item);

  // A column or a whole row, of this level or an outer one.
  ExprPtr Resolve(const ast::ColumnRef& reference, ast::Position position);
  // The columns of `*` or `t.*`.
  std::vector<NamedExpr> Expand(const ast::ColumnRef& reference, ast::Position position);
  // Whether a bare name is a column of this very level.
  bool HasColumn(const std::string& name, ast::Position position);
  ExprPtr Read(const RangeColumn& column, ast::Position position);

  // Throws 42712 if a range of one list has the name of one in the other.
  static void CheckDistinctNames(std::span<const Visible> left, std::span<const Visible> right);

  BindState& state;
  Level* const parent;
  const int depth;
  const std::shared_ptr<Query> query = std::make_shared<Query>();

  std::vector<Visible> visible;
  const Clause* clause = &clause::kFrom;
  bool lateral_active = false;  // What is being read may see the items to its left.
  bool in_sort_key = false;     // Of ORDER BY or DISTINCT ON, where a repeated target stands for that target.
  int nullable_sides = 0;  // How many outer joins have the item that is being read on their nullable side.
  std::string_view set_operator;  // INTERSECT or EXCEPT, while an operand is read that must not be recursive.
  WithScope* with = nullptr;
  std::span<const ast::NamedWindow> windows;

 private:
  bool CanSee(const Visible& entry) const { return !entry.lateral_only || lateral_active; }
  void CheckLateral(const Visible& entry, ast::Position position) const;
  const RangeColumn* FindIn(const Range& range, const std::string& name, ast::Position position) const;
  ExprPtr FindOwnColumn(const std::string& name, ast::Position position);
  ExprPtr FindSystemColumn(const Range& range, const std::string& name, ast::Position position);
  const Range* FindRange(std::span<const std::string> names, ast::Position position) const;
  const Range& GetRange(std::span<const std::string> names, ast::Position position) const;
  ExprPtr WholeRow(const Range& range, ast::Position position);
  [[noreturn]] void FailMissingColumn(const std::string& table, const std::string& name,
                                      ast::Position position) const;

  std::deque<Range> ranges_;
};

// Puts a value in a variable for as long as it lives.
template <typename Held>
class Override {
 public:
  Override(Held& variable, std::type_identity_t<Held> value)
      : variable_(variable), saved_(std::exchange(variable, std::move(value))) {}
  Override(const Override&) = delete;
  Override& operator=(const Override&) = delete;
  ~Override() { variable_ = std::move(saved_); }

 private:
  Held& variable_;
  Held saved_;
};

}  // namespace rigor::plan
