#include "engine/table/scan/row_judge.h"

#include "engine/table/row_codec.h"

namespace rigor::table {

RowJudge::RowJudge(const Statement& statement, const Table& table, const Index& index,
                   const ScanOptions& options, Sight sight)
    : statement_(statement),
      txn_(statement.transaction().state()),
      table_(table),
      index_(index),
      state_(*table.parts().state),
      columns_(options.columns),
      all_columns_(options.all_columns),
      sight_(sight) {}

void RowJudge::BeginStretch() {
  settled_ = txn_.store.folder.registry().settled();
  known_writer_ = TxnId::kNone;
}

const txn::Fate& RowJudge::FateOf(TxnId writer) {
  if (writer != known_writer_) {
    known_fate_ = txn_.store.folder.registry().Lookup(writer);
    known_writer_ = writer;
  }
  return known_fate_;
}

Verdict RowJudge::Judge(std::string_view row_key, std::string_view value, std::string_view entry,
                        bool entry_settled, std::span<Value> row) {
  const txn::Header header = txn::Header::Read(value);
  if (!IsSettled(header)) return JudgeUnsettled(value, {row_key, entry, row});
  const bool may_be_incremented =
      txn_.increments.count() != 0 || (sight_ == Sight::kCommitted && !state_.escrow.empty());
  if (!entry_settled || may_be_incremented)
    return Test(txn::Version::Of(value), {row_key, entry_settled ? "" : entry, row});
  if (header.deleted) return Verdict::kMiss;
  version_.writer = header.writer;
  version_.record = header.record;
  return TestPlainly(value.substr(txn::Header::kBytes), row);
}

[[gnu::noinline]] Verdict RowJudge::JudgeUnsettled(std::string_view value, const Candidate& candidate) {
  txn::Version version = txn::Version::Of(value);
  const TxnId writer = version.header->writer;
  if (sight_ == Sight::kCommitted && writer != txn_.writer.id() && FateOf(writer).active) {
    return AnyImageMatches(version, candidate) ? Verdict::kUncertain : Verdict::kMiss;
  }
  StepBackToVisible(version);
  return Test(version, candidate);
}

void RowJudge::StepBackToVisible(txn::Version& version) {
  for (; version.header && !IsSettled(*version.header); txn_.store.folder.StepBack(version, buffer_)) {
    if (version.header->writer == txn_.writer.id()) {
      if (version.header->record <= statement_.start().last_record) return;
      continue;
    }
    const txn::Fate& fate = FateOf(version.header->writer);
    if (sight_ != Sight::kSnapshot || fate.SeenBy(statement_.snapshot())) {
      txn_.DependOn(fate.depends);
      return;
    }
  }
}

// A rollback to a savepoint can bring back any image that the writer has made.
bool RowJudge::AnyImageMatches(txn::Version version, const Candidate& candidate) {
  const TxnId writer = version.header->writer;
  while (Test(version, candidate) == Verdict::kMiss) {
    if (!version.header || version.header->writer != writer) {
      StepBackToVisible(version);  // Only to note that passing over the row depends on its last commit.
      return false;
    }
    txn_.store.folder.StepBack(version, buffer_);
  }
  return true;
}

// What Test comes to for most rows: no index key to compare, and no increments about.
Verdict RowJudge::TestPlainly(std::string_view payload, std::span<Value> row) {
  all_columns_ ? DecodeRow(table_.layout(), payload, row)
               : DecodeColumns(table_.layout(), payload, columns_, row);
  try {
    return condition_ == nullptr || condition_->Matches(row) ? Verdict::kMatch : Verdict::kMiss;
  } catch (const SqlError& error) {
    KeepFailure(error);
    return Verdict::kFailed;
  }
}

[[gnu::noinline]] void RowJudge::KeepFailure(const SqlError& error) {
  failure_ = std::make_unique<Diagnostic>(error.diagnostic());
}

[[gnu::noinline]] void RowJudge::ThrowFailure() const { throw SqlError(*failure_); }

[[gnu::noinline]] Verdict RowJudge::Test(const txn::Version& version, const Candidate& candidate) {
  if (!version.live()) return Verdict::kMiss;
  version_ = *version.header;
  const bool has_own_increments = txn_.increments.count() != 0;
  if (all_columns_ || !candidate.entry.empty() || has_own_increments) {
    DecodeRow(table_.layout(), version.payload, candidate.row);
  } else {
    DecodeColumns(table_.layout(), version.payload, columns_, candidate.row);
  }
  if (has_own_increments) {
    txn_.increments.AddTo(state_, candidate.row_key, statement_.start().increments, candidate.row);
  }
  const bool incremented =
      sight_ == Sight::kCommitted && state_.escrow.HasOthers(candidate.row_key, txn_.locker);
  try {
    if (!candidate.entry.empty()) {
      std::string key;
      if (!index_.KeyOf(candidate.row, candidate.row_key, key) || key != candidate.entry)
        return Verdict::kMiss;
    }
    if (incremented) {
      const bool may_match =
          condition_ == nullptr || condition_->MayMatch(candidate.row, table_.parts().increment_columns);
      return may_match ? Verdict::kUncertain : Verdict::kMiss;
    }
    return condition_ == nullptr || condition_->Matches(candidate.row) ? Verdict::kMatch : Verdict::kMiss;
  } catch (const SqlError& error) {
    KeepFailure(error);
    return incremented ? Verdict::kUncertain : Verdict::kFailed;
  }
}

}  // namespace rigor::table
