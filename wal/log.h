#pragma once

#include <absl/functional/function_ref.h>

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "common/file_system.h"
#include "common/ids.h"
#include "common/logger.h"
#include "common/waiter.h"

namespace rigor::wal {

class Flusher;
class Log;
class Segments;
class Tail;
struct FrameHeader;
struct LogEnd;

using Progress = absl::FunctionRef<void(uint64_t done_bytes, uint64_t total_bytes)>;

// The log's folder inside a data folder.
inline constexpr std::string_view kFolderName = "wal";
inline constexpr size_t kMaxRecordBytes = size_t{3} << 30;

// Who writes the log to its files.
enum class FlushMode {
  kBackground,  // A thread of the log's own. It also flushes, within 200 ms, records that nobody waits for.
  kByWaiter,    // No thread: WaitDurable flushes before it returns.
  kManual,      // No thread: WaitDurable parks until someone calls Flush.
};

struct LogOptions {
  FlushMode flush_mode = FlushMode::kBackground;
  // When off, "durable" means handed to the operating system.
  bool fsync = true;
  // For tools: changes no file, and may be used beside a running server. Only reading is allowed.
  bool read_only = false;
  // Treats damage as a torn tail, and so gives up the transactions after it.
  bool discard_after_damage = false;
  // For a new log; an existing one keeps its own. At least 1,024.
  uint64_t segment_bytes = 16 << 20;
  // Writers are held back while this much is not yet flushed. About as much again is kept for Read.
  size_t buffer_bytes = 4 << 20;
  // Disk space that Reserve leaves for commit records and their like. At most two segments count.
  uint64_t held_back_bytes = 1 << 20;
  // Recycle keeps up to this much for reuse, and deletes the rest.
  uint64_t spare_bytes = 128 << 20;
};

// One writer's claim on disk space: room for its next record, and for undoing those it has appended. Keep
// one for each transaction. Not thread-safe; must not outlive the log.
class Reservation {
 public:
  Reservation() = default;
  Reservation(const Reservation&) = delete;
  Reservation& operator=(const Reservation&) = delete;
  ~Reservation() { Release(); }

  // Gives the space back, once the transaction has ended. The object can then be used again.
  void Release();
  void Swap(Reservation& other);

 private:
  friend class Log;

  Log* log_ = nullptr;
  uint64_t claimed_bytes_ = 0;
  uint64_t undo_bytes_ = 0;
};

// An append-only sequence of opaque, non-empty records. A record's Lsn is its position, so Lsns grow but
// are not consecutive. Thread-safe. A failed write or flush stops the process. See README.md.
class Log {
 public:
  // Opens the log of `data_folder`, finds its end by reading on from `redo_lsn`, and trims a torn tail.
  // All that remains is durable. `redo_lsn` is the checkpoint's; with Lsn::kNone, for a folder that has had
  // no checkpoint, a missing log is created. Open the Store first: it locks the folder.
  // Throws XX001 for damage before the tail, and 55000 for a newer format; neither changes a file.
  Log(FileSystem& files, const std::string& data_folder, Lsn redo_lsn, const LogOptions& options,
      Logger& logger);
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;
  // Does not flush: what is not durable is lost, as in a crash.
  ~Log();

  // Call before each change, with no latch held and an upper bound on the size of the records that it will
  // append. Parks, uninterruptibly, while too much is unflushed. Throws 53100 if the disk has no room for
  // those records and for undoing them. Usually costs a few atomic loads.
  void Reserve(Waiter& waiter, size_t bytes, Reservation& reservation);

  // Reserve for undo, commit and abort records, which use the space that Reserve has held back. Never
  // throws or parks; if too much is unflushed it blocks the thread and flushes.
  void ReserveHeldBack(size_t bytes);

  // For background work that can wait for room: ReserveHeldBack, but only if the disk has room for the record
  // beside all that is held back.
  [[nodiscard]] bool TryReserve(size_t bytes);
  // Whether the last try at adding a file found the disk full. Recycling may then help.
  bool IsShortOfRoom() const;

