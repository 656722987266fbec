#pragma once

#include <absl/functional/function_ref.h>

#include <atomic>
#include <deque>
#include <mutex>
#include <vector>

#include "common/error.h"
#include "common/logger.h"
#include "engine/lock/locker.h"

namespace rigor::lock {

inline constexpr size_t kRecentDeadlocks = 100;

// Who waits for whom, and the deadlock policies. Only waiting, and ending a wait, take its latch.
class WaitGraph {
 public:
  explicit WaitGraph(Logger& logger) : logger_(logger) {}

  // Begins a wait for something other than a lock's queue; Await must follow. Call it under the latch that
  // guards the reasons, and call Release under that latch when one of them goes. `channel` names the caller.
  void Enter(Locker& locker, const void* channel, LockReport wanted, std::vector<Edge> edges);
  // Ends each wait on `channel` that has an edge to `blocker`. Its task then looks again.
  void Release(const void* channel, const Locker& blocker);

  // Parks until the wait is over. Requires that no latch is held. Throws SqlError on deadlock, timeout or
  // interrupt. Either way the locker has left the graph.
  void Await(Locker& locker);

  // A number that orders waiting writes.
  uint64_t NewTicket() { return ++last_ticket_; }

  std::vector<int32_t> BlockingBackends(int32_t backend);
  std::vector<WaitReport> ListWaits();
  // The wanted locks of waits that are in no queue.
  std::vector<LockReport> ListUnqueued();
  std::vector<DeadlockReport> RecentDeadlocks();

  struct Totals {
    uint64_t waits = 0;  // That have ended.
    std::chrono::nanoseconds wait_time{};
    uint64_t waiting_now = 0;
    uint64_t deadlocks = 0;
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

    bool soft() const { return edge != nullptr && edge->ticket != 0; }
  };
  enum class Reach { kAll, kEnoughForSearch };

  // These require the latch.
  void Begin(Locker& locker);
  static void End(Locker& locker, WaitState state);
  void Leave(Locker& locker);
  static void ForEachBlocker(const Locker& locker, Reach reach,
                             absl::FunctionRef<void(const Blocker&)> visit);
  static WaitReport Report(const Locker& locker, const Blocker& blocker);
  static std::vector<WaitReport> ReportAll(const Locker& locker);
  static void ApplyAgePolicy(Locker& locker);
  std::vector<Locker*> FindCycle(Locker& start);
  static bool DropSoftEdge(const std::vector<Locker*>& cycle);
  void AbortVictim(std::vector<Locker*> cycle);

  // These do not. Park is Await, but leaves the locker in the graph.
  void Park(Locker& locker);
  void CheckTimeouts(Locker& locker, std::chrono::steady_clock::duration waited, bool& logged);
  [[noreturn]] void ThrowVerdict(Locker& locker);

  Logger& logger_;
  std::atomic<uint64_t> last_ticket_ = 0;
  std::mutex latch_;
  std::vector<Locker*> waiters_;
  uint64_t search_count_ = 0;
  std::deque<DeadlockReport> deadlocks_;
  Totals totals_;
};

}  // namespace rigor::lock
