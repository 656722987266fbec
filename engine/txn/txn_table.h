#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/functional/function_ref.h>

#include <array>
#include <atomic>
#include <deque>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "common/ids.h"
#include "engine/txn/purge_queue.h"
#include "engine/txn/snapshots.h"
#include "engine/txn/txn_entry.h"
#include "engine/txn/version.h"
#include "wal/log.h"

namespace rigor::txn {

// What has become of an entry's writer.
struct CommitStatus {
  bool active = false;
  bool aborted = false;      // Only a header that was copied out of its leaf can name such a writer.
  Lsn commit = Lsn::kNone;   // None if it has not committed, or is no longer in the transaction table.
  Lsn depends = Lsn::kNone;  // What must be durable before its writes are shown to a client.

  // Only for a writer that has a record before `snapshot`, or that created a tree: see TxnTable.
  bool SeenBy(Lsn snapshot) const { return !active && !aborted && commit < snapshot; }
};

// The commit status of recent transactions, and the purge's queue. Thread-safe. Its latches may be taken
// under any other but the log's.
//
// A transaction stays until its end is durable, and after that only while a snapshot is held that was taken
// as it ran. Say that snapshot 500 is held, T1 wrote at 400 and committed at 600, and T2 wrote at 700 and
// committed at 800. T1 stays, since nothing else tells that its record 400 is invisible. T2 goes, since a
// record after the snapshot is invisible whoever wrote it. So an old snapshot keeps a few entries, and not
// one for each commit. The creator of a tree stays until every snapshot sees it.
class TxnTable {
 public:
  struct Contents {
    std::vector<TxnEntry> unfinished;
    std::string to_purge;            // For ReadTxnEntries.
    Lsn oldest_needed = Lsn::kNone;  // No record before this is read for undo, purge or a snapshot.
  };

  explicit TxnTable(const wal::Log& log) : log_(log), horizon_(log.end_lsn()) {}

  // Call before the first record; it sets `first` unless recovery has. From here until it ends, `txn_entry`
  // may change only while checkpoint cuts are kept out.
  void Add(TxnEntry& txn_entry);
  // The next four require a CutGuard. `append` logs the commit or abort record and returns its position, and
  // no Lookup falls between that and its effect. Readers of the commit wait for `depends` to be durable, or
  // with none for the commit record itself.
  Lsn Commit(const TxnEntry& txn_entry, std::optional<Lsn> depends, absl::FunctionRef<Lsn()> append);
  Lsn Abort(const TxnEntry& txn_entry, absl::FunctionRef<Lsn()> append);
  // For a transaction that is left to recovery.
  void Remove(const TxnEntry& txn_entry);
  void Move(const TxnEntry& from, const TxnEntry& to);

  // A writer that is not here has ended durably. If a header that is still in its leaf names it, it
  // committed. VersionReader judges headers that have been copied out.
  CommitStatus Lookup(TxnId writer) const;
  // For a header in a latched leaf, or one that undo is about to restore: whether every present and future
  // snapshot sees its version, so that the purge may have passed it.
  bool IsPastHorizon(const Header& header) const;
  // Every held snapshot sees the versions whose records are before this, and their commits are durable.
  Lsn settled() const { return settled_.load(); }

  // Forgets the transactions that no snapshot needs to look up, and queues the commits that left garbage.
  // One thread at a time.
  void Retire(const HeldSnapshots& held);
  // Whether more than `limit_bytes` of memory is kept only because snapshots are old.
  bool KeepsMoreThan(size_t limit_bytes) const;
  // The number of transactions that Lookup knows.
  size_t CountEntries() const;

  // For recovery.
  void QueuePurge(const TxnEntry& txn_entry);
  // For the one thread that purges. The next transaction with garbage that every snapshot sees.
  std::optional<TxnEntry> NextPurge() const;
  // Notes that the records after `last` are done. With none, that ends the transaction's purge.
  void AdvancePurge(Lsn last);

  // Requires that a checkpoint is cutting, or that nothing else runs.
  Contents Describe() const;

 private:
  struct Ended {
    TxnEntry txn_entry;
    Lsn end;    // Its commit or abort record.
    Lsn floor;  // No record of this or any later transaction of the shard is older.
  };
  struct alignas(64) Shard {
    void End(const TxnEntry& txn_entry, Lsn end);
    Lsn OldestNeeded(Lsn bound) const;

    mutable std::mutex latch;
    absl::flat_hash_map<TxnId, CommitStatus> fates;
    std::vector<const TxnEntry*> active;
    std::deque<Ended> ended;  // In log order. Retire takes them out once they are durable.
  };
  struct Creator {
    TxnId id;
    Lsn end;
  };

  Shard& ShardOf(TxnId id) { return shards_[Raw(id) % shards_.size()]; }
  // These require the purge latch. The first also requires the shard's, and that the end is durable.
  void KeepOrForget(Shard& shard, const Ended& txn, const HeldSnapshots& held);
  void ReviewKept(const HeldSnapshots& held);
  Lsn OldestNeededBySnapshots(Lsn bound) const;

  const wal::Log& log_;
  std::array<Shard, 64> shards_;
  alignas(64) std::atomic<Lsn> settled_ = Lsn::kNone;
  std::atomic<Lsn> horizon_;  // As of the last Retire.

  alignas(64) mutable std::mutex purge_latch_;  // Before a shard's. Guards all that follows.
  std::vector<Ended> straddlers_;               // Kept for a snapshot that was taken as they ran.
  std::deque<Creator> creators_;                // Kept for their trees. Nearly in log order.
  Lsn newest_retired_ = Lsn::kNone;             // The last end that Retire took out of a shard.
  std::optional<TxnEntry> purging_;
  PurgeQueue to_purge_;
};

}  // namespace rigor::txn
