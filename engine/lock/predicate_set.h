#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_map.h>

#include <array>
#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "engine/lock/predicate.h"
#include "engine/lock/wait_graph.h"

namespace rigor::lock {

// One table's predicate locks, and the writes that wait for them. Thread-safe. Its latch is held only to
// search or change its lists: conditions and index keys are evaluated outside it.
//
// A scan must either see a write or stop it. So a write announces itself, then looks for predicates, and
// makes its change before it ends the announcement. A scan covers its keys, then waits for the writes that
// are announced, and only then reads. If the write looked before the scan covered, the scan waits for its
// change. If it looked afterwards, it found the predicate.
class PredicateSet {
 public:
  // A write that waits for a predicate, as later scans find it.
  struct WaitingWrite;
  struct WriteAhead {
    std::string key;
    std::shared_ptr<const WaitingWrite> write;
  };

  // One write's dealings with the predicates, from its first look until it is made or given up.
  class Check {
   public:
    // The locker has `own_count` of the table's predicates. `write` must outlive this.
    Check(PredicateSet& set, Locker& locker, const Write& write, size_t own_count)
        : set_(set), locker_(locker), write_(write), own_count_(own_count) {}
    Check(const Check&) = delete;
    Check& operator=(const Check&) = delete;
    ~Check();

    // Returns whether no predicate is in the way. The write then stays announced, which holds up new scans,
    // until Finish or the destructor. It must not wait for a lock meanwhile.
    bool Pass();
    void Finish();
    // After Pass has failed: begins a wait for what it found. If this returns true, WaitGraph::Await must
    // follow. Either way, try Pass again.
    bool BeginWait();

   private:
    // A predicate that covers a key of the write.
    struct Hit {
      PredicatePtr predicate;
      std::string key;
      std::span<const Value> row;
      Span covered;
    };

    void FindHits();
    void Enlist();

    PredicateSet& set_;
    Locker& locker_;
    const Write& write_;
    const size_t own_count_;
    std::atomic<uint32_t>* announced_in_ = nullptr;
    std::vector<Hit> hits_;
    std::shared_ptr<WaitingWrite> waiting_;
  };

  explicit PredicateSet(WaitGraph& graph) : graph_(graph) {}

  // Whether a locker that has `own_count` predicates here is alone in having any.
  bool HasOnly(size_t own_count) const { return count_ == own_count; }

  // The new predicate covers nothing yet. It must be removed again.
  PredicatePtr Add(PredicateTerms terms);
  // Sets its keys. After covering more than before, call AwaitAnnouncedWrites before reading them.
  void Cover(Predicate& predicate, const Span& keys);
  void AwaitAnnouncedWrites(Waiter& waiter);
  // `all` says that their owner has no other here.
  void Remove(std::span<const PredicatePtr> predicates, bool all);

  // So that readers cannot starve a write: the first waiting write within `keys`, in the scan's direction,
  // that the predicate would match. Those whose ticket is after `last_ticket` do not count.
  std::optional<WriteAhead> FindWaitingWrite(const Predicate& predicate, const Span& keys, bool backward,
                                             uint64_t last_ticket);
  // If this returns true, WaitGraph::Await must follow.
  bool BeginWaitBehind(const Predicate& predicate, const WriteAhead& ahead);

  // A kRead predicate of `owner` that covers the write's old or new row, or null.
  PredicatePtr FindOwn(const Locker& owner, const Write& write);
  void ListLocks(std::vector<LockReport>& locks);

 private:
  // The predicates on one index whose conditions equate one column, or none, by the hash of their value.
  struct Group {
    TreeId tree;
    int column;
    absl::flat_hash_map<uint64_t, SpanTree> by_value;
  };
  // One of a write's rows, with its key in one index.
  struct Probe {
    TreeId tree;
    std::string key;
    std::span<const Value> row;
    bool moved = false;  // It is a new row, and the old one had another key.
  };
  using Probes = absl::InlinedVector<Probe, 2>;

  static Probes ProbesOf(const Write& write);
  // These require the latch.
  void Link(Predicate& predicate);
  void Unlink(Predicate& predicate);
  void ForEachCovering(const Probe& probe, std::span<const int> unknown,
                       absl::FunctionRef<void(Predicate&)> visit);

  WaitGraph& graph_;
  std::atomic<size_t> count_ = 0;
  std::atomic<size_t> waiting_count_ = 0;
  std::mutex latch_;
  std::vector<Group> groups_;
  // By index, key and ticket.
  absl::btree_map<std::tuple<TreeId, std::string, uint64_t>, std::shared_ptr<WaitingWrite>> waiting_;

  // Writes are counted in one of two places, so that a scan can send new ones to the other and outwait the
  // rest.
  alignas(64) std::array<std::atomic<uint32_t>, 2> announced_{};
  std::atomic<uint32_t> announce_in_ = 0;
};

}  // namespace rigor::lock
