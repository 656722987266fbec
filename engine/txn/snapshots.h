#pragma once

#include <atomic>
#include <mutex>
#include <vector>

#include "common/ids.h"
#include "wal/log.h"

namespace rigor::txn {

// A snapshot is a place in the log: it sees the transactions whose commit records are before it. This knows
// the newest place that may be seen, and the oldest that is in use. Thread-safe.
class Snapshots {
 public:
  // Holds back the purge and the log for one session's snapshots. Used by one task at a time.
  class Pin {
   public:
    explicit Pin(Snapshots& snapshots);
    Pin(const Pin&) = delete;
    Pin& operator=(const Pin&) = delete;
    ~Pin();

    // Returns a snapshot of now. Each call needs a Release.
    Lsn Take();
    void Release();
    // Throws 72000 if the pin has been taken away. What was read before a call that returns is good.
    void Validate() const;

   private:
    friend class Snapshots;

    Snapshots& snapshots_;
    size_t place_ = 0;
    size_t takers_ = 0;
    std::atomic<Lsn> oldest_ = Lsn::kNone;
  };

  explicit Snapshots(const wal::Log& log) : log_(log) {}

  // Call before the committer's locks are freed. An asynchronous commit counts as durable at once.
  void NoteCommit(Lsn commit, bool synchronous);
  // The newest commit that someone waits to see durable.
  Lsn newest_synchronous_commit() const { return newest_synchronous_.load(); }

  // No present or future snapshot is before the result. Takes away pins more than `max_age_bytes` old.
  Lsn FindHorizon(uint64_t max_age_bytes);

 private:
  Lsn Now() const { return std::max(log_.durable_lsn(), past_asynchronous_.load()); }

  const wal::Log& log_;
  alignas(64) std::atomic<Lsn> past_asynchronous_ = Lsn::kNone;
  alignas(64) std::atomic<Lsn> newest_synchronous_ = Lsn::kNone;
  std::mutex latch_;
  std::vector<Pin*> pins_;
};

}  // namespace rigor::txn
