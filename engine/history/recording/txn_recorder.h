#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/history/audit/record_format.h"
#include "engine/history/recording/recent_work.h"
#include "engine/table/observer.h"

namespace rigor::history {

class Recording;

// Gathers one transaction's events, and hands them to the file when it ends or they are many.
class TxnRecorder final : public table::TxnObserver {
 public:
  TxnRecorder(std::shared_ptr<Recording> recording, const lock::Locker& locker, const IsolationLevel& level);
  ~TxnRecorder() override;

  std::unique_ptr<table::ScanObserver> BeginScan(const table::StatementView& statement,
                                                 const table::Table& table, const table::Index& index,
                                                 const table::ScanOptions& options) override;
  void NoteOverwrite() override { overwrite_of_ = CurrentStatement(); }
  // A key that changes is a deletion and an insertion.
  void Wrote(const table::Table& table, std::string_view old_key, Image old_row, std::string_view new_key,
             Image new_row, size_t bytes, Lsn version) override;
  void PlanIncrement(const table::Table& table, std::string_view key) override;
  void Incremented(TreeId tree, const std::string& key, std::string_view old_payload,
                   std::string_view new_payload, Lsn version) override;
  void BeginWait(std::string_view table, const lock::KeyFormat* format, std::string_view key) override;
  void EndWait() override;
  void RolledBackTo(Lsn last_record) override;
  void End(bool committed, Lsn commit) override;

 private:
  friend class ScanRecorder;

  struct PlannedIncrement {
    table::TablePtr table;
    uint64_t statement = 0;
  };

  event::Nanoseconds Now() const;
  uint64_t CurrentStatement();
  void Add(const Event& recorded);
  void Flush();
  void AddWrite(const table::Table& table, uint64_t statement, event::Write::Kind kind,
                RecentWork::Write write);
  template <typename Work>
  void AddWork(TreeId table, Work work);
  void AddScan(TreeId table, RecentWork::Scan scan);

  const std::shared_ptr<Recording> recording_;
  // Once the transaction is prepared its session may be gone, but then it runs no more statements.
  const lock::Locker& locker_;
  const IsolationLevel& level_;
  const event::Owner owner_;
  std::string events_;

  lock::StatementTagPtr statement_;
  uint64_t statement_count_ = 0;
  uint64_t scan_count_ = 0;
  std::optional<uint64_t> overwrite_of_;  // The statement whose next update is one.
  bool has_gap_ = false;
  event::Nanoseconds wait_start_ = 0;
  std::string awaited_;
  std::vector<std::pair<TreeId, std::shared_ptr<RecentWork>>> tables_;
  std::map<std::pair<TreeId, std::string>, PlannedIncrement> increments_;
};

// "accounts (id)=(7)", cut to a length that a report can show.
std::string RecordedName(std::string_view table, std::string_view what);

}  // namespace rigor::history
