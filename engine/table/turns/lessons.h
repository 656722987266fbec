#pragma once

#include <absl/container/flat_hash_map.h>

#include <atomic>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "common/waiter.h"
#include "engine/lock/queue.h"
#include "engine/table/turns/lesson_report.h"

namespace rigor::table {

class Footprint;

// The table on whose turn several statements queue.
struct Anchor {
  Oid table = Oid::kNone;
  std::string name;
};

// Which turns one statement shape takes on one table. Each kind of turn has a credit, which evidence raises
// and each commit without any lowers. Thread-safe; an update may be lost in a race, which costs only time.
class Lesson : public std::enable_shared_from_this<Lesson> {
 public:
  // What one committed transaction showed of the statement.
  struct Evidence {
    bool searched = false;
    bool found = false;
    bool wrote_within = false;   // It later wrote within the values of the search.
    bool scanned_later = false;  // It later searched for a row that the statement wrote.
    bool waited = false;         // For a turn.
  };
  enum class Trouble : uint8_t {
    kUnseen,  // A deadlock that a replay can hide.
    kSeen,    // One that it cannot.
  };

  Lesson(Anchor table, lock::StatementTagPtr statement, Deadline now)
      : table_(std::move(table)), statement_(std::move(statement)), born_(now) {}

  const Anchor& table() const { return table_; }

  // Too little is known of it to let it run beside other novices.
  bool novice() const { return novice_.load(kRelaxed); }
  // Its transactions are still compared with others.
  bool young() const { return young_.load(kRelaxed); }
  bool takes_turn_first() const { return if_found_.load(kRelaxed) > 0; }
  bool takes_turn_if_absent() const { return if_absent_.load(kRelaxed) > 0; }
  // The columns, as bits by position, on whose values a write takes its turn.
  std::optional<uint64_t> write_columns() const;
  bool wide() const { return wide_.load(kRelaxed); }
  Anchor anchor() const;
  lock::Tenure tenure() const;
  // Whether most of its searches are followed by a write within their values.
  bool usually_writes() const {
    return 2 * recent_patterns_.load(kRelaxed) >= recent_commits_.load(kRelaxed);
  }

  void NoteEnd(Deadline now);
  void NoteCommit(const Evidence& evidence);
  // These two take effect at once, so that a replay has the benefit.
  void LearnWriteColumns(uint64_t columns);
  void LearnFromDeadlock();
  // Enough of this, and it takes its turn on all of `anchor`.
  void NoteTrouble(Trouble trouble, const Anchor& anchor);

  LessonReport Report() const;

 private:
  static constexpr auto kRelaxed = std::memory_order_relaxed;
  static constexpr int kCredit = 1000;

  const Anchor table_;
  const lock::StatementTagPtr statement_;
  const Deadline born_;

  std::atomic<bool> novice_ = true;
  std::atomic<bool> young_ = true;
  std::atomic<bool> wide_ = false;
  std::atomic<bool> searches_ = false;
  std::atomic<uint32_t> ends_ = 0;  // Of transactions, while it is young.
  std::atomic<int> if_found_ = kCredit;
  std::atomic<int> if_absent_ = kCredit;
  std::atomic<int> on_write_ = 0;
  std::atomic<int> trouble_ = 0;
  std::atomic<uint64_t> write_columns_ = 0;
  std::atomic<uint32_t> recent_commits_ = 0;
  std::atomic<uint32_t> recent_patterns_ = 0;
  std::atomic<uint64_t> patterns_ = 0;
  std::atomic<uint64_t> deadlocks_ = 0;

  mutable std::mutex latch_;
  Anchor anchor_;
};

// A server's lessons, and the last few transactions that were compared with others. Thread-safe.
class LessonBook {
 public:
  // Past this the oldest is forgotten.
  static constexpr size_t kMaxLessons = 10'000;
  static constexpr size_t kRecentFootprints = 32;

  using Key = std::pair<Oid, uint64_t>;  // A table and a shape.
  using Footprints = std::vector<std::shared_ptr<const Footprint>>;

  std::shared_ptr<Lesson> FindOrAdd(const Anchor& table, const lock::StatementTagPtr& statement,
                                    Deadline now);
  // Grows when a lesson is forgotten, so that sessions can drop their copies.
  uint64_t forgotten_count() const { return forgotten_count_.load(std::memory_order_relaxed); }

  // Adds one, and returns those before it.
  Footprints Exchange(std::shared_ptr<const Footprint> footprint);

  // A new shape may deadlock with an old one. So after each young transaction, the next few are compared too.
  void OweComparisons() { comparisons_owed_.store(kComparisonsOwed, std::memory_order_relaxed); }
  bool TakeOwedComparison() {
    return comparisons_owed_.load(std::memory_order_relaxed) > 0 && comparisons_owed_.fetch_sub(1) > 0;
  }

  // Novices on different tables queue on one turn, but only so often in a minute. Otherwise a workload whose
  // shapes never repeat would run one transaction at a time.
  bool MayQueueNovice(Deadline now);

  std::vector<LessonReport> List();

 private:
  static constexpr int kComparisonsOwed = 8;

  std::atomic<int> comparisons_owed_ = 0;
  std::mutex latch_;
  absl::flat_hash_map<Key, std::shared_ptr<Lesson>> lessons_;
  std::deque<Key> by_age_;
  std::atomic<uint64_t> forgotten_count_ = 0;
  Footprints recent_;
  Deadline minute_start_;
  uint32_t novices_queued_ = 0;
};

}  // namespace rigor::table
