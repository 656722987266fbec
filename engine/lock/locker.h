#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_set.h>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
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

// What a session could undo and run again without its client knowing, should it lose a deadlock now.
enum class Restartable : uint8_t {
  kNothing,
  kStatement,      // The running statement, which then gets a StatementRestart.
  kLoneStatement,  // The running statement, which is the whole transaction.
};

// Thrown out of a wait of a transaction that may give way, once it has waited long enough for an idle one.
struct GiveWayOrder {};

// One session's, or one prepared transaction's, identity in the lock table. It serves one transaction after
// another. Unless said otherwise, only its own task calls it.
class Locker {
 public:
  // `waiter` is null for a prepared transaction, which neither waits nor can be wounded. `client` may be
  // null.
  Locker(LockTable& table, Waiter* waiter, int32_t backend, const WaitOptions& options, WaitClient* client);
  Locker(const Locker&) = delete;
  Locker& operator=(const Locker&) = delete;
  // Requires that it holds nothing.
  ~Locker();

  // Starts a transaction. It keeps the age of the last one if that was aborted for being young.
  void Begin();
  // Starts the transaction that has just lost a deadlock again, with its age.
  void BeginReplay();

  // These may be called by whoever sees one of its claims. The id is assigned on first use.
  TxnId txn();
  int32_t backend() const { return backend_; }
  uint64_t serial() const { return serial_; }  // No other locker has had it.
  Deadline Now() const { return waiter_->Now(); }

  // For a transaction that already has an id.
  void set_txn(TxnId txn) { txn_ = txn; }
  const StatementRun& statement() const { return statement_; }
  void BeginStatement(StatementTagPtr tag, std::chrono::system_clock::time_point start) {
    statement_ = {std::move(tag), statement_.number + 1, start};
  }
  // Renames the running statement.
  void set_statement(StatementTagPtr tag) { statement_.tag = std::move(tag); }
  // On how many targets, tables aside, it holds locks.
  size_t queue_count() const { return queues_.size(); }
  bool HoldsTable(Oid table, ModeSet any_of) const;
  // Makes it costlier as a deadlock's victim.
  void CountChangedRow() { changed_rows_.store(changed_rows_.load(kRelaxed) + 1, kRelaxed); }
  // Whether the transaction has lost a deadlock or been wounded.
  bool doomed() const { return doomed_; }
  // Whether it was let past the waiting write with this ticket.
  bool HasPassed(uint64_t ticket) const { return passed_.contains(ticket); }

  // Whether its last wait was in a cycle, or was ended as one that might be. True only once.
  bool TakeMetDeadlock() { return met_deadlock_.exchange(false); }
  // The last cycle that this transaction was in, or null.
  const std::shared_ptr<DeadlockReport>& deadlock() const { return deadlock_; }
  // Whether it is doomed as the victim of that cycle.
  bool lost_deadlock() const { return lost_deadlock_; }

  void set_restartable(Restartable restartable) { restartable_ = restartable; }
  // How often the transaction has been begun again.
  uint32_t replays() const { return replays_; }
  // Until this is set back to kNoDeadline, a wait fails with 40P01 at `deadline`, or as soon as it is for a
  // transaction that is not lively.
  void set_replay_deadline(Deadline deadline) { replay_deadline_ = deadline; }

  // How long a writer may wait for its read locks before it is asked to give way, and how long it waits for
  // an idle writer itself. 0 if it may not give way.
  void set_gives_way_after(std::chrono::milliseconds time) { gives_way_after_.store(time, kRelaxed); }
  bool asked_to_give_way() const { return asked_to_give_way_.load(kRelaxed); }

 private:
  friend class LockTable;
  friend class WaitGraph;

  static constexpr auto kRelaxed = std::memory_order_relaxed;

  enum class WaitState : uint8_t {
    kNone,
    kWaiting,
    kOver,
    kDropped,  // It was a wait that no lock required, and would have closed a cycle.
    kRestart,  // It is a victim that need only restart its statement.
    kVictim,
    kTooYoung,
  };

  struct TableLock {
    Oid table = Oid::kNone;
    std::string name;
    Claim claim;
    bool queued = false;  // Otherwise it is a weak lock that only this list knows of.
  };

  // A wait in a queue, or else along edges.
  struct Wait {
    uint64_t serial = 0;
    std::chrono::system_clock::time_point since;

    Queue* queue = nullptr;
    Mode mode = Mode::kRead;
    Queue::Place place = 0;
    Tenure tenure = Tenure::kLearned;

    const void* channel = nullptr;
    LockReport wanted;
    std::vector<Edge> edges;
  };

  // The transaction that won the deadlock which this one lost.
  struct Survivor {
    uint64_t locker = 0;  // Its serial.
    uint64_t ended_count = 0;
  };

  // A turn, or the end of a deadlock's survivor.
  bool waits_for_turn() const { return wait_.mode == Mode::kTurn; }
  bool uninterruptible() const { return wait_.mode == Mode::kApply; }
  bool goes_by_age() const {
    return options_.policy == DeadlockPolicy::kWoundWait || options_.policy == DeadlockPolicy::kWaitDie;
  }
  std::pair<Deadline, int32_t> age() const { return {birth_.load(), backend_}; }

  LockTable& table_;
  Waiter* const waiter_;
  const int32_t backend_;
  const WaitOptions& options_;
  WaitClient* const client_;
  uint64_t serial_ = 0;

  std::atomic<TxnId> txn_ = TxnId::kNone;
  std::atomic<Deadline> birth_;
  std::atomic<uint64_t> ended_count_ = 0;  // Of transactions.
  std::atomic<uint64_t> changed_rows_ = 0;
  std::atomic<bool> doomed_ = false;
  std::atomic<bool> keeps_age_ = false;
  std::atomic<std::chrono::milliseconds> gives_way_after_{};
  std::atomic<bool> asked_to_give_way_ = false;
  StatementRun statement_;
  Deadline replay_deadline_ = kNoDeadline;

  std::vector<Queue*> queues_;  // Where it holds something, tables aside.
  std::mutex tables_latch_;     // Guards changes to tables_, and others' reading of it.
  std::vector<TableLock> tables_;

  // Others use these only while it waits, under the wait graph's latch.
  std::atomic<WaitState> state_ = WaitState::kNone;
  Wait wait_;
  Restartable restartable_ = Restartable::kNothing;
  uint32_t replays_ = 0;
  std::atomic<bool> met_deadlock_ = false;
  std::shared_ptr<DeadlockReport> deadlock_;
  bool lost_deadlock_ = false;
  Survivor survivor_;
  absl::flat_hash_set<uint64_t> passed_;

  // Guarded by the wait graph's latch.
  std::vector<WaitReport> verdict_;                // Why it is doomed.
  absl::btree_map<uint64_t, Locker*> dependents_;  // Those with an edge to it, by the serial of their wait.
  std::atomic<bool> has_dependents_ = false;
  uint64_t search_mark_ = 0;
  Locker* search_parent_ = nullptr;
};

}  // namespace rigor::lock
