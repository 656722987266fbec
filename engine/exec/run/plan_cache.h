#pragma once

#include <absl/container/flat_hash_map.h>

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "engine/catalog/catalog.h"
#include "engine/exec/statement.h"

namespace rigor::exec {

// The table locks that a statement needs, with the names that explanations show.
class TableLocks {
 public:
  TableLocks(const catalog::Snapshot& snapshot, std::span<const plan::RelationLock> locks);

  void Acquire(table::Transaction& transaction) const;
  bool Covers(const TableLocks& other) const;
  bool Names(Oid relation) const;
  bool any_temporary() const { return any_temporary_; }
  // Whether it would write, or lock rows of, a table that is not temporary.
  bool writes_permanent() const { return writes_permanent_; }

 private:
  struct Entry {
    Oid relation;
    lock::Mode mode;
    std::string name;
  };

  std::vector<Entry> entries_;
  bool any_temporary_ = false;
  bool writes_permanent_ = false;
};

// A bound statement, with what decides which texts and sessions it serves. For one thread.
class CachedPlan {
 public:
  CachedPlan(const Context& context, const parser::ParsedStatement& text, plan::ParameterTypes parameters);

  // Whether binding in `scope` would give the same. Quick if that is the version last asked about.
  bool Serves(const catalog::Scope& scope) const;
  // Whether all that it used is the same in `snapshot`.
  bool HoldsIn(const catalog::Snapshot& snapshot) const;
  bool Serves(const parser::ParsedStatement& text, plan::ParameterTypes parameters) const;

  const std::shared_ptr<const plan::BoundStatement>& bound() const { return bound_; }
  size_t shape_bytes() const { return shape_->key.size(); }
  const TableLocks& locks() const { return locks_; }

  // Both require a context whose scope it serves, and the second its table locks.
  void RequirePrivileges(const Context& context);
  std::shared_ptr<const Executable> ExecutableFor(Context& context, const plan::LiteralValues& literals);

 private:
  struct UsedRelation {
    Oid oid;
    uint64_t version;
    bool visible;  // Whether its bare name found it. A new relation earlier on the path can change that.
  };

  bool HasSameRelationsIn(const catalog::Snapshot& snapshot) const;
  void NoteUse(const catalog::Scope& scope, Oid oid);

  std::shared_ptr<const parser::Shape> shape_;
  std::vector<Oid> given_types_;
  bool infers_types_;
  mutable uint64_t last_served_version_;
  uint64_t shared_version_;
  std::vector<UsedRelation> relations_;
  Oid database_;
  Oid role_;
  std::vector<Oid> path_;
  std::shared_ptr<const plan::BoundStatement> bound_;
  std::vector<std::string> pinned_texts_;
  TableLocks locks_;
  bool privileges_checked_ = false;
  std::shared_ptr<const Executable> executable_;
};

using CachedPlanPtr = std::shared_ptr<CachedPlan>;

// The plans that one thread's sessions have used. DDL outdates only those that depend on what it changed.
class PlanCache {
 public:
  // On reaching either of the first two it drops the outdated plans, or all if those are few.
  static constexpr size_t kMaxPlans = 2048;
  static constexpr size_t kMaxShapeBytes = size_t{1} << 20;
  static constexpr size_t kMaxPlansOfOneShape = 16;

  explicit PlanCache(const catalog::Catalog& catalog) : catalog_(catalog) {}

  // A plan for `text`, which is a Dml, in the context's scope. Binds it if there is none.
  CachedPlanPtr Get(const Context& context, const parser::ParsedStatement& text,
                    plan::ParameterTypes parameters);
  void Clear();

  // How many statements it has bound. Any thread may ask.
  uint64_t plans_made() const { return plans_made_.load(std::memory_order_relaxed); }

 private:
  void MakeRoom();

  const catalog::Catalog& catalog_;
  std::atomic<uint64_t> plans_made_ = 0;
  absl::flat_hash_map<std::tuple<uint64_t, Oid, Oid>, std::vector<CachedPlanPtr>>
      plans_;  // By shape, database and role.
  size_t plan_count_ = 0;
  size_t shape_bytes_ = 0;
};

}  // namespace rigor::exec
