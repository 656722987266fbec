#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/history/audit/record_format.h"
#include "engine/table/recording/recent_work.h"
#include "engine/table/table.h"

namespace rigor::table {

class Recording;
struct TxnState;

// Gathers one transaction's events, and hands them to the file when it ends or they are many. A transaction
// has one only while history is recorded. Used by one task at a time. It never parks.
class TxnRecorder {
 public:
  using Image = std::optional<std::span<const Value>>;

  // Null if the recording has stopped.
  static std::unique_ptr<TxnRecorder> Join(TxnState& txn);

  TxnRecorder(std::shared_ptr<Recording> recording, TxnState& txn);
  ~TxnRecorder();

  void NoteOverwrite() { overwrite_of_ = CurrentStatement(); }
  // Call once the row has changed. A key that changes is a deletion and an insertion.
  void Wrote(const Table& table, std::string_view old_key, Image old_row, std::string_view new_key,
             Image new_row, size_t bytes, Lsn version);
  // An increment is written at commit, when its statement is long over.
  void PlanIncrement(const Table& table, std::string_view key);
  void Incremented(TreeId tree, const std::string& key, std::string_view old_payload,
                   std::string_view new_payload, Lsn version);
  void RolledBackTo(Lsn last_record);
  // Call before the locks are freed. `commit` is its record, if it has one.
  void End(bool committed, Lsn commit = Lsn::kNone);

 private:
  friend class ScanRecorder;
  friend class WaitRecorder;

  struct PlannedIncrement {
    TablePtr table;
    uint64_t statement = 0;
  };

  history::event::Nanoseconds Now() const;
  uint64_t CurrentStatement();
  void Add(const history::Event& event);
  void Flush();
  void AddWrite(const Table& table, uint64_t statement, history::event::Write::Kind kind,
                RecentWork::Write write);
  template <typename Work>
  void AddWork(TreeId table, Work work);
  void AddScan(TreeId table, RecentWork::Scan scan);

  const std::shared_ptr<Recording> recording_;
  // Once the transaction is prepared its session may be gone, but then it runs no more statements.
  const lock::Locker& locker_;
  const IsolationLevel& level_;
  const history::event::Owner owner_;
  std::string events_;

  lock::StatementTagPtr statement_;
  uint64_t statement_count_ = 0;
  uint64_t scan_count_ = 0;
  std::optional<uint64_t> overwrite_of_;  // The statement whose next update is one.
  bool has_gap_ = false;
  std::vector<std::pair<TreeId, std::shared_ptr<RecentWork>>> tables_;
  std::map<std::pair<TreeId, std::string>, PlannedIncrement> increments_;
};

// Records its own lifetime as a wait for a row, or with no format for some row of the table.
class WaitRecorder {
 public:
  // `recorder` may be null.
  WaitRecorder(TxnRecorder* recorder, std::string_view table, const lock::KeyFormat* format,
               std::string_view key);
  WaitRecorder(const WaitRecorder&) = delete;
  WaitRecorder& operator=(const WaitRecorder&) = delete;
  ~WaitRecorder();

 private:
  TxnRecorder* const recorder_;
  history::event::Nanoseconds start_ = 0;
  std::string name_;
};

// "accounts (id)=(7)", cut to a length that a report can show.
std::string RecordedName(std::string_view table, std::string_view what);

}  // namespace rigor::table
