#pragma once

#include <absl/container/flat_hash_map.h>

#include <optional>
#include <vector>

#include "engine/plan/optimize/planning.h"

namespace rigor::plan::optimize {

// A FROM clause and its conditions as items that can be joined one by one, in any order that meets their
// prerequisites. Inner joins dissolve. The right side of a left join is an item, and so is a subquery of
// EXISTS or IN.
struct JoinGraph {
  struct Item {
    std::vector<FromItemPtr> from;
    JoinKind kind = JoinKind::kInner;  // How it joins whatever is before it. Never kFull.
    ExprList own;                      // The conditions that narrow it before any join.
    ExprList on;                       // Those that decide what matches, unless it is kInner.
    std::vector<int> prerequisites;    // The items that must come before it.
    bool lateral = false;              // Its FROM items read columns of its prerequisites.
    bool is_volatile = false;
    bool locks_rows = false;
  };

  // A condition that is tested as soon as all of its items are joined.
  struct Link {
    ExprPtr condition;
    std::vector<int> items;
  };

  // The items that set these columns, in order. Columns that are set elsewhere are left out.
  std::vector<int> ItemsOf(const ColumnSet& columns) const;

  std::vector<Item> items;
  std::vector<Link> links;
  ExprList gates;  // Conditions that read no item. They are tested once, before any scan.
  ExprList last;   // Volatile conditions. They are tested last, once for each joined row.
  absl::flat_hash_map<ColumnId, int> owners;
  std::optional<int> last_fixed_item;  // The last one that no other item may be moved across.
};

JoinGraph BuildJoinGraph(Planning& planning, std::span<const FromItemPtr> from, const ExprList& conditions);

}  // namespace rigor::plan::optimize
