#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "engine/lock/locker.h"
#include "engine/table/index.h"
#include "engine/table/scan/protocol.h"
#include "engine/table/table.h"

// How a higher layer learns what transactions read and write. No call here may park. An observer changes
// nothing, and a transaction that has none pays one test of a pointer for each event.
namespace rigor::table {

// Hears of the ranges that one Cursor goes through, and of the rows that it gives.
class ScanObserver {
 public:
  virtual ~ScanObserver() = default;

  // If `whole_key`, the key is range.low.
  virtual void Begin(const lock::Span& range, size_t prefix_bytes, bool whole_key, const Protocol& protocol,
                     RowConditionPtr condition) = 0;
  // `key` is the row's key in the index, and `version` the log record that wrote it. A `dirty` version is
  // another transaction's, and not committed.
  virtual void Gave(std::string_view key, Lsn version, bool dirty) = 0;
  // The row that was given last will be looked at again, since it changed before it could be used.
  virtual void Retract() = 0;
  virtual void End(bool reached_end) = 0;
};

// Hears of one transaction. Used by one task at a time.
class TxnObserver {
 public:
  // One side of a write. None for the side of an insert or a delete that does not exist.
  using Image = std::optional<std::span<const Value>>;

  virtual ~TxnObserver() = default;

  // All that is passed outlives the result.
  virtual std::unique_ptr<ScanObserver> BeginScan(const StatementView& statement, const Table& table,
                                                  const Index& index, const ScanOptions& options) = 0;
  // The update that follows makes no use of the row's old values, as in SET n = 5.
  virtual void NoteOverwrite() = 0;
  // Called once the row has changed. `version` is the log record of the change.
  virtual void Wrote(const Table& table, std::string_view old_key, Image old_row, std::string_view new_key,
                     Image new_row, size_t bytes, Lsn version) = 0;
  // An increment is planned by its statement, and written at commit. The payloads are stored rows.
  virtual void PlanIncrement(const Table& table, std::string_view key) = 0;
  virtual void Incremented(TreeId tree, const std::string& key, std::string_view old_payload,
                           std::string_view new_payload, Lsn version) = 0;
  // A wait for a row's lock or, with no `format`, for some row of the table. Waits do not nest.
  virtual void BeginWait(std::string_view table, const lock::KeyFormat* format, std::string_view key) = 0;
  virtual void EndWait() = 0;
  virtual void RolledBackTo(Lsn last_record) = 0;
  // Called before the locks are freed. `commit` is its record, if it has one.
  virtual void End(bool committed, Lsn commit) = 0;
};

// Hears of every transaction that begins. Thread-safe.
class Observer {
 public:
  virtual ~Observer() = default;
  // Null if it does not care about this one. `locker` names the session and its running statement. It and
  // `level` stay valid for as long as the transaction runs statements, which a prepared one does not.
  virtual std::unique_ptr<TxnObserver> BeginTransaction(const lock::Locker& locker,
                                                        const IsolationLevel& level) = 0;
};

// Reports its own lifetime as a wait.
class ObservedWait {
 public:
  // `observer` may be null.
  ObservedWait(TxnObserver* observer, std::string_view table, const lock::KeyFormat* format,
               std::string_view key)
      : observer_(observer) {
    if (observer_ != nullptr) observer_->BeginWait(table, format, key);
  }
  ObservedWait(const ObservedWait&) = delete;
  ObservedWait& operator=(const ObservedWait&) = delete;
  ~ObservedWait() {
    if (observer_ != nullptr) observer_->EndWait();
  }

 private:
  TxnObserver* const observer_;
};

}  // namespace rigor::table
