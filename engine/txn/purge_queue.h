#pragma once

#include <cstddef>
#include <deque>
#include <optional>
#include <string>

#include "engine/txn/txn_entry.h"

namespace rigor::txn {

// The committed transactions that left something to purge, in commit order. An old snapshot can keep millions
// waiting, so they are kept as the bytes that a checkpoint stores: each takes about 20, and a cut has only to
// copy them. Not thread-safe.
class PurgeQueue {
 public:
  // `commit` must not be before that of any earlier call.
  void Push(const TxnEntry& txn_entry, Lsn commit);
  // Removes the oldest, if it committed before `horizon`.
  std::optional<TxnEntry> PopBefore(Lsn horizon);

  size_t size() const { return size_; }
  size_t bytes() const { return bytes_; }
  // Roughly the memory of those that did not commit before `horizon`.
  size_t CountBytesFrom(Lsn horizon) const;
  // The least of `bound` and of each one's `first`.
  Lsn FindOldestRecord(Lsn bound) const;
  // As by TxnEntry::AppendTo for each.
  void AppendTo(std::string& out) const;

 private:
  struct Chunk {
    size_t bytes() const { return entries.size() + commit_steps.size(); }

    std::string entries;
    std::string commit_steps;  // For each, a varint: how far its commit is past the one before.
    Lsn oldest_record;
    Lsn newest_commit;
  };

  std::deque<Chunk> chunks_;
  size_t size_ = 0;
  size_t bytes_ = 0;
  Lsn last_pushed_commit_ = Lsn::kNone;
  Lsn last_popped_commit_ = Lsn::kNone;
  // How much of the first chunk's two strings has been popped.
  size_t popped_entry_bytes_ = 0;
  size_t popped_step_bytes_ = 0;
};

}  // namespace rigor::txn
