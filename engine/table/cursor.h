#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "engine/table/layout.h"
#include "engine/table/statement_view.h"

namespace rigor::table {

class Table;
class Scanner;

// The lock that a scan takes on each matching row, besides what its level takes. Such a scan gives each row's
// newest version, and tests its condition again after a wait.
enum class RowLock : uint8_t {
  kNone,
  kKeyShare,
  kShare,
  kNoKeyUpdate,  // Also for UPDATE.
  kUpdate,       // Also for DELETE.
};

struct ScanOptions {
  int index = kPrimaryIndex;
  bool backward = false;
  // The positions of the columns to decode, ascending: all that the caller or the condition reads. It must
  // outlive the cursor.
  std::span<const int> columns;
  bool all_columns = false;  // In place of `columns`. A row for Update or Delete needs all.
  // With `all_columns`: a large value comes as Value::Unread, unless it is in `columns` or an index needs it.
  bool spares_large_values = false;
  bool row_keys = true;  // Whether the caller may ask for Cursor::row_key.
  RowLock lock = RowLock::kNone;
  // With kSkip no predicate lock is taken and rows that would need a wait are left out. With kSkip and no
  // RowLock, nothing at all is locked: that feeds Cursor::SeekRow above a sort.
  WaitPolicy wait = WaitPolicy::kWait;
  bool newest = false;  // At READ COMMITTED too it reads the newest version. Requires a RowLock.
};

struct KeyBound {
  const Value* value = nullptr;  // Null for no bound; never a NULL value.
  bool inclusive = true;
};

// The entries whose first parts are `equal` (a NULL there means IS NULL), and whose next part lies within the
// bounds. Those are in the order of values, also for a descending part. If a bound is given, NULL is left
// out.
struct KeyRange {
  std::span<const Value> equal;
  KeyBound lower;
  KeyBound upper;
  bool not_null = false;  // Leaves out NULL in the next part even with no bound.
};

// Reads one range after another of a table, and takes the locks that the statement's level calls for. A range
// that is a whole primary key locks that key; any other, at SERIALIZABLE, is a predicate lock that grows as
// rows are asked for. It holds no latch between calls. Reuse it for many ranges, which then need no
// allocation.
class Cursor {
 public:
  // Requires at least ACCESS SHARE on the table. Throws 40001 if a snapshot predates the table's storage.
  Cursor(const StatementView& statement, const Table& table, const ScanOptions& options);
  Cursor(const Cursor&) = delete;
  Cursor& operator=(const Cursor&) = delete;
  ~Cursor();

  // Starts on a range, copying its values. Only rows that match `condition`, which may be null, are returned
  // and locked. For an IN list, seek each value in key order.
  void Seek(const KeyRange& range, RowConditionPtr condition = nullptr);
  // Starts on the one row with this key, as row_key() gave it. Requires kPrimaryIndex.
  void SeekRow(std::string_view key, RowConditionPtr condition = nullptr);

  // Sets the wanted columns of `row`, which has a place for each of the table's. False at the range's end.
  bool Next(std::span<Value> row);
  // The identity of the row that Next gave: its encoded primary key or hidden id. Valid until the next call.
  std::string_view row_key() const;

  // Says that the row which Next just gave is not wanted after all. If Next took its RowLock anew, that
  // becomes what a plain read would hold.
  void Reject();

  // Ends the range early, giving back the locks on what was read ahead. Seek and the destructor do it too.
  void Stop();
  // Stops, and says that the next range begins another search. At REPEATABLE READ, a row cannot move back
  // into the ranges of one search, where it would be missed.
  void EndSearch();

  // For this layer.
  Scanner& scanner() { return *scanner_; }
  void Pause();
  // For a transaction that gives way.
  void MoveToSnapshot();

 private:
  TxnState& txn_;
  std::unique_ptr<Scanner> scanner_;
};

// For EXPLAIN: what such a scan would lock, as in "predicate lock (S)" or "none (snapshot)". `whole_key` says
// that each range is a whole primary key.
std::string DescribeLocks(IsolationLevel level, bool snapshot, const ScanOptions& options, bool whole_key);

}  // namespace rigor::table