  // Never parks, fails or does I/O, so it may be called under any latch. For a record that may be undone,
  // pass the reservation: it then keeps room for a compensation record up to 10 bytes longer.
  Lsn Append(std::string_view record, Reservation* reservation = nullptr);

  // Sets `record` to the one at `lsn`, flushed or not. It must not have been recycled. Never parks, and may
  // be called under a latch. Throws XX001 if it is damaged.
  void Read(Lsn lsn, std::string& record) const;

  // Every record so far has a smaller Lsn, and every later one has this or a greater. A valid place to
  // start a Reader, and so a valid redo Lsn.
  Lsn end_lsn() const { return Lsn{end_.load()}; }
  // Every record with a smaller Lsn is durable.
  Lsn durable_lsn() const { return Lsn{durable_.load()}; }
  // True of Lsn::kNone.
  bool IsDurable(Lsn record) const { return record < durable_lsn(); }

  // Parks until IsDurable(record). Ignores interrupts and never throws. Concurrent callers share a flush.
  // `record` must be one that Append returned, or Lsn::kNone.
  void WaitDurable(Lsn record, Waiter& waiter);

  // Makes all records so far durable and wakes their waiters, blocking the thread. Allowed in any mode.
  void Flush();

  // Lets go of the records before `lsn`, which must not be past the durable checkpoint's redo Lsn. Does I/O.
  // While a backup is running it does nothing.
  void Recycle(Lsn lsn);

  // The oldest place at which a Reader can start. Does I/O.
  Lsn FindOldestLsn() const;
  // Durably copies the log, up to durable_lsn(), into another data folder. Calls `progress` after each file.
  void CopyTo(const std::string& data_folder, Progress progress) const;
  // The size of the log's files.
  uint64_t disk_bytes() const;
  // Flushes since opening.
  uint64_t flush_count() const { return flush_count_.load(); }
  // What they took together.
  std::chrono::nanoseconds flush_time() const { return std::chrono::nanoseconds(flush_ns_.load()); }

 private:
  friend class Reader;
  friend class Reservation;

  LogEnd FindAndJudgeEnd(uint64_t redo);
  // Erases all that follows the end, and makes all before it durable.
  void Settle(const LogEnd& end, uint64_t redo);
  void MakeRoom(uint64_t bytes);
  // Requires tail_latch_. Returns the frame's position.
  uint64_t AppendFrame(uint32_t length_or_tag, std::string_view payload, uint64_t payload_checksum);
  // With `seal`, an empty batch is worth writing if it vouches for the one before.
  void FlushAndWake(bool seal);
  void WriteBatch();
  bool ReadBytes(uint64_t position, std::span<char> into) const;
  FrameHeader ReadFrame(uint64_t position, std::string& payload) const;

  const LogOptions options_;
  Logger& logger_;
  std::unique_ptr<Segments> segments_;
  std::unique_ptr<Tail> tail_;

  alignas(64) mutable std::mutex tail_latch_;
  std::atomic<uint64_t> end_ = 0;
  std::atomic<uint64_t> claimed_bytes_ = 0;  // By all reservations.
  alignas(64) std::atomic<uint64_t> durable_ = 0;
  std::atomic<uint64_t> flush_count_ = 0;
  std::atomic<int64_t> flush_ns_ = 0;

  std::mutex flush_latch_;
  bool sealed_ = true;  // A later batch vouches for the last one that held records.
  std::unique_ptr<Flusher> flusher_;
};

// Reads records forward, up to where the log ended when the reader was made.
class Reader {
 public:
  struct Entry {
    Lsn lsn;
    std::string_view record;  // Valid until the next call.
  };

  // `from` is a record's Lsn, a past end_lsn(), or Lsn::kNone for the start of a log never recycled.
  Reader(const Log& log, Lsn from);

  // Throws XX001 on damage.
  std::optional<Entry> Next();

 private:
  const Log& log_;
  uint64_t position_;
  uint64_t end_;
  std::string record_;
};

}  // namespace rigor::wal
