#pragma once

#include <absl/container/inlined_vector.h>

#include <atomic>
#include <span>
#include <string>
#include <string_view>

#include "common/error.h"
#include "engine/table/layout.h"
#include "engine/txn/data_folder.h"

// A value longer than kMaxInlineValueBytes lies in the annex of its table's tree, in compressed chunks, and
// its row holds a LargeValueId in its place. So a statement that does not use it neither reads nor logs it.
//
// Chunks are ordinary entries, which are logged, undone and purged as rows are. They are never changed: the
// write that replaces a row's value adds new chunks and deletes the old. They have no locks of their own.
namespace rigor::table {

struct TxnState;

// One table's large values. Thread-safe.
class LargeValues {
 public:
  // The transaction that reads a value. A value that another has deleted is rebuilt from the log for it.
  struct Reader {
    Waiter& waiter;
    TxnId own = TxnId::kNone;
    // It holds neither a snapshot nor the row's lock, so the log of another's deletion may be gone.
    bool dirty = false;
  };

  LargeValues(txn::DataFolder& folder, TreeId table);

  static uint64_t CountChunks(LargeValueId id);

  // False if no row has ever had one. Ask after reading the row.
  bool any() const { return any_.load(std::memory_order_acquire); }

  // Replaces an unread value by the real one. Returns false if not all its chunks are there, which for a
  // dirty reader means that the row is being written or has changed. May park and tick.
  bool TryRead(Value& value, const Reader& reader) const;
  // Does so for those of these columns that are unread, and throws XX001 in place of returning false.
  void Read(std::span<Value> row, std::span<const int> columns, const Reader& reader) const;
  SqlError Lost() const;

  // Call before any row refers to a value.
  void Prepare();
  // These may park and tick, and after an error the transaction must be rolled back to a savepoint.
  void Add(TxnState& txn, LargeValueId id, std::string_view stored) const;
  void Delete(TxnState& txn, LargeValueId id) const;

 private:
  storage::TreeHandle Chunks() const;

  txn::DataFolder& folder_;
  const TreeId table_;
  std::atomic<bool> any_;
};

// Whether the row is sure to be stored whole.
bool HasOnlySmallValues(std::span<const Value> row);

// Makes the stored form of one row, and keeps the table's large values in step with it.
class RowEncoder {
 public:
  RowEncoder(TxnState& txn, LargeValues& large_values) : txn_(txn), large_values_(large_values) {}

  // For an update or a delete, first give the row as it is stored.
  void Replace(std::string_view old_payload);
  // A large value stays where it is if `row` leaves it unread, or has the same as `old_row`, which is empty
  // for an insert. Throws 54000 past kMaxRowBytes.
  void Encode(std::span<const Value> row, std::span<const Value> old_row, std::string& payload);
  // Call once the row has been written: adds its new large values, and deletes those that it has lost.
  void Finish();

 private:
  struct OldValue {
    size_t column;
    LargeValueId id;
  };
  struct NewValue {
    LargeValueId id;
    std::string stored;
  };

  // Each appends to `payload`, and returns how many bytes of the value lie apart.
  size_t EncodeLarge(const Value& value, std::string& payload);
  size_t Keep(const OldValue* old, std::string& payload);

  TxnState& txn_;
  LargeValues& large_values_;
  absl::InlinedVector<OldValue, 1> lost_;
  absl::InlinedVector<NewValue, 1> added_;
};

}  // namespace rigor::table
