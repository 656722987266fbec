#pragma once

#include <absl/container/flat_hash_map.h>

#include <atomic>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/lock/wait_graph.h"
#include "engine/table/layout.h"
#include "storage/btree.h"

namespace rigor::table {

// A running total that a transaction wants to have.
struct WantedTotal {
  int column = 0;
  Value total;
  IncrementBounds bounds;  // The type's included.
};

// The uncommitted increments on one table's rows. It grants only totals that keep a column within its bounds
// whichever of the other transactions commit, and in whatever order. Thread-safe.
class Escrow {
 public:
  enum class Answer : uint8_t {
    kGranted,
    kImpossible,  // No outcome of the others allows it, or the stored value cannot be added to.
    kWait,        // WaitGraph::Await must follow.
  };

  Escrow(const storage::BTree& rows, lock::WaitGraph& graph) : rows_(rows), graph_(graph) {}

  // Requires an I lock on `row`, which exists. `before_wait` runs before a wait begins.
  Answer Reserve(lock::Locker& locker, const lock::Target& row, std::span<const WantedTotal> totals,
                 absl::FunctionRef<void()> before_wait);
  // Grants what was granted before, to a prepared transaction.
  void Restore(lock::Locker& locker, std::string_view key, int column, const Value& total);

  // Ends the locker's share in the row. `committed` are the totals that it added, if it did.
  void Settle(lock::Locker& locker, std::string_view key, std::span<const std::pair<int, Value>> committed);

  // Whether another has a share in the row. May be called under a leaf's latch.
  bool HasOthers(std::string_view key, const lock::Locker& locker) const {
    return !empty() && FindOthers(key, locker);
  }
  bool empty() const { return account_count_ == 0; }

 private:
  struct Share {
    lock::Locker* locker;
    lock::StatementRun statement;
    int column;
    // The extremes that its running total has reached, as numerics around 0. A rollback to a savepoint can
    // bring back any total between them.
    Value low;
    Value high;
  };
  struct Account {
    // By column. The stored row will not do, since it shows increments whose commit may yet fail.
    std::vector<std::pair<int, Value>> committed;
    std::vector<Share> shares;
  };

  bool FindOthers(std::string_view key, const lock::Locker& locker) const;
  // NULL if the column cannot be added to.
  Value CommittedValue(std::string_view key, int column) const;
  void Widen(lock::Locker& locker, std::string_view key, int column, const Value& total);

  const storage::BTree& rows_;
  lock::WaitGraph& graph_;
  std::mutex change_latch_;          // Held by whoever changes accounts_; before a leaf's latch.
  mutable std::mutex lookup_latch_;  // Held too for the change itself; after a leaf's latch.
  absl::flat_hash_map<std::string, Account> accounts_;
  std::atomic<size_t> account_count_ = 0;
  bool has_waiters_ = false;
};

// An integer or a finite numeric of ordinary size as a numeric; otherwise NULL.
Value AsAmount(const Value& value);

}  // namespace rigor::table
