#include "engine/table/scan/read_committed_scan.h"

namespace rigor::table {

using lock::Mode;

bool ReadCommittedScan::Next(std::span<Value> row) {
  rows_.Keep();
  const bool found = Validated([&] { return Find(row); });
  rows_.EndWait();
  statement_.NoteRead();
  return found;
}

bool ReadCommittedScan::Find(std::span<Value> row) {
  std::string_view key;
  Candidate candidate;
  while (NextCandidate(statement_.snapshot(), key, candidate)) {
    const Verdict verdict = protocol_.row_mode ? Lock(key, candidate, row) : Read(key, candidate, row);
    if (verdict != Verdict::kMiss) return Give(key, verdict);
  }
  return Finish();
}

bool ReadCommittedScan::IsNewerThanSnapshot(const Candidate& candidate) {
  const txn::Header header = candidate.header();
  return !visibility_.Sees(header, statement_.snapshot()) && !visibility_.IsOwn(header);
}

bool ReadCommittedScan::IsInDoubt(std::string_view key, const Candidate& candidate, std::span<Value> row) {
  const bool incremented = state_.escrow.HasOthers(candidate.row_key, txn_.locker);
  if (!incremented && !(IsNewerThanSnapshot(candidate) &&
                        txn_.store.folder.txn_table().Lookup(candidate.header().writer).active)) {
    return false;
  }
  Candidate doubted = candidate;
  DoubtEntry(doubted, key);
  return visibility_.MayMatch(doubted, {statement_.snapshot(), /*one_writer=*/true, incremented}, row);
}

// The lock that it has waited for stays, so that the row is the same when the scan comes to it again.
bool ReadCommittedScan::RefreshInPlace() {
  if (!statement_.RefreshInPlace()) return false;
  Rewind();
  return true;
}

Verdict ReadCommittedScan::Read(std::string_view key, Candidate& candidate, std::span<Value> row) {
  if (IsInDoubt(key, candidate, row)) {
    if (options_.wait == WaitPolicy::kSkip) return Verdict::kMiss;
    // A wait is of no use to a statement that could not show what it waited for.
    if (!statement_.reads_freely() && statement_.MayRefresh()) {
      try {
        rows_.use().Prepare(Mode::kRead);
        rows_.Wait(candidate.row_key, Mode::kRead, txn_.may_give_way);
      } catch (const lock::GiveWayOrder&) {
        statement_.StopWaitingForWriters();
      }
      if (!ReadRow(candidate)) return Verdict::kMiss;
      if (!statement_.reads_freely() && IsNewerThanSnapshot(candidate)) {
        if (RefreshInPlace()) return Verdict::kMiss;
        throw lock::StatementRestart();
      }
      rows_.EndWait();
    }
  }
  return visibility_.CheckAt(statement_.snapshot(), candidate, row);
}

Verdict ReadCommittedScan::Lock(std::string_view key, Candidate& candidate, std::span<Value> row) {
  bool in_doubt = IsInDoubt(key, candidate, row);
  Verdict verdict = visibility_.CheckAt(statement_.snapshot(), candidate, row);
  if (verdict == Verdict::kMiss && !in_doubt) return verdict;
  const bool matched = verdict != Verdict::kMiss;
  const Mode wanted = *protocol_.row_mode;
  txn_.HoldOn();
  if (!rows_.use().Prepare(wanted, options_.wait)) return Verdict::kMiss;

  while (true) {
    // A key share alone would not outwait a change that keeps the key.
    const Mode mode = in_doubt && wanted == Mode::kKeyShare ? Mode::kRead : wanted;
    if (!rows_.TryLock(candidate.row_key, mode)) {
      if (options_.wait == WaitPolicy::kSkip) return Verdict::kMiss;
      rows_.Wait(candidate.row_key, mode);
      continue;
    }
    if (!ReadRow(candidate)) {
      verdict = Verdict::kMiss;
    } else if (IsNewerThanSnapshot(candidate)) {
      if (mode == Mode::kKeyShare) {
        rows_.Release();
        in_doubt = true;
        continue;
      }
      if (RefreshInPlace()) {
        rows_.Postpone();
        return Verdict::kMiss;
      }
      verdict = CheckChanged(candidate, matched, row);
    }
    if (verdict == Verdict::kMiss) {
      rows_.Release();
      return verdict;
    }
    rows_.Weaken(wanted);
    unwritten_bytes_ = visibility_.IsOwn(candidate.header()) ? 0 : candidate.stored.size();
    if (!IsWriteMode(wanted) || rows_.PassPredicates(candidate)) return verdict;
    if (options_.wait == WaitPolicy::kSkip) return Verdict::kMiss;
  }
}

// A row counts only at the entry where the snapshot has it, so that it is given once wherever its key has
// moved.
Verdict ReadCommittedScan::CheckChanged(Candidate& candidate, bool matched, std::span<Value> row) {
  if (options_.wait != WaitPolicy::kSkip) txn_.statement_stale = true;
  const txn::Version version = txn::Version::Of(candidate.stored);
  if (!matched || !version.live()) return Verdict::kMiss;
  if (!index_.is_primary()) {
    DecodeRow(table_.layout(), version.payload, row);
    state_.large_values.Read(row, table_.parts().indexed_columns, txn_.AsReader());
    std::string key;
    if (!lock::FindKey(index_, row, candidate.row_key, key) || !range_.Contains(key)) return Verdict::kMiss;
  }
  candidate.entry = {};
  return visibility_.CheckNewest(candidate, row);
}

void ReadCommittedScan::Reject() {
  if (rows_.may_give_back()) rows_.Release();
}

void ReadCommittedScan::LeaveRange() {
  rows_.EndWait();
  rows_.Keep();
}

bool ReadCommittedScan::RetakeRow() {
  if (rows_.Retake()) return true;
  if (!whole_key_) StartAt(unread_, current_);
  DropBatch();
  exhausted_ = false;
  if (observer_ != nullptr) observer_->Retract();
  return false;
}

}  // namespace rigor::table
