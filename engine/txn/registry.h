#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/functional/function_ref.h>

#include <array>
#include <atomic>
#include <deque>
#include <mutex>
#include <optional>
#include <vector>

#include "common/ids.h"
#include "wal/log.h"

namespace rigor::txn {

// How far a transaction has come in the log.
struct Progress {
  TxnId id = TxnId::kNone;
  Lsn first = Lsn::kNone;    // No record of it is older.
  Lsn last = Lsn::kNone;     // The newest that has not been undone, or for the purge not yet looked at.
  Lsn prepare = Lsn::kNone;  // Its kPrepare record.
  bool has_garbage = false;
};

// What has become of an entry's writer.
struct Fate {
  bool active = false;
  Lsn commit = Lsn::kNone;   // None if it is active, or so old that everyone sees it.
  Lsn depends = Lsn::kNone;  // What must be durable before its writes are shown to a client.

  bool SeenBy(Lsn snapshot) const { return !active && commit < snapshot; }
};

// The transactions that not everyone sees yet, and the purge's queue. A writer that is not here committed
// durably before every snapshot. Thread-safe. Its latches may be taken under any other but the log's.
class Registry {
 public:
  struct Contents {
    std::vector<Progress> unfinished;
    std::vector<Progress> to_purge;
    Lsn oldest_needed = Lsn::kNone;  // No record before this is read for undo, purge or a snapshot.
  };

  explicit Registry(const wal::Log& log) : log_(log) {}

  // Call before the first record; it sets `first` unless recovery has. From here until it ends, `progress`
  // may change only while checkpoint cuts are kept out.
  void Add(Progress& progress);
  // The next three require a CutGuard. `append` logs the commit record, and no Lookup falls between that and
  // its effect. What it returns is then `depends`, unless `depends` is given.
  Lsn Commit(const Progress& progress, std::optional<Lsn> depends, absl::FunctionRef<Lsn()> append);
  void Remove(const Progress& progress);
  void Move(const Progress& from, const Progress& to);

  // Call under the latch of the leaf that names `writer`: one that aborts is gone from here once it is
  // undone.
  Fate Lookup(TxnId writer) const;
  bool Forgot(TxnId writer) const {
    const Fate fate = Lookup(writer);
    return !fate.active && fate.commit == Lsn::kNone;
  }
  // Records before this were written by transactions that are not here.
  Lsn settled() const { return settled_.load(); }

  // Forgets the commits before `horizon`, and queues those that left garbage. One thread at a time.
  void Retire(Lsn horizon);

  // For the one thread that purges, and for recovery.
  void QueuePurge(const Progress& progress);
  std::optional<Progress> NextPurge() const;
  // Notes that the records after `last` are done. With none, that ends the transaction's purge.
  void AdvancePurge(Lsn last);

  // Requires that a checkpoint is cutting, or that nothing else runs.
  Contents Describe() const;

 private:
  struct Committed {
    Progress progress;
    Lsn commit;
    Lsn floor;  // No record of this or any later transaction of the shard is older.
  };
  struct alignas(64) Shard {
    Lsn OldestNeeded(Lsn bound) const;

    mutable std::mutex latch;
    absl::flat_hash_map<TxnId, Fate> fates;
    std::vector<const Progress*> active;
    std::deque<Committed> committed;  // In commit order.
  };

  const wal::Log& log_;
  std::array<Shard, 64> shards_;
  alignas(64) std::atomic<Lsn> settled_ = Lsn::kNone;

  alignas(64) mutable std::mutex purge_latch_;  // Before a shard's.
  std::deque<Progress> to_purge_;
};

}  // namespace rigor::txn
