#include "engine/history/recording/recent_work.h"

#include <algorithm>

#include "common/error.h"

namespace rigor::history {
namespace {

// A few are enough to order two transactions, and one statement may write a million.
constexpr size_t kMaxCrossingsPerWriter = 8;

bool IsInPredicate(const RecentWork::Scan& scan, const std::optional<Row>& row, std::string_view key) {
  if (!row || row->size() != scan.width) return false;
  try {
    std::string entry;
    if (!scan.index->is_primary() && !(scan.index->KeyOf(*row, key, entry) && scan.covered.Contains(entry))) {
      return false;
    }
    return scan.condition == nullptr || lock::MayMatchWritten(*scan.condition, *row);
  } catch (const SqlError&) {
    return true;  // As for a predicate lock.
  }
}

}  // namespace

void RecentWork::Loss::Note(uint64_t txn) {
  if (txn == newest) return;
  second = std::max(second, std::min(txn, newest));
  newest = std::max(txn, newest);
}

void RecentWork::Compare(Scan& scan, const Write& write, std::string& events) const {
  if (scan.txn == write.txn || (scan.index->is_primary() && !scan.covered.Contains(write.key))) return;
  if (scan.last_writer != write.txn) scan.last_writers_crossings = 0;
  scan.last_writer = write.txn;
  // The audit needs all that happened during the scan to tell which it saw.
  const bool during = write.time >= scan.start && write.time <= scan.end;
  if (!during && scan.last_writers_crossings >= kMaxCrossingsPerWriter) return;
  const bool enters = IsInPredicate(scan, write.new_row, write.key);
  if (enters == IsInPredicate(scan, write.old_row, write.key)) return;
  ++scan.last_writers_crossings;
  AppendEvent(events,
              event::Crossing{scan.txn, scan.number, {Raw(table_), write.key}, write.version, enters});
}

bool RecentWork::Add(Scan scan, uint64_t horizon, std::string& events) {
  const std::lock_guard guard(latch_);
  for (const Write& write : writes_) {
    if (write.txn >= horizon) Compare(scan, write, events);
  }
  const bool complete = !lost_writes_.Affects(scan.txn, horizon);
  scans_.push_back(std::move(scan));
  Forget(horizon);
  return complete;
}

bool RecentWork::Add(Write write, uint64_t horizon, std::string& events) {
  const std::lock_guard guard(latch_);
  for (Scan& scan : scans_) {
    if (scan.txn >= horizon) Compare(scan, write, events);
  }
  const bool complete = !lost_scans_.Affects(write.txn, horizon);
  write_bytes_ += write.bytes;
  writes_.push_back(std::move(write));
  Forget(horizon);
  return complete;
}

void RecentWork::Forget(uint64_t horizon) {
  while (!scans_.empty() && (scans_.front().txn < horizon || scans_.size() > kMaxEntries)) {
    lost_scans_.Note(scans_.front().txn);
    scans_.pop_front();
  }
  while (!writes_.empty() &&
         (writes_.front().txn < horizon || writes_.size() > kMaxEntries || write_bytes_ > kMaxWriteBytes)) {
    lost_writes_.Note(writes_.front().txn);
    write_bytes_ -= writes_.front().bytes;
    writes_.pop_front();
  }
}

bool RecentWork::IsAllBefore(uint64_t horizon) {
  const std::lock_guard guard(latch_);
  Forget(horizon);
  return scans_.empty() && writes_.empty();
}

}  // namespace rigor::history
