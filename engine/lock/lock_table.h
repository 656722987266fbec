#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/functional/function_ref.h>

#include <array>
#include <atomic>
#include <memory>
#include <mutex>
#include <vector>

#include "engine/lock/locker.h"
#include "engine/lock/wait_graph.h"

namespace rigor::lock {

enum class Outcome : uint8_t {
  kTaken,
  kAlreadyHeld,
  kRefused,
};

struct Request {
  Target target;
  Mode mode = Mode::kRead;
  bool wait = true;
  bool in_front = false;      // As an upgrade, though the locker holds nothing here.
  bool for_session = false;   // EndTransaction leaves it.
  bool force = false;         // Granted whatever others hold: for handing locks to a prepared transaction.
  bool may_give_way = false;  // The wait may end in a GiveWayOrder.
  Tenure tenure = Tenure::kLearned;  // Of a turn.
};

// Locks on keys, tables and names, and turns, with first-come queues. Thread-safe. See README.md.
class LockTable {
 public:
  // Transaction ids are drawn from `next_txn`.
  LockTable(std::atomic<uint64_t>& next_txn, Logger& logger) : next_txn_(next_txn), graph_(logger) {}

  // If the request may wait, requires that no latch is held, and throws SqlError on deadlock, timeout or
  // interrupt. A turn is refused, with no error, if waiting for it would close a cycle.
  Outcome Acquire(Locker& locker, const Request& request);

  // Gives back one mode, and returns whether it was held. Not for tables.
  bool Release(Locker& locker, const Target& target, Mode mode, bool for_session = false);
  // Trades `mode`, if it is held, for kPlace.
  bool StepAside(Locker& locker, const Target& target, Mode mode);
  // Gives back the claims that are `chosen`, tables' aside. That runs under a latch.
  void ReleaseIf(Locker& locker, absl::FunctionRef<bool(const Queue&, const Claim&)> chosen);
  // Frees all but the session's locks and, with `keep_turns`, the turns. Lifts the locker's doom.
  void EndTransaction(Locker& locker, bool keep_turns = false);

  // For a deadlock's victim that is to be replayed: waits until the transaction that it lost to ends or stops
  // being lively. Throws as Acquire.
  void AwaitSurvivor(Locker& victim);

  // The modes that `locker` holds on `target`, with the statement that took each. Not for tables.
  void ForEachClaim(const Locker& locker, const Target& target, absl::FunctionRef<void(const Claim&)> visit);
  // All that `locker` holds. `visit` runs with no latch held.
  void ForEachLock(Locker& locker, absl::FunctionRef<void(const Target&, const Claim&)> visit);

  // Those held, and those wanted in a queue. Turns are not locks, and are left out.
  std::vector<LockReport> ListLocks();
  // Stops the process unless the invariants in README.md hold. Requires that no call is in progress but
  // waits.
  void CheckInvariants();

  WaitGraph& graph() { return graph_; }

 private:
  friend class Locker;

  static constexpr size_t kPartitionCount = 256;

  struct QueueKey {
    size_t hash;
    const Queue* queue;
  };
  struct Probe {
    size_t hash;
    const Target& target;
  };
  struct QueueHash {
    using is_transparent = void;
    size_t operator()(const QueueKey& key) const { return key.hash; }
    size_t operator()(const Probe& probe) const { return probe.hash; }
  };
  struct QueueEqual {
    using is_transparent = void;
    bool operator()(const QueueKey& left, const QueueKey& right) const { return left.queue == right.queue; }
    bool operator()(const QueueKey& key, const Probe& probe) const {
      return key.queue->target() == probe.target;
    }
  };
  struct alignas(64) Partition {
    Queue* Find(const Probe& probe);
    Queue& FindOrAdd(const Probe& probe);

    std::mutex latch;
    absl::flat_hash_map<QueueKey, std::unique_ptr<Queue>, QueueHash, QueueEqual> queues;
  };

  void Register(Locker& locker);
  void Unregister(Locker& locker);
  TxnId NewTxnId() { return TxnId{next_txn_++}; }

  static Probe ProbeFor(const Target& target);
  Partition& PartitionOf(const Probe& probe) { return partitions_[(probe.hash >> 48) % kPartitionCount]; }
  std::atomic<uint32_t>& StrongCount(Oid table) { return strong_counts_[Raw(table) % strong_counts_.size()]; }

  Outcome AcquireTable(Locker& locker, const Request& request);
  void QueueWeakLocks(const Target& table);
  Outcome AcquireQueued(Locker& locker, const Request& request);
  // Returns false if the wait was dropped.
  bool AwaitGrant(Locker& locker, Queue& queue, Partition& partition, const Probe& probe,
                  const Request& request);
  void ParkForTurn(Locker& locker, Queue& queue, Partition& partition);
  // Returns whether the locker still holds something there.
  bool RemoveClaims(Locker& locker, const Target& target, Queue::Visitor chosen);
  // These two require the partition's latch, and the graph's if anyone waits in `queue`.
  static void GrantWaiters(Queue& queue);
  // Passes the turn on if it has expired. Returns when to ask again.
  Deadline ExpireTurn(Queue& queue, const Locker& waiter);

  std::atomic<uint64_t>& next_txn_;
  WaitGraph graph_;
  std::array<Partition, kPartitionCount> partitions_;
  // How many strong locks are held or wanted on the tables that share each counter.
  std::array<std::atomic<uint32_t>, 1024> strong_counts_{};
  std::mutex lockers_latch_;
  absl::btree_map<uint64_t, Locker*> lockers_;  // By serial.
  uint64_t last_serial_ = 0;
};

}  // namespace rigor::lock
