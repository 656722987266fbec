#pragma once

#include <absl/container/btree_map.h>
#include <absl/functional/function_ref.h>

#include <atomic>
#include <deque>
#include <mutex>
#include <optional>
#include <vector>

#include "common/error.h"
#include "common/logger.h"
#include "engine/lock/locker.h"

namespace rigor::lock {

inline constexpr size_t kRecentDeadlocks = 100;
// ListWaits names no more holders than this for a waiter, unless it is the first in its queue.
inline constexpr size_t kMaxListedHolders = 8;

// Who waits for whom, and the deadlock policies. Only waiting, and ending a wait, take its latch.
class WaitGraph {
 public:
  explicit WaitGraph(Logger& logger) : logger_(logger) {}

  // Begins a wait for something other than a lock's queue; Await must follow. Call it under the latch that
  // guards the reasons, and call Release or Wake under that latch when one of them goes. `channel` names the
  // caller.
  void Enter(Locker& locker, const void* channel, LockReport wanted, std::vector<Edge> edges);
  // Removes the edges to `blocker` from the waits on `channel`, and ends those that have no other.
  void Release(const void* channel, Locker& blocker);
  // Ends each wait on `channel` that has an edge to `blocker`. Its task then looks again.
  void Wake(const void* channel, Locker& blocker);

  // Parks until the wait is over. Requires that no latch is held. Throws SqlError on deadlock, timeout or
  // interrupt, StatementRestart, and with `may_give_way` GiveWayOrder. Either way the locker has left the
  // graph.
  void Await(Locker& locker, bool may_give_way = false);

  // Says what came of a deadlock for its victim. A failure is logged.
  void Conclude(DeadlockReport& deadlock, DeadlockReport::Outcome outcome);

  // A number that orders waiting writes.
  uint64_t NewTicket() { return ++last_ticket_; }
  uint64_t last_ticket() const { return last_ticket_; }

  // All that it waits for, turns aside.
  std::vector<int32_t> BlockingBackends(int32_t backend);
  // For each waiter, the holders that block it and the nearest waiter ahead in each mode that does.
  std::vector<WaitReport> ListWaits();
  // The wanted locks of waits that are in no queue.
  std::vector<LockReport> ListUnqueued();
  std::vector<DeadlockReport> RecentDeadlocks();

  struct Totals {
    uint64_t waits = 0;  // That have ended.
    std::chrono::nanoseconds wait_time{};
    uint64_t waiting_now = 0;
    uint64_t deadlocks = 0;
    uint64_t replays = 0;  // The deadlocks that no client heard of.
  };
  Totals totals();

 private:
  friend class LockTable;

  using WaitState = Locker::WaitState;
  // A claim in the waiter's queue, or else an edge.
  struct Blocker {
    Locker* locker = nullptr;
    const Claim* claim = nullptr;
    bool granted = true;
    const Edge* edge = nullptr;

    // Whether it is a lock that is held on keys or on a predicate.
    bool HoldsRows(const Locker& waiter) const;
    const StatementRun& statement() const {
      return edge != nullptr ? edge->lock.statement : claim->statement;
    }
  };
  // Returns whether to go on.
  using BlockerVisitor = absl::FunctionRef<bool(const Blocker&)>;
  // Which of the waiters ahead in a queue count as blockers.
  enum class Ahead : uint8_t {
    kAll,
    kNearest,     // In each mode.
    kForASearch,  // Only those that lead to someone whom the waiter does not wait for itself.
  };
  // A transaction is lively while it runs a statement, waits for a lively one, or has been idle for less than
  // turn_patience.
  struct Stall {
    Deadline lively_until;           // At the least.
    const Locker* idle = nullptr;    // The one that has been idle longest, of it and all that it waits for.
    const Locker* behind = nullptr;  // The waiter that this one blocks, if any.
  };
  struct Vigil;

  // wait_graph.cc. These require the latch.
  void Begin(Locker& locker);
  static void End(Locker& locker, WaitState state);
  static void RemoveEdges(Locker& locker);
  void Leave(Locker& locker);
  static void ForEachBlocker(const Locker& locker, Ahead ahead, BlockerVisitor visit);
  static WaitReport Report(const Locker& locker, const Blocker& blocker);
  // Requires that `locker` waits for `other`.
  static WaitReport Report(const Locker& locker, const Locker& other);
  static void ReportWaits(const Locker& locker, std::vector<WaitReport>& waits);
  // Uses the clock and the patience of `asker`.
  Stall FindStall(Locker& start, const Locker& asker);
  // Takes the latch anew for every few waiters.
  void ForEachWaiter(absl::FunctionRef<void(const Locker&)> visit);

  // deadlock.cc. These require the latch.
  static void ApplyAgePolicy(Locker& locker);
  std::vector<Locker*> FindCycle(Locker& start);
  static bool DropSoftEdge(const std::vector<Locker*>& cycle);
  static bool CanRestart(const Locker& member, const Locker& waiter);
  void AbortVictim(std::vector<Locker*> cycle);

  // park.cc. These do not. Park is Await, but leaves the locker in the graph.
  void Park(Locker& locker, bool may_give_way);
  void Review(Locker& locker, Vigil& vigil);
  static Deadline AskReadersToGiveWay(const Locker& writer, Deadline waiting_since);
  static void ThrowIfLost(Locker& locker);

  Logger& logger_;
  std::atomic<uint64_t> last_ticket_ = 0;
  std::mutex latch_;
  absl::btree_map<uint64_t, Locker*> waiters_;  // By the serial of their wait.
  uint64_t last_wait_ = 0;
  uint64_t search_count_ = 0;
  std::vector<Locker*> reached_;  // By the current search.
  std::deque<std::shared_ptr<DeadlockReport>> deadlocks_;
  Totals totals_;
};

}  // namespace rigor::lock
