#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/error.h"
#include "engine/table/txn_state.h"

namespace rigor::table {

// Which version of a row a scan reads.
enum class Sight : uint8_t {
  kSnapshot,
  kNewest,     // Committed or not.
  kCommitted,  // The newest, once no uncommitted change can matter.
};

enum class Verdict : uint8_t {
  kMiss,
  kMatch,
  kFailed,     // The condition threw on the version that the scan reads.
  kUncertain,  // It depends on the fate of another transaction.
};

// Decides, for one scan, which version of each row is read and whether it matches. It takes no lock.
class RowJudge {
 public:
  RowJudge(const Statement& statement, const Table& table, const Index& index, const ScanOptions& options,
           Sight sight);

  const RowConditionPtr& condition() const { return condition_; }
  void set_condition(RowConditionPtr condition) { condition_ = std::move(condition); }

  // Call before each stretch of rows, with the transaction's pin held.
  void BeginStretch();
  // Whether everyone has long seen this version.
  bool IsSettled(const txn::Header& header) const { return header.record < settled_; }

  // Call under the latch of the leaf that holds `value`. If the row was found through a secondary index,
  // `entry` is the key there, and `entry_settled` says whether the row is sure to have had that key. With
  // kMatch, `row` has the wanted columns.
  Verdict Judge(std::string_view row_key, std::string_view value, std::string_view entry, bool entry_settled,
                std::span<Value> row);

  // After kMatch or kFailed: the version that was read.
  const txn::Header& version() const { return version_; }
  // After kFailed.
  [[noreturn]] void ThrowFailure() const;

 private:
  // What is being judged.
  struct Candidate {
    std::string_view row_key;
    std::string_view entry;  // Empty unless the row's key in the index must be compared with it.
    std::span<Value> row;
  };

  Verdict JudgeUnsettled(std::string_view value, const Candidate& candidate);
  const txn::Fate& FateOf(TxnId writer);
  void StepBackToVisible(txn::Version& version);
  bool AnyImageMatches(txn::Version version, const Candidate& candidate);
  Verdict Test(const txn::Version& version, const Candidate& candidate);
  Verdict TestPlainly(std::string_view payload, std::span<Value> row);
  void KeepFailure(const SqlError& error);

  const Statement& statement_;
  TxnState& txn_;
  const Table& table_;
  const Index& index_;
  TableState& state_;
  const std::span<const int> columns_;
  const bool all_columns_;
  const Sight sight_;
  RowConditionPtr condition_;

  Lsn settled_ = Lsn::kNone;
  TxnId known_writer_ = TxnId::kNone;
  txn::Fate known_fate_;
  txn::Header version_;
  std::string buffer_;
  std::unique_ptr<Diagnostic> failure_;
};

}  // namespace rigor::table
