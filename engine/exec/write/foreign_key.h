#pragma once

#include <absl/functional/function_ref.h>

#include <optional>
#include <span>
#include <vector>

#include "engine/exec/context.h"
#include "engine/exec/write/table_cache.h"
#include "engine/table/table.h"
#include "engine/types/cast.h"

namespace rigor::exec {

// Enforces one foreign key for one statement or commit. It locks the two tables when it first needs them, and
// reads as SERIALIZABLE at any level.
//
// A child key is the values of the constraint's columns, and a parent key those of the referenced columns,
// each in the constraint's order and of its own table's types.
class ForeignKeyGuard {
 public:
  // `constraint` is from `catalog`. All must outlive this.
  ForeignKeyGuard(Context& context, const catalog::Snapshot& catalog, const catalog::Constraint& constraint);

  const catalog::Constraint& constraint() const { return constraint_; }

  // Whether the key refers to nothing or to a parent, which is then locked against going away.
  bool Accepts(std::span<const Value> child_key);
  SqlError MissingParent(std::span<const Value> child_key) const;

  // These throw 23503 if a child has the key now and no parent has.
  void CheckChildKey(std::span<const Value> child_key);
  void CheckParentKey(std::span<const Value> parent_key);

  // Does what ON DELETE says, or with a `new_key` ON UPDATE, which must not be NO ACTION.
  void Act(std::span<const Value> parent_key, std::span<const Value> new_key);

 private:
  // A table as the catalog has it once it is locked.
  struct LockedTable {
    catalog::ScopePtr scope;
    const catalog::Relation* relation = nullptr;
    table::TablePtr table;
  };

  // How two columns are compared: one of them is cast to the other's type.
  struct ColumnPair {
    Type child_type;
    Type parent_type;
    Cast to_parent;
    std::optional<Cast> to_child;
    bool casts_child = true;
  };

  // What to do with a child. Returns whether to go on.
  using ChildVisitor = absl::FunctionRef<bool(const table::StatementView&, table::Cursor&, const Row&)>;

  LockedTable Lock(Oid table, lock::Mode mode) const;
  void OpenParent();
  void OpenChild(lock::Mode mode);
  bool ParentExists(std::span<const Value> parent_key);

  Value ToChildType(const ColumnPair& pair, const Value& value) const;
  // Nothing if no values of the parent's types equal the key.
  std::optional<Row> ToParentKey(std::span<const Value> child_key) const;
  // The key in the types that the columns are compared as.
  Row ToCompared(std::span<const Value> key, bool of_child) const;

  void VisitChildren(const Row& compared_key, table::RowLock lock, ChildVisitor visit);
  bool ChildExists(const Row& compared_key);
  void ChangeChildren(std::span<const Value> parent_key, catalog::ReferentialAction action,
                      std::span<const Value> new_key);
  SqlError StillReferenced(std::span<const Value> parent_key) const;

  Context& context_;
  const catalog::Snapshot& catalog_;
  const catalog::Constraint& constraint_;
  const catalog::ForeignKey& references_;
  std::vector<ColumnPair> pairs_;

  LockedTable parent_;
  int parent_index_ = table::kPrimaryIndex;
  std::vector<size_t> parent_order_;  // For each part of that index, its place in a key.
  Row last_accepted_;

  LockedTable child_;
  int child_index_ = table::kPrimaryIndex;
  std::vector<size_t> child_order_;  // For the leading parts of that index that narrow a search, likewise.
  WritePlanPtr child_writes_;
};

}  // namespace rigor::exec
