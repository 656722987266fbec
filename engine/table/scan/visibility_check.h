#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/error.h"
#include "engine/table/row_codec.h"
#include "engine/table/txn_state.h"

namespace rigor::table {

enum class Verdict : uint8_t {
  kMiss,
  kMatch,
  kFailed,  // The condition threw on the version that was judged.
};

// A row that a scan has come to, copied out of its leaf.
struct Candidate {
  std::string_view row_key;
  std::string_view stored;
  // The secondary index's entry that led to it, unless the version to be read is sure to have that key.
  std::string_view entry;

  txn::Header header() const { return txn::Header::Read(stored); }
};

// Decides, for one scan, which version of a row is read and whether it matches. It takes no lock, and may
// tick. With kMatch, `row` has the wanted columns.
class VisibilityCheck {
 public:
  VisibilityCheck(const StatementView& statement, const Table& table, const Index& index,
                  const ScanOptions& options);

  const RowConditionPtr& condition() const { return condition_; }
  void set_condition(RowConditionPtr condition) {
    condition_ = std::move(condition);
    costly_ = condition_ != nullptr && condition_->costly();
  }

  // Whether `snapshot`, which is held, sees the commit of this version. If so, the transaction depends on it.
  bool Sees(const txn::Header& header, Lsn snapshot) {
    return txn_.versions.Sees(header, snapshot, txn_.dependency);
  }
  bool IsOwn(const txn::Header& header) const {
    return txn_.writer.started() && header.writer == txn_.writer.id();
  }

  // Judges the version that `snapshot` sees, with the transaction's writes up to the statement's start.
  Verdict CheckAt(Lsn snapshot, const Candidate& candidate, std::span<Value> row) {
    const txn::Header header = candidate.header();
    if (!candidate.entry.empty() || txn_.increments.count() != 0 || large_values_.any() ||
        !Sees(header, snapshot)) {
      return CheckOlder(snapshot, candidate, row);
    }
    if (header.deleted) return Verdict::kMiss;
    version_ = header;
    const std::string_view payload = candidate.stored.substr(txn::Header::kBytes);
    all_columns_ ? DecodeRow(layout_, payload, row) : DecodeColumns(layout_, payload, columns_, row);
    return Test(row);
  }
  // Judges the newest version, whoever wrote it, but for the transaction's writes since the statement's
  // start.
  Verdict CheckNewest(const Candidate& candidate, std::span<Value> row);
  // The same for a reader that holds neither a lock nor a snapshot. It reads the row again if that changes
  // while its large values are read.
  Verdict CheckDirty(Candidate candidate, std::span<Value> row);

  // Whether the row could match once its writers have ended: in the newest version, or in one that they could
  // go back to. Those are the versions up to the first that `snapshot` sees, or with `one_writer` up to the
  // first of another writer. With `incremented`, the columns that take increments may have any value.
  struct Doubt {
    Lsn snapshot = Lsn::kNone;
    bool one_writer = false;
    bool incremented = false;
  };
  bool MayMatch(const Candidate& candidate, Doubt doubt, std::span<Value> row);

  // After kMatch or kFailed: the version that was read.
  const txn::Header& version() const { return version_; }
  // After kFailed.
  [[noreturn]] void ThrowFailure() const;

 private:
  Verdict CheckOlder(Lsn snapshot, const Candidate& candidate, std::span<Value> row);
  txn::Version NewestBeforeStatement(const Candidate& candidate);
  void Decode(const txn::Version& version, const Candidate& candidate, std::span<Value> row);
  // Returns none if a large value is not all there.
  std::optional<Verdict> TryVersion(const txn::Version& version, const Candidate& candidate,
                                    std::span<Value> row, bool dirty);
  Verdict CheckVersion(const txn::Version& version, const Candidate& candidate, std::span<Value> row);
  bool MayMatchVersion(const txn::Version& version, const Candidate& candidate, std::span<Value> row,
                       bool incremented);
  // False if the row is sure to miss, whatever its large values are.
  bool IsWorthReading(std::span<const Value> row) const;
  bool ReadLargeValues(std::span<Value> row, bool for_keys, bool dirty) const;
  bool HasKey(std::span<const Value> row, const Candidate& candidate) const;
  Verdict Test(std::span<const Value> row) {
    if (condition_ == nullptr) return Verdict::kMatch;
    try {
      return (costly_ ? condition_->MatchesWithTicks(row) : condition_->Matches(row)) ? Verdict::kMatch
                                                                                      : Verdict::kMiss;
    } catch (const SqlError& error) {
      if (!KeepFailure(error)) throw;
      return Verdict::kFailed;
    }
  }
  // Returns false if the error is an interrupt, and so says nothing about the row.
  bool KeepFailure(const SqlError& error);

  TxnState& txn_;
  const Savepoint start_;
  const Table& table_;
  const TableLayout& layout_;
  const Index& index_;
  const std::span<const int> columns_;
  const bool all_columns_;
  const bool spares_large_values_;
  const LargeValues& large_values_;
  RowConditionPtr condition_;
  bool costly_ = false;

  txn::Header version_;
  std::string buffer_;
  std::unique_ptr<Diagnostic> failure_;
};

}  // namespace rigor::table
