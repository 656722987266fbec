#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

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
  // The stretch being read has its `match`th row in this version.
  void Found(size_t match, const txn::Header& version);
  // `key` is its key in the index.
  void Gave(size_t match, std::string_view key);
  // The row that was given last will be looked at again, since it changed before it could be used.
  void Retract() { given_.reset(); }
  void End(bool reached_end);

 private:
  struct Match {
    Lsn version = Lsn::kNone;
    bool dirty = false;
  };

  void RecordGiven();
  std::string DescribePredicate() const;

  TxnState& txn_;
  TxnRecorder& recorder_;
  const Table& table_;
  const Index& index_;
  const Lsn snapshot_;
  const bool backward_;
  const bool skips_;  // SKIP LOCKED asks for an incomplete view, so it can have no phantom.

  RecentWork::Scan scan_;
  uint64_t statement_ = 0;
  size_t prefix_bytes_ = 0;
  bool whole_key_ = false;
  Protocol protocol_;
  std::vector<Match> matches_;
  std::string last_key_;                       // Empty until a row is given.
  std::optional<history::event::Read> given_;  // Not recorded until it cannot be retracted.
};

}  // namespace rigor::table
