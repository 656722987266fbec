#pragma once

#include <absl/container/inlined_vector.h>

#include <atomic>
#include <mutex>
#include <vector>

#include "common/ids.h"
#include "wal/log.h"

namespace rigor::txn {

// The snapshots that were held at one time. Each that is taken later is at `durable` or after it.
struct HeldSnapshots {
  // No present or future snapshot is before this.
  Lsn horizon() const { return older.empty() ? durable : older.front(); }
  // Whether one was taken while a transaction ran, whose first and last records these are. Requires that
  // `end` is before `durable`.
  bool AnyWithin(Lsn first, Lsn end) const;

  Lsn durable = Lsn::kNone;
  std::vector<Lsn> older;  // Those before `durable`, ascending.
};

// A snapshot is a place in the log: it sees the transactions whose commit records are before it. This knows
// the newest place that may be seen, and those that are in use. Thread-safe.
class Snapshots {
 public:
  // What a snapshot that is taken away held too much of.
  enum class Excess : uint8_t { kNone, kLog, kMemory };

  // Holds back the purge and the log for one session's snapshots. Used by one task at a time.
  class Pin {
   public:
    explicit Pin(Snapshots& snapshots);
    Pin(const Pin&) = delete;
    Pin& operator=(const Pin&) = delete;
    ~Pin();

    // Returns a snapshot that sees the commits that count as durable. Each call needs a Release.
    Lsn Take();
    // The same, but the snapshot sees every commit so far, durable or not.
    Lsn TakeLatest();
    // Gives back one snapshot, in any order.
    void Release(Lsn snapshot);
    // Gives back the one that was taken last.
    void Release();
    // Throws 72000 while a snapshot is held that has been taken away. What was read before a call that
    // returns is good.
    void Validate() const {
      if (const Excess excess = excess_.load(); excess != Excess::kNone) ThrowTooOld(excess);
    }

   private:
    friend class Snapshots;

    [[noreturn]] static void ThrowTooOld(Excess excess);

    Snapshots& snapshots_;
    size_t place_ = 0;
    std::atomic<Excess> excess_ = Excess::kNone;

    // Contended only by the purge. A snapshot is chosen and listed under one hold, so one that ListHeld
    // misses was chosen after ListHeld read the log's durable position.
    std::mutex latch_;
    absl::InlinedVector<Lsn, 4> held_;  // In the order of their taking.
    Lsn taken_away_before_ = Lsn::kNone;
  };

  explicit Snapshots(const wal::Log& log) : log_(log) {}

  // Call before the committer's locks are freed. An asynchronous commit counts as durable at once.
  void NoteCommit(Lsn commit, bool synchronous);
  // The newest commit that someone waits to see durable.
  Lsn newest_synchronous_commit() const { return newest_synchronous_.load(); }

  // Leaves out those that have been taken away.
  HeldSnapshots ListHeld();
  // Takes away the snapshots before `limit`, which must not be past the log's durable position.
  void TakeAwayBefore(Lsn limit, Excess excess);

 private:
  Lsn Now() const { return std::max(log_.durable_lsn(), past_asynchronous_.load()); }

  const wal::Log& log_;
  alignas(64) std::atomic<Lsn> past_asynchronous_ = Lsn::kNone;
  alignas(64) std::atomic<Lsn> newest_synchronous_ = Lsn::kNone;
  std::mutex latch_;  // Before a pin's.
  std::vector<Pin*> pins_;
};

}  // namespace rigor::txn
