#pragma once

#include <absl/functional/function_ref.h>

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/table/cursor.h"
#include "engine/table/layout.h"
#include "engine/table/statement_view.h"

namespace rigor::table {

struct StoreParts;
struct TableParts;

struct WriteResult {
  enum class Status : uint8_t {
    kDone,
    // Another row has this key in `index`, and will have it until this transaction ends. Nothing was written.
    kDuplicate,
    // Nothing was written, since the row changed during a wait. Drop it and call Next on the source cursor,
    // which gives the row again if it still matches.
    kRetry,
    // Nothing was written, since this transaction has updated or deleted the row since the statement began.
    kAlreadyWritten,
  };

  Status status = Status::kDone;
  int index = kPrimaryIndex;
  // With kDuplicate, the other row's key. With kDone, the key of the row written.
  std::string row_key;
  // Deferrable unique indexes in which the row now has a duplicate. Ask HasDuplicate when they are due.
  std::vector<int> deferred;
};

// The unique indexes in which an insert expects a duplicate. They are searched first.
struct Arbiters {
  bool Has(int index) const { return std::ranges::find(indexes, index) != indexes.end(); }

  std::span<const int> indexes;
  // The caller will lock the other row, and then ask ShareKey. A duplicate in one of them is then not kept by
  // a lock on its value: other writers lock the row before its values, and the reverse order would deadlock.
  bool locks_row = false;
};

struct Increment {
  int column = 0;
  Value amount;  // An integer or a numeric, which may be negative.
};

// Sorts more entries than fit in memory, by their keys as bytes.
class EntrySorter {
 public:
  virtual ~EntrySorter() = default;
  virtual void Add(std::string_view key, std::string_view payload) = 0;
  // Ends the adding.
  virtual void Sort() = 0;
  // False at the end. The views last until the next call.
  virtual bool Next(std::string_view& key, std::string_view& payload) = 0;
};

// A table under one version of its layout. Immutable, and shared among sessions. Made by TableStore::Open.
//
// Writes require at least ROW EXCLUSIVE on it, keep every index up to date, and take long X locks at every
// level. They check uniqueness and nothing else. A row's values must have its columns' types.
class Table : public std::enable_shared_from_this<Table> {
 public:
  Table(TableLayout layout, StoreParts& store);
  ~Table();

  const TableLayout& layout() const { return layout_; }

  // Takes no lock, and counts uncommitted and recently deleted rows too.
  uint64_t EstimatedRows() const;

  WriteResult Insert(const StatementView& statement, std::span<const Value> row,
                     const Arbiters& arbiters = {}) const;

  // These require that a Cursor with RowLock::kNoKeyUpdate or kUpdate gave `key` and `old_row`. Pass it as
  // `source` if that is still its current row and the caller can take kRetry: a write that must wait for a
  // predicate lock then gives the row's lock back meanwhile, which spares deadlocks.
  WriteResult Update(const StatementView& statement, std::string_view key, std::span<const Value> old_row,
                     std::span<const Value> new_row, Cursor* source = nullptr) const;
  WriteResult Delete(const StatementView& statement, std::string_view key, std::span<const Value> old_row,
                     Cursor* source = nullptr) const;

  // Whether this transaction has written the row with this key since the statement began.
  bool WasWrittenBy(const StatementView& statement, std::string_view key) const;

  // For an UPDATE by the whole primary key, with no other condition and no RETURNING, that only adds to
  // columns with increment bounds. Takes an I lock and adds at commit. Returns false, having added nothing,
  // if the statement must run as an ordinary UPDATE instead: there is no such row, a bound would be broken,
  // and so on.
  bool TryIncrement(const StatementView& statement, std::span<const Value> primary_key,
                    std::span<const Increment> increments) const;

  // The foreign-key check: whether a row has these values, none NULL, in a unique index that is neither
  // partial nor deferrable. Sees all of this transaction's writes. A key-share lock keeps the answer true.
  bool LockReferenced(const StatementView& statement, int index, std::span<const Value> values) const;

  // Whether two rows now have the key that `row` has in a deferrable unique index.
  bool HasDuplicate(const StatementView& statement, int index, std::span<const Value> row) const;

  // Whether both rows are in the index, with one value.
  bool ShareKey(int index, std::span<const Value> first, std::span<const Value> second) const;

  // As in "(id)=(7)", from a Cursor's row_key.
  std::string DescribeRow(std::string_view key) const;
  // The values of an index's parts, for messages.
  Row KeyValues(int index, std::span<const Value> row) const;

  // These two fill a tree that this transaction has just created from the bottom up, with entries that one
  // pass through `sorter` has put in order. If two rows have one unique key, they stop and return its values;
  // the transaction must then be rolled back to before the tree.
  //
  // A secondary index. Requires at least SHARE on the table.
  std::optional<Row> BuildIndex(Transaction& transaction, int index, EntrySorter& sorter) const;
  // The table's own tree, and no index. `next_row` returns null at the end. Requires ACCESS EXCLUSIVE.
  std::optional<Row> Load(Transaction& transaction, absl::FunctionRef<const Row*()> next_row,
                          EntrySorter& sorter) const;

  // For this layer.
  const TableParts& parts() const { return *parts_; }

 private:
  TableLayout layout_;
  std::unique_ptr<TableParts> parts_;
};

using TablePtr = std::shared_ptr<const Table>;

}  // namespace rigor::table
