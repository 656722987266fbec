#include "engine/table/scan/scanner.h"

#include <absl/cleanup/cleanup.h>

#include <algorithm>

#include "engine/table/scan/stand_in_index.h"

namespace rigor::table {
namespace {

// A stretch is short, since writers may wait for it, and starts shorter, since the caller may want few rows.
constexpr size_t kMaxStretchEntries = 256;
constexpr size_t kFirstStretchMatches = 4;
constexpr size_t kMaxStretchMatches = 128;
constexpr size_t kMaxStretchBytes = 256 << 10;

bool SnapshotSees(const Statement& statement, const Index& index) {
  TxnState& txn = statement.transaction().state();
  return index.creator() == TxnId::kNone || index.creator() == txn.writer.id() ||
         txn.store.folder.registry().Lookup(index.creator()).SeenBy(statement.snapshot());
}

}  // namespace

Scanner::Scanner(const Statement& statement, const Table& table, const ScanOptions& options)
    : statement_(statement),
      txn_(statement.transaction().state()),
      table_(table),
      index_(table.parts().index(options.index)),
      state_(*table.parts().state),
      options_(options),
      width_(table.layout().columns.size()),
      sight_(ChooseSight(statement.level(), statement.snapshot() != Lsn::kNone, options)),
      judge_(statement, table, index_, options, sight_) {
  if (txn_.recorder != nullptr)
    recorder_ = std::make_unique<ScanRecorder>(txn_, statement, table, index_, options);
  if (sight_ == Sight::kCommitted) {
    use_ = &txn_.Use(table);
    learned_ = options.lock == RowLock::kNone && statement.level() >= IsolationLevel::kRepeatableRead &&
               use_->ReadsForUpdate();
  } else if (sight_ == Sight::kSnapshot &&
             !table.parts().IsOlderThanAllSnapshots(txn_.store.folder.registry())) {
    if (!SnapshotSees(statement, table.parts().primary())) {
      throw SqlError(sqlstate::kSerializationFailure,
                     "table \"{}\" was created or rebuilt after this snapshot", table.layout().name)
          .Hint("Retry the transaction.");
    }
    index_too_new_ = !SnapshotSees(statement, index_);
  }
  keeps_keys_ = options.row_keys || use_ != nullptr || recorder_ != nullptr;
}

Scanner::~Scanner() {
  Stop();
  if (registered_) std::erase(txn_.predicate_scanners, this);
}

void Scanner::Seek(const KeyRange& range, RowConditionPtr condition) {
  Stop();
  const bool whole_key = index_.IsWholeKey(range);
  if (whole_key) {
    range_.low.clear();
    index_.AppendValues(range.equal, range_.low);
  } else {
    prefix_bytes_ = index_.Encode(range, range_);
    unread_ = range_;
  }
  Start(whole_key, std::move(condition));
}

void Scanner::SeekRow(std::string_view key, RowConditionPtr condition) {
  Stop();
  range_.low = key;
  Start(true, std::move(condition));
}

void Scanner::Start(bool whole_key, RowConditionPtr condition) {
  whole_key_ = whole_key;
  protocol_ = ChooseProtocol(statement_.level(), sight_, options_, whole_key, learned_);
  if (recorder_ != nullptr) recorder_->Begin(range_, prefix_bytes_, whole_key, protocol_, condition);
  judge_.set_condition(std::move(condition));
  exhausted_ = !whole_key && range_.empty();
  finished_ = false;
  predicate_ = nullptr;
  stand_in_keys_.clear();
  max_matches_ = kFirstStretchMatches;
  match_count_ = given_ = 0;
}

void Scanner::Stop() {
  if (finished_) return;
  if (recorder_ != nullptr) recorder_->End(false);
  GiveBackReadAhead();
  Release(waited_);
  current_.held = false;
  finished_ = true;
}

bool Scanner::Next(std::span<Value> row) {
  while (!finished_) {
    txn_.waiter->Tick();
    current_.held = false;
    if (given_ == match_count_) {
      if (exhausted_) break;
      Fill(row);
      if (match_count_ == 0) continue;
    } else if (options_.all_columns) {
      std::swap_ranges(row.begin(), row.begin() + width(), values_.begin() + (given_ - 1) * width());
    } else {
      Value* values = values_.data() + (given_ - 1) * width();
      for (const int column : options_.columns) swap(row[column], values[column]);
    }
    ++given_;
    if (given_ == match_count_ && last_match_failed_) judge_.ThrowFailure();
    if (protocol_.row_mode && IsWriteMode(*protocol_.row_mode) && !PassPredicates()) continue;
    if (recorder_ != nullptr) recorder_->Gave(given_ - 1, current_key());
    return true;
  }
  if (recorder_ != nullptr && !finished_) recorder_->End(true);
  finished_ = true;
  return false;
}

std::string_view Scanner::Key(size_t match) const {
  const size_t begin = match == 0 ? 0 : key_ends_[match - 1];
  return std::string_view(keys_).substr(begin, key_ends_[match] - begin);
}

[[gnu::noinline]] void Scanner::Fill(std::span<Value> first_row) {
  match_count_ = given_ = 0;
  last_match_failed_ = false;
  keys_.clear();
  key_ends_.clear();
  if (use_ != nullptr && !PrepareLocks()) {
    exhausted_ = true;
    return;
  }
  if (protocol_.locks_key) LockKey();
  if (index_too_new_ && stand_in_keys_.empty()) {
    stand_in_keys_ = ComputeIndexKeys(statement_, table_, index_, unread_, options_.backward);
  }

  const Halt halt = ReadStretch(first_row);
  if (protocol_.locks_key) WeakenKeyLock();
  Release(waited_);
  max_matches_ = std::min(max_matches_ * 4, kMaxStretchMatches);
  if (match_count_ != 0) return;
  if (halt == Halt::kBlocked) WaitForRow();
  if (halt == Halt::kBehindWrite) {
    const WaitRecorder wait(txn_.recorder.get(), table_.layout().name, nullptr, "");
    txn_.store.locks.graph().Await(txn_.locker);
  }
}

Scanner::Halt Scanner::ReadStretch(std::span<Value> first_row) {
  // The pin keeps the log records of a writer that commits while its older images are being read.
  if (sight_ != Sight::kSnapshot) txn_.pin.Take();
  const absl::Cleanup unpin = [&] {
    if (sight_ != Sight::kSnapshot) txn_.pin.Release();
  };
  judge_.BeginStretch();
  stretch_bytes_ = 0;
  locks_matches_ = !protocol_.locks_key && takes_row_locks();

  Halt halt = Halt::kEnd;
  try {
    if (whole_key_) {
      state_.rows->Get(range_.low,
                       [&](std::string_view value) { halt = ExamineRow(range_.low, value, first_row); });
      exhausted_ = halt != Halt::kBlocked;
    } else if (index_too_new_) {
      halt = VisitStandInEntries(first_row);
    } else {
      halt = takes_predicate() ? ReadAndCover(first_row) : VisitEntries(unread_, first_row);
      exhausted_ = halt == Halt::kEnd;
    }
  } catch (const SqlError&) {
    if (sight_ == Sight::kSnapshot) txn_.pin.Validate();
    throw;
  }
  if (sight_ == Sight::kSnapshot) txn_.pin.Validate();
  return halt;
}

Scanner::Halt Scanner::ReadAndCover(std::span<Value> first_row) {
  const std::lock_guard guard(state_.latch);
  if (predicate_ == nullptr) AddPredicate();
  std::optional<std::string> waiting_write;
  if (options_.wait == WaitPolicy::kWait) {
    waiting_write = state_.predicates.FindWaitingWrite(*predicate_, unread_, options_.backward);
  }

  Halt halt = Halt::kEnd;
  if (waiting_write) {
    lock::Span before = unread_;
    if (options_.backward) {
      before.low = *waiting_write + '\0';
    } else {
      before.high = *waiting_write;
    }
    halt = VisitEntries(before, first_row);
  } else {
    halt = VisitEntries(unread_, first_row);
  }

  if (halt == Halt::kEnd && !waiting_write) {
    predicate_->covered = range_;
    return halt;
  }
  if (halt == Halt::kEnd) StartAt(unread_, *waiting_write);
  if (current_.held && IsWriteMode(current_.mode)) {
    // Its own lock guards the row for now, and a write that must wait can then give that back.
    lock::Span rest = unread_;
    StartAt(rest, Key(0));
    CoverUpTo(rest);
  } else {
    CoverUpTo(unread_);
  }
  if (halt != Halt::kEnd) return halt;
  const bool waits = match_count_ == 0 && state_.predicates.WaitBehindWrites(*predicate_, *waiting_write);
  return waits ? Halt::kBehindWrite : Halt::kFull;
}

Scanner::Halt Scanner::VisitEntries(const lock::Span& span, std::span<Value> first_row) {
  const bool backward = options_.backward;
  const storage::Seek from{backward ? span.high : span.low, !backward,
                           backward ? storage::Direction::kBackward : storage::Direction::kForward,
                           backward ? span.low : span.high};
  const bool primary = index_.is_primary();
  Halt halt = Halt::kEnd;
  size_t entries = 0;
  // Flattened, since a scan runs this for every row and the calls would cost as much as the work.
  index_.entries().Visit(from, [&](std::string_view key, std::string_view value) __attribute__((flatten)) {
    halt = primary ? ExamineRow(key, value, first_row) : ExamineIndexEntry(key, value, first_row);
    if (halt == Halt::kEnd && ++entries == kMaxStretchEntries) halt = Halt::kFull;
    if (halt == Halt::kFull) halt_key_ = key;
    return halt == Halt::kEnd;
  });
  if (halt == Halt::kFull) StartAfter(unread_, halt_key_);
  if (halt == Halt::kBlocked) StartAt(unread_, halt_key_);
  return halt;
}

Scanner::Halt Scanner::VisitStandInEntries(std::span<Value> first_row) {
  exhausted_ = stand_in_keys_.empty();
  for (size_t entries = 0; !stand_in_keys_.empty() && entries < kMaxStretchEntries; ++entries) {
    const Halt halt = ExamineIndexEntry(stand_in_keys_.back(), std::nullopt, first_row);
    StartAfter(unread_, stand_in_keys_.back());
    stand_in_keys_.pop_back();
    if (halt != Halt::kEnd) break;
  }
  return Halt::kFull;
}

std::span<Value> Scanner::RowForNextMatch(std::span<Value> first_row) {
  if (match_count_ == 0) return first_row;
  if (match_count_ > room_for_matches_) {
    room_for_matches_ = max_matches_ - 1;
    values_.resize(room_for_matches_ * width());
  }
  return {values_.data() + (match_count_ - 1) * width(), width()};
}

Scanner::Halt Scanner::ExamineRow(std::string_view key, std::string_view value, std::span<Value> first_row) {
  stretch_bytes_ += value.size();
  return Consider(judge_.Judge(key, value, {}, true, RowForNextMatch(first_row)), key, key);
}

[[gnu::noinline]] Scanner::Halt Scanner::ExamineIndexEntry(std::string_view key,
                                                           std::optional<std::string_view> value,
                                                           std::span<Value> first_row) {
  const std::span<Value> row = RowForNextMatch(first_row);
  bool settled = false;
  if (value) {
    const txn::Header entry = txn::Header::Read(*value);
    settled = judge_.IsSettled(entry);
    if (settled && entry.deleted) return Halt::kEnd;
  }
  const std::string_view row_key = index_.RowKeyOf(key);
  Halt halt = Halt::kEnd;
  state_.rows->Get(row_key, [&](std::string_view stored) {
    stretch_bytes_ += stored.size();
    halt = Consider(judge_.Judge(row_key, stored, key, settled, row), key, row_key);
  });
  return halt;
}

// Runs under the latch of the row's leaf, so a lock that it gets is on the version that was judged.
Scanner::Halt Scanner::Consider(Verdict verdict, std::string_view key, std::string_view row_key) {
  if (verdict == Verdict::kMiss) return Halt::kEnd;
  if (verdict == Verdict::kUncertain || (locks_matches_ && !TryLockMatch(row_key))) {
    if (options_.wait == WaitPolicy::kSkip) return Halt::kEnd;
    halt_key_ = key;
    uncertain_ = verdict == Verdict::kUncertain;
    return Halt::kBlocked;
  }
  if (recorder_ != nullptr) recorder_->Found(match_count_, judge_.version());
  ++match_count_;
  if (keeps_keys_ && !whole_key_) {
    keys_ += key;
    key_ends_.push_back(keys_.size());
  }
  last_match_failed_ = verdict == Verdict::kFailed;
  // Row locks are not taken ahead of need.
  const bool full = locks_matches_ || last_match_failed_ || match_count_ == max_matches_ ||
                    stretch_bytes_ > kMaxStretchBytes;
  return full ? Halt::kFull : Halt::kEnd;
}

void Scanner::StartAt(lock::Span& span, std::string_view key) const {
  if (options_.backward) {
    span.high.assign(key).push_back('\0');
  } else {
    span.low = key;
  }
}

void Scanner::StartAfter(lock::Span& span, std::string_view key) const {
  if (options_.backward) {
    span.high = key;
  } else {
    span.low.assign(key).push_back('\0');
  }
}

void Scanner::Rewind(bool to_current_row) {
  if (!whole_key_ && to_current_row) StartAt(unread_, current_key());
  if (!whole_key_ && !to_current_row) StartAfter(unread_, current_key());
  match_count_ = given_;
  last_match_failed_ = false;
  exhausted_ = false;
}

Cursor::Cursor(const Statement& statement, const Table& table, const ScanOptions& options)
    : scanner_(std::make_unique<Scanner>(statement, table, options)) {}
Cursor::~Cursor() = default;
void Cursor::Seek(const KeyRange& range, RowConditionPtr condition) {
  scanner_->Seek(range, std::move(condition));
}
void Cursor::SeekRow(std::string_view key, RowConditionPtr condition) {
  scanner_->SeekRow(key, std::move(condition));
}
[[gnu::flatten]] bool Cursor::Next(std::span<Value> row) { return scanner_->Next(row); }
std::string_view Cursor::row_key() const { return scanner_->row_key(); }
void Cursor::Reject() { scanner_->Reject(); }
void Cursor::Stop() { scanner_->Stop(); }

}  // namespace rigor::table
