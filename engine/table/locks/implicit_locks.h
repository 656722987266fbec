#pragma once

#include <absl/container/flat_hash_set.h>

#include <atomic>
#include <list>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "engine/lock/span.h"
#include "engine/lock/wait_graph.h"

namespace rigor::table {

// The key locks on one table that large transactions hold outside the lock table. Thread-safe.
//
// A holder takes each lock in the lock table like anyone else, enters it here, and only then gives it back
// there. So whoever has just been granted a key in the lock table, and finds nothing in the way here, has the
// key.
class ImplicitLocks {
 public:
  // One holder remembers this many keys exactly. After that, their ranges count.
  static constexpr size_t kMaxExactKeys = 500'000;

  // The locks of one holder in one mode on one tree.
  struct Range {
    TreeId tree = TreeId::kNone;
    lock::Mode mode = lock::Mode::kRead;
    lock::Span keys;
    bool exact = false;  // Of `keys`, only those that the holder remembers are locked.
    const lock::KeyFormat* format = nullptr;
  };

  // A lock that the lock table has granted. `writer` is the transaction in the header of the key's newest
  // version, if that header stands for a lock which conflicts with `mode`.
  struct Request {
    lock::Locker& locker;
    const lock::Target& target;
    lock::Mode mode;
    TxnId writer = TxnId::kNone;
  };

  explicit ImplicitLocks(lock::WaitGraph& graph) : graph_(graph) {}

  bool HasOthers(bool is_holder) const { return count_ > (is_holder ? 1U : 0U); }

  // Makes `locker` a holder. It must be removed again.
  void Join(lock::Locker& locker, Oid table, std::string_view table_name);
  // From now on, each entry whose header names the holder is locked for writing.
  void CountHeaders(const lock::Locker& holder);
  // `range.format` must last until the holder is removed.
  void Add(const lock::Locker& holder, const Range& range);
  // Requires that `heir` has been given the ranges of `holder`, in order, and that `holder` is about to end.
  void MoveExactKeys(const lock::Locker& holder, const lock::Locker& heir);
  void Remove(lock::Locker& holder);

  // Whether the headers that name `writer` are locks.
  bool HeadersCount(TxnId writer);
  bool Blocks(const Request& request);
  // If this returns true, WaitGraph::Await must follow.
  bool BeginWait(const Request& request);

  std::vector<Range> RangesOf(const lock::Locker& holder);
  void ListLocks(std::vector<lock::LockReport>& locks);

 private:
  struct Holder {
    lock::Locker* locker;
    Oid table;
    std::string table_name;
    lock::StatementTagPtr statement;  // The one in which it became a holder.
    TxnId writer = TxnId::kNone;      // Set if its headers count.
    std::vector<Range> ranges;
    absl::flat_hash_set<uint64_t> exact_keys;  // Hashes. A collision only makes someone wait.
  };

  // These require the latch.
  Holder& Find(const lock::Locker& locker);
  std::optional<lock::Edge> FindBlocker(const Request& request);
  // With no range, it is about the holder's headers.
  static lock::LockReport Report(const Holder& holder, const Range* range);

  lock::WaitGraph& graph_;
  std::atomic<size_t> count_ = 0;
  std::mutex latch_;
  std::list<Holder> holders_;
};

}  // namespace rigor::table
