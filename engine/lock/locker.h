#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "common/waiter.h"
#include "engine/lock/queue.h"

namespace rigor::lock {

class LockTable;

// One reason for a wait that is not in a lock's queue.
struct Edge {
  Locker* blocker = nullptr;
  LockReport lock;
  // If not 0, the wait is only for fairness, behind the waiting write with this ticket. Such an edge is
  // dropped rather than let it close a cycle.
  uint64_t ticket = 0;
};

// One session's, or one prepared transaction's, identity in the lock table. It serves one transaction after
// another. Unless said otherwise, only its own task calls it.
class Locker {
 public:
  // `waiter` is null for a prepared transaction, which neither waits nor can be wounded.
  Locker(LockTable& table, Waiter* waiter, int32_t backend, const WaitOptions& options, const Viewer* viewer);
  Locker(const Locker&) = delete;
  Locker& operator=(const Locker&) = delete;
  // Requires that it holds nothing.
  ~Locker();

  // Starts a transaction. It keeps the age of the last one if that was aborted for being young.
  void Begin();

  // These two may be called by whoever sees one of its claims. The id is assigned on first use.
  TxnId txn();
  int32_t backend() const { return backend_; }

  // For a transaction that already has an id.
  void set_txn(TxnId txn) { txn_ = txn; }
  const StatementTagPtr& statement() const { return statement_; }
  void set_statement(StatementTagPtr statement) { statement_ = std::move(statement); }
  // On how many targets, tables aside, it holds locks.
  size_t queue_count() const { return queues_.size(); }
  // Makes it costlier as a deadlock's victim.
  void CountChangedRow() { changed_rows_.store(changed_rows_.load(kRelaxed) + 1, kRelaxed); }
  // Whether the transaction has lost a deadlock or been wounded.
  bool doomed() const { return doomed_; }
  // Whether its last wait was in a cycle, or was ended as one that might be. True only once.
  bool TakeMetDeadlock() { return met_deadlock_.exchange(false); }
  // Whether it was let past the waiting write with this ticket.
  bool HasPassed(uint64_t ticket) const;

 private:
  friend class LockTable;
  friend class WaitGraph;

  static constexpr auto kRelaxed = std::memory_order_relaxed;

  enum class WaitState : uint8_t { kNone, kWaiting, kOver, kVictim, kTooYoung };

  struct TableLock {
    Oid table = Oid::kNone;
    std::string name;
    Claim claim;
    bool queued = false;  // Otherwise it is a weak lock that only this list knows of.
  };

  LockTable& table_;
  Waiter* const waiter_;
  const int32_t backend_;
  const WaitOptions& options_;
  const Viewer* const viewer_;
  size_t place_ = 0;  // In the lock table's list of lockers.

  std::atomic<TxnId> txn_ = TxnId::kNone;
  std::atomic<int64_t> birth_ns_ = 0;
  std::atomic<uint64_t> changed_rows_ = 0;
  std::atomic<bool> doomed_ = false;
  std::atomic<bool> keeps_age_ = false;
  StatementTagPtr statement_;

  std::vector<Queue*> queues_;  // Where it holds something, tables aside.
  std::mutex tables_latch_;     // Guards changes to tables_, and others' reading of it.
  std::vector<TableLock> tables_;

  // Guarded by the wait graph's latch while it waits.
  std::atomic<WaitState> state_ = WaitState::kNone;
  Queue* wait_queue_ = nullptr;
  const void* wait_channel_ = nullptr;  // With the next two, for a wait outside any queue.
  LockReport wanted_;
  std::vector<Edge> edges_;
  std::chrono::system_clock::time_point since_;
  std::atomic<bool> met_deadlock_ = false;
  bool applying_ = false;            // It waits for kApply, and nothing may interrupt it.
  std::vector<WaitReport> verdict_;  // Why it is doomed.
  std::vector<uint64_t> passed_;
  size_t wait_place_ = 0;  // In the graph's list of waiters.
  uint64_t search_mark_ = 0;
  Locker* search_parent_ = nullptr;
};

}  // namespace rigor::lock
