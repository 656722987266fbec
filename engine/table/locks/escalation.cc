// How a transaction with many locks on one table holds them in bounded memory. Escalation never waits.
#include <absl/cleanup/cleanup.h>

#include <algorithm>

#include "engine/table/locks/table_use.h"
#include "engine/table/txn_state.h"
#include "engine/table/write/unique_keys.h"

namespace rigor::table {

using lock::Mode;

void TableUse::EscalateIfDue() {
  const size_t threshold = txn_.options.lock_escalation_threshold;
  if (write_count_ > threshold) {
    CountHeaders();
    // It gives back the locks on what it writes from now on, so only other locks make the count grow.
    if (write_count_ - threshold > threshold) {
      FoldKeyLocks(lock::SetOf(Mode::kWrite, Mode::kKeyWrite));
      write_count_ = 0;
    }
  }
  if (read_count_ > threshold) {
    CountHeaders();
    FoldKeyLocks(lock::SetOf(Mode::kKeyShare, Mode::kRead, Mode::kUpdate));
    read_count_ = 0;
  }
  if (predicates_.size() > threshold + merged_count_) MergePredicates();
}

void TableUse::JoinImplicit() {
  if (!std::exchange(holds_implicit_, true)) state_->implicit.Join(txn_.locker, table_, name_);
}

void TableUse::CountHeaders() {
  if (headers_count_ || write_total_ == 0) return;
  JoinImplicit();
  state_->implicit.CountHeaders(txn_.locker);
  headers_count_ = true;
}

const Index* TableUse::FindIndex(TreeId tree) const {
  for (const TablePtr& layout : layouts_) {
    for (const Index& index : layout->parts().indexes) {
      if (index.tree() == tree) return &index;
    }
  }
  return nullptr;
}

bool TableUse::HeaderStandsFor(const Index& index, std::string_view key, Mode mode) {
  // The header of a row that is still there does not tell that it was locked FOR UPDATE.
  const bool needs_deletion = mode == Mode::kKeyWrite && index.is_primary();
  bool own = false;
  VisitEntriesOf(txn_, index, key, [&](std::string_view /*row_key*/, const txn::Header& header) {
    own = header.writer == txn_.writer.id() && (header.deleted || !needs_deletion);
    return !own;
  });
  return own;
}

void TableUse::FoldKeyLocks(lock::ModeSet modes) {
  JoinImplicit();
  const auto is_folded = [&](lock::TargetKind kind, Oid table, uint64_t tree, Mode mode) {
    return kind == lock::TargetKind::kKey && table == table_ && (lock::SetOf(mode) & modes) != 0 &&
           FindIndex(TreeId{tree}) != nullptr;
  };
  txn_.store.locks.ForEachLock(txn_.locker, [&](const lock::Target& target, const lock::Claim& claim) {
    if (!is_folded(target.kind, target.object, target.space, claim.mode)) return;
    txn_.waiter->Tick();
    // An index that was made after a savepoint may be gone again.
    if (txn_.store.folder.store().FindTree(TreeId{target.space}) == nullptr) return;
    const Index& index = *FindIndex(TreeId{target.space});
    if (headers_count_ && HeaderStandsFor(index, target.key, claim.mode)) return;
    // A write lock is as a rule on a row that is about to be written, so it must not shut others out of a
    // range.
    state_->implicit.Add(
        txn_.locker, {index.tree(), claim.mode, lock::Span::Of(target.key), IsWriteMode(claim.mode), &index});
  });
  txn_.store.locks.ReleaseIf(txn_.locker, [&](const lock::Queue& queue, const lock::Claim& claim) {
    return is_folded(queue.kind, queue.object, queue.space, claim.mode);
  });
}

void TableUse::MergePredicates() {
  std::vector<lock::PredicatePtr> merged;
  std::vector<lock::Span> spans;
  for (const lock::PredicatePtr& predicate : predicates_) {
    const TreeId tree = predicate->space->tree();
    const size_t place =
        std::ranges::find(merged, tree, [](const auto& other) { return other->space->tree(); }) -
        merged.begin();
    if (place == merged.size()) {
      merged.push_back(AddPredicate({.owner = &txn_.locker,
                                     .kind = lock::Predicate::Kind::kMerged,
                                     .space = predicate->space,
                                     .statement = {.tag = txn_.locker.statement().tag}}));
      spans.emplace_back();
    }
    spans[place].Widen(predicate->covered());
  }
  for (size_t i = 0; i < merged.size(); ++i) state_->predicates.Cover(*merged[i], spans[i]);
  DropPredicates(predicates_);
  predicates_ = std::move(merged);
  merged_count_ = predicates_.size();
}

TxnId TableUse::FindBulkWriter(const Index& index, std::string_view key, Mode mode) {
  const auto is_bulk = [&](TxnId writer) {
    return writer != txn_.writer.id() && state_->implicit.HeadersCount(writer);
  };
  TxnId writer = TxnId::kNone;
  if (mode != Mode::kKeyShare || !index.is_primary()) {
    VisitEntriesOf(txn_, index, key, [&](std::string_view /*row_key*/, const txn::Header& header) {
      if (is_bulk(header.writer)) writer = header.writer;
      return writer == TxnId::kNone;
    });
    return writer;
  }

  // A key share is in conflict only with a writer that has inserted or deleted the row.
  const Lsn pin = txn_.pin.TakeLatest();
  const absl::Cleanup unpin = [&] { txn_.pin.Release(pin); };
  std::string value;
  if (!index.entries().Get(key, value, *txn_.waiter)) return writer;
  txn::Version version = txn::Version::Of(value);
  const TxnId newest = version.header->writer;
  if (!is_bulk(newest)) return writer;
  // One that has ended may have had its log records recycled. It is about to free its locks.
  if (!txn_.store.folder.txn_table().Lookup(newest).active) return newest;
  for (std::string buffer; version.live() && version.header->writer == newest;) {
    txn_.waiter->Tick();
    txn_.store.folder.StepBack(version, buffer);
  }
  return version.live() ? TxnId::kNone : newest;
}

void TableUse::KeepLockOf(const txn::Record& write) {
  const Index* index = FindIndex(write.tree);
  if (index == nullptr || index->layout().uniqueness == Uniqueness::kNone) return;
  std::string_view key = write.key;
  if (!index->is_primary()) key.remove_suffix(index->RowKeyOf(key).size());
  const bool keeps_key =
      index->is_primary() && write.before && !write.before->deleted && !write.after->deleted;
  state_->implicit.Add(txn_.locker, {write.tree, keeps_key ? Mode::kWrite : Mode::kKeyWrite,
                                     lock::Span::Of(key), true, index});
}

// The exact keys are not saved, since their hashes hold only within one process. After a restart their ranges
// stand for them.
void TableUse::SaveImplicitLocks(std::string& out) const {
  std::vector<ImplicitLocks::Range> ranges;
  if (holds_implicit_) ranges = state_->implicit.RangesOf(txn_.locker);
  AppendVarint(out, headers_count_ ? 1 : 0);
  AppendVarint(out, ranges.size());
  for (const ImplicitLocks::Range& range : ranges) {
    AppendVarint(out, Raw(range.tree));
    AppendVarint(out, Raw(range.mode));
    AppendSized(out, range.keys.low);
    AppendSized(out, range.keys.high);
  }
}

void TableUse::RestoreImplicitLocks(ByteReader& reader) {
  write_total_ = reader.Varint();
  CountHeaders();
  for (uint64_t count = reader.Varint(); count > 0; --count) {
    JoinImplicit();
    state_->implicit.Add(txn_.locker, {TreeId{reader.Varint()},
                                       static_cast<Mode>(reader.Varint()),
                                       {std::string(reader.Sized()), std::string(reader.Sized())}});
  }
}

void TableUse::TakeExactKeysOf(const TableUse& original) {
  if (holds_implicit_) state_->implicit.MoveExactKeys(original.txn_.locker, txn_.locker);
}

}  // namespace rigor::table
