#pragma once

#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "engine/history/audit/record_format.h"
#include "engine/table/index.h"

namespace rigor::history {

// One table's latest scans and writes. Only the server can evaluate a predicate, so it compares each with
// those of the other kind, and records where a write moved a row into or out of one. Thread-safe.
class RecentWork {
 public:
  static constexpr size_t kMaxEntries = 1024;  // Of each kind.
  static constexpr size_t kMaxWriteBytes = size_t{16} << 20;

  struct Scan {
    uint64_t txn = 0;
    uint64_t number = 0;
    event::Nanoseconds start = 0;
    event::Nanoseconds end = 0;
    std::shared_ptr<const table::Index> index;
    size_t width = 0;  // Of its table's rows.
    lock::Span covered;
    table::RowConditionPtr condition;

    uint64_t last_writer = 0;
    size_t last_writers_crossings = 0;
  };

  struct Write {
    uint64_t txn = 0;
    event::Nanoseconds time = 0;
    uint64_t version = 0;
    std::string key;
    std::optional<Row> old_row;
    std::optional<Row> new_row;
    size_t bytes = 0;
  };

  explicit RecentWork(TreeId table) : table_(table) {}

  // These append the crossings to `events`, and return false if some may be missing for want of room. Entries
  // of transactions before `horizon` are forgotten.
  bool Add(Scan scan, uint64_t horizon, std::string& events);
  bool Add(Write write, uint64_t horizon, std::string& events);

  bool IsAllBefore(uint64_t horizon);

 private:
  // The newest two transactions with entries that were pushed out.
  struct Loss {
    void Note(uint64_t txn);
    bool Affects(uint64_t txn, uint64_t horizon) const {
      const uint64_t other = txn == newest ? second : newest;
      return other != 0 && other >= horizon;
    }

    uint64_t newest = 0;
    uint64_t second = 0;
  };

  void Forget(uint64_t horizon);
  void Compare(Scan& scan, const Write& write, std::string& events) const;

  const TreeId table_;
  std::mutex latch_;
  std::deque<Scan> scans_;
  std::deque<Write> writes_;
  size_t write_bytes_ = 0;
  Loss lost_scans_;
  Loss lost_writes_;
};

}  // namespace rigor::history
