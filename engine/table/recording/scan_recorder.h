#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "engine/table/recording/txn_recorder.h"
#include "engine/table/scan/protocol.h"

namespace rigor::table {

// Records the rows that one Scanner gives, and the part of each range that it went through to find them.
class ScanRecorder {
 public:
  ScanRecorder(TxnState& txn, const Statement& statement, const Table& table, const Index& index,
               const ScanOptions& options);

  // If `whole_key`, the key is range.low.
  void Begin(const lock::Span& range, size_t prefix_bytes, bool whole_key, const Protocol& protocol,
             RowConditionPtr condition);
  // `key` is the row's key in the index.
  void Gave(std::string_view key, const txn::Header& version);
  // The row that was given last will be looked at again, since it changed before it could be used.
  void Retract() { given_.reset(); }
  void End(bool reached_end);

 private:
  void RecordGiven();
  std::string DescribePredicate() const;

  TxnState& txn_;
  TxnRecorder& recorder_;
  const Table& table_;
  const Index& index_;
  const Statement& source_;
  const bool backward_;
  const bool skips_;  // SKIP LOCKED asks for an incomplete view, so it can have no phantom.

  RecentWork::Scan scan_;
  uint64_t statement_ = 0;
  size_t prefix_bytes_ = 0;
  bool whole_key_ = false;
  Protocol protocol_;
  std::string last_key_;                       // Empty until a row is given.
  std::optional<history::event::Read> given_;  // Not recorded until it cannot be retracted.
};

}  // namespace rigor::table
