#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_map.h>
#include <absl/functional/function_ref.h>

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/lock/row_condition.h"
#include "engine/lock/wait_graph.h"

namespace rigor::lock {

// The keys from `low` up to, but not including, `high`, compared as bytes.
struct Span {
  std::string low;
  std::string high;

  bool empty() const { return low >= high; }
  bool Contains(std::string_view key) const { return low <= key && key < high; }
  // Bytes that all its keys begin with: those that `low` and `high` share, or `known_bytes` if that is more.
  std::string Stem(size_t known_bytes) const;
};

// An order in which a table's rows can be scanned. Immutable and thread-safe.
class KeySpace : public KeyFormat {
 public:
  virtual TreeId tree() const = 0;
  // Returns false if the row is not in this index. May throw SqlError.
  virtual bool KeyOf(std::span<const Value> row, std::string_view row_key, std::string& key) const = 0;
  // As a condition: "size >= 4 and size <= 6". Empty if it is the whole index.
  virtual std::string DescribeSpan(const Span& span, size_t prefix_bytes) const = 0;
  // The table's, for explanations.
  virtual Oid table() const = 0;
  virtual std::string_view table_name() const = 0;
};

// An S lock on every row, present or to come, whose key is in `covered` and that matches `condition`.
struct Predicate {
  Locker* owner = nullptr;
  std::shared_ptr<const KeySpace> space;
  size_t prefix_bytes = 0;  // Of the whole parts that its scan fixes.
  std::string stem;         // What every key that it may come to cover begins with.
  Span covered;             // Changed only under the table's latch, held exclusively.
  RowConditionPtr condition;
  StatementTagPtr statement;
  size_t place = 0;  // Among those with its stem.

  LockReport Report(bool granted) const;
};

// A change to one row, or an exclusive lock on it, as predicates see it.
struct Write {
  Target row;
  Mode mode = Mode::kWrite;
  std::optional<std::span<const Value>> old_row;
  std::optional<std::span<const Value>> new_row;
  std::string_view new_key;      // Of new_row.
  std::span<const int> unknown;  // Columns whose values do not count.
};

// One table's predicate locks, and the writes that wait for them. Each call says how its caller must hold the
// table's latch, which makes a write's check and change atomic against a scan's reading and covering.
class PredicateSet {
 public:
  // A write's place in line, from its first wait until it is made or given up.
  class Turn {
   public:
    Turn(PredicateSet& set, Locker& locker, const Write& write) : set_(set), locker_(locker), write_(write) {}
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn();

    // Shared. What the write must wait for; empty if it may go ahead.
    std::vector<Edge> FindBlockers() const;
    // Under the same hold of the latch. WaitGraph::Await must follow.
    void Wait(std::vector<Edge> blockers);

   private:
    friend class PredicateSet;

    LockReport Report() const;

    PredicateSet& set_;
    Locker& locker_;
    const Write& write_;
    uint64_t ticket_ = 0;
    StatementTagPtr statement_;
  };

  explicit PredicateSet(WaitGraph& graph) : graph_(graph) {}

  // No latch. Whether no write could have had to wait just now.
  bool idle() const { return predicate_count_ == 0 && turn_count_ == 0; }

  // Exclusive. The predicate must stay where it is until it is removed.
  void Add(Predicate& predicate);
  void Remove(Predicate& predicate);
  // Exclusive. Call after removing or narrowing predicates of `owner`.
  void WakeWritesBlockedBy(const Locker& owner);

  // Exclusive. The first key of `span`, in the scan's direction, at which `predicate` would match a waiting
  // write that it must let go first.
  std::optional<std::string> FindWaitingWrite(const Predicate& predicate, const Span& span, bool backward);
  // Exclusive. Queues behind the writes found at `key`. If it returns true, WaitGraph::Await must follow.
  bool WaitBehindWrites(const Predicate& predicate, std::string_view key);

  // Shared. A predicate of `owner` that matches the row, or null.
  const Predicate* FindOwn(const Locker& owner, std::span<const Value> row, std::string_view row_key) const;
  // Shared.
  void ListLocks(std::vector<LockReport>& locks) const;

 private:
  // The predicates on one index. A write looks only at those whose stem its key begins with.
  struct Index {
    std::shared_ptr<const KeySpace> space;
    absl::flat_hash_map<std::string, std::vector<Predicate*>> by_stem;
    absl::btree_map<size_t, size_t> stem_counts;  // By length.
  };

  void ForEachMatch(std::span<const Value> row, std::string_view row_key, std::span<const int> unknown,
                    absl::FunctionRef<bool(const Predicate&)> wanted,
                    absl::FunctionRef<void(const Predicate&)> visit) const;
  // Requires turns_latch_.
  void ForEachWaitingMatch(const Predicate& predicate,
                           absl::FunctionRef<void(const Turn&, const std::string& key)> visit) const;

  WaitGraph& graph_;
  std::vector<Index> indexes_;
  std::atomic<size_t> predicate_count_ = 0;

  mutable std::mutex turns_latch_;
  std::vector<const Turn*> turns_;  // In order of arrival.
  std::atomic<size_t> turn_count_ = 0;
};

}  // namespace rigor::lock
