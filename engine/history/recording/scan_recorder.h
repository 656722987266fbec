#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "engine/history/recording/txn_recorder.h"

namespace rigor::history {

// Records the rows that one cursor gives, and the part of each range that it went through to find them.
class ScanRecorder final : public table::ScanObserver {
 public:
  ScanRecorder(TxnRecorder& recorder, const table::StatementView& statement, const table::Table& table,
               const table::Index& index, const table::ScanOptions& options);

  void Begin(const lock::Span& range, size_t prefix_bytes, bool whole_key, const table::Protocol& protocol,
             table::RowConditionPtr condition) override;
  void Gave(std::string_view key, Lsn version, bool dirty) override;
  void Retract() override { given_.reset(); }
  void End(bool reached_end) override;

 private:
  void RecordGiven();
  std::string DescribePredicate() const;

  TxnRecorder& recorder_;
  const table::Table& table_;
  const table::Index& index_;
  const table::StatementView& source_;
  const bool backward_;
  const bool skips_;  // SKIP LOCKED asks for an incomplete view, so it can have no phantom.

  RecentWork::Scan scan_;
  uint64_t statement_ = 0;
  size_t prefix_bytes_ = 0;
  bool whole_key_ = false;
  table::Protocol protocol_;
  std::string last_key_;              // Empty until a row is given.
  std::optional<event::Read> given_;  // Not recorded until it cannot be retracted.
};

}  // namespace rigor::history
