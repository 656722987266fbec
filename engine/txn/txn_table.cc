#include "engine/txn/txn_table.h"

#include <algorithm>
#include <utility>

namespace rigor::txn {
namespace {

// About what a kept transaction takes, in a hash table and in a list.
constexpr size_t kKeptEntryBytes = 100;

}  // namespace

void TxnTable::Shard::End(const TxnEntry& txn_entry, Lsn end) {
  Lsn floor = end;
  for (const TxnEntry* other : active) floor = std::min(floor, other->first);
  ended.push_back({txn_entry, end, floor});
  std::erase(active, &txn_entry);
}

Lsn TxnTable::Shard::OldestNeeded(Lsn bound) const {
  for (const TxnEntry* txn_entry : active) bound = std::min(bound, txn_entry->first);
  return ended.empty() ? bound : std::min(bound, ended.front().floor);
}

void TxnTable::Add(TxnEntry& txn_entry) {
  Shard& shard = ShardOf(txn_entry.id);
  const std::lock_guard guard(shard.latch);
  if (txn_entry.first == Lsn::kNone) txn_entry.first = log_.end_lsn();
  shard.fates[txn_entry.id] = {.active = true};
  shard.active.push_back(&txn_entry);
}

Lsn TxnTable::Commit(const TxnEntry& txn_entry, std::optional<Lsn> depends, absl::FunctionRef<Lsn()> append) {
  Shard& shard = ShardOf(txn_entry.id);
  const std::lock_guard guard(shard.latch);
  const Lsn commit = append();
  shard.fates[txn_entry.id] = {.commit = commit, .depends = depends.value_or(commit)};
  shard.End(txn_entry, commit);
  return commit;
}

Lsn TxnTable::Abort(const TxnEntry& txn_entry, absl::FunctionRef<Lsn()> append) {
  Shard& shard = ShardOf(txn_entry.id);
  const std::lock_guard guard(shard.latch);
  const Lsn abort = append();
  shard.fates[txn_entry.id] = {.aborted = true};
  shard.End(txn_entry, abort);
  shard.ended.back().txn_entry = {.id = txn_entry.id,
                                  .first = txn_entry.first};  // No garbage or tree is left.
  return abort;
}

void TxnTable::Remove(const TxnEntry& txn_entry) {
  Shard& shard = ShardOf(txn_entry.id);
  const std::lock_guard guard(shard.latch);
  shard.fates.erase(txn_entry.id);
  std::erase(shard.active, &txn_entry);
}

void TxnTable::Move(const TxnEntry& from, const TxnEntry& to) {
  Shard& shard = ShardOf(from.id);
  const std::lock_guard guard(shard.latch);
  std::ranges::replace(shard.active, &from, &to);
}

CommitStatus TxnTable::Lookup(TxnId writer) const {
  const Shard& shard = shards_[Raw(writer) % shards_.size()];
  const std::lock_guard guard(shard.latch);
  const auto found = shard.fates.find(writer);
  return found == shard.fates.end() ? CommitStatus{} : found->second;
}

// The horizon is a held snapshot, or else past the end of every forgotten writer. Either way it does not fall
// between a forgotten writer's record and its commit, so the record can stand in for the commit.
bool TxnTable::IsPastHorizon(const Header& header) const {
  if (header.writer == TxnId::kNone) return true;
  const CommitStatus status = Lookup(header.writer);
  return !status.active && std::max(status.commit, header.record) < horizon_.load();
}

void TxnTable::KeepOrForget(Shard& shard, const Ended& txn, const HeldSnapshots& held) {
  if (held.AnyWithin(txn.txn_entry.first, txn.end)) {
    straddlers_.push_back(txn);
  } else if (txn.txn_entry.may_have_created_tree && txn.end >= held.horizon()) {
    creators_.push_back({txn.txn_entry.id, txn.end});
  } else {
    shard.fates.erase(txn.txn_entry.id);
  }
}

void TxnTable::ReviewKept(const HeldSnapshots& held) {
  for (const Ended& txn : std::exchange(straddlers_, {})) {
    Shard& shard = ShardOf(txn.txn_entry.id);
    const std::lock_guard guard(shard.latch);
    KeepOrForget(shard, txn, held);
  }
  for (; !creators_.empty() && creators_.front().end < held.horizon(); creators_.pop_front()) {
    Shard& shard = ShardOf(creators_.front().id);
    const std::lock_guard guard(shard.latch);
    shard.fates.erase(creators_.front().id);
  }
}

// Of the retired transactions that the oldest snapshot misses, each began after it or is a straddler.
Lsn TxnTable::OldestNeededBySnapshots(Lsn bound) const {
  if (newest_retired_ >= horizon_.load()) bound = std::min(bound, horizon_.load());
  for (const Ended& txn : straddlers_) bound = std::min(bound, txn.txn_entry.first);
  return bound;
}

void TxnTable::Retire(const HeldSnapshots& held) {
  const std::lock_guard purge_guard(purge_latch_);
  Lsn settled = log_.end_lsn();
  horizon_ = held.horizon();
  ReviewKept(held);

  std::vector<Ended> with_garbage;
  for (Shard& shard : shards_) {
    const std::lock_guard guard(shard.latch);
    for (; !shard.ended.empty() && shard.ended.front().end < held.durable; shard.ended.pop_front()) {
      const Ended& txn = shard.ended.front();
      newest_retired_ = std::max(newest_retired_, txn.end);
      if (txn.txn_entry.has_garbage) with_garbage.push_back(txn);
      KeepOrForget(shard, txn, held);
    }
    settled = shard.OldestNeeded(settled);
  }
  settled = OldestNeededBySnapshots(settled);
  if (settled > settled_.load()) settled_ = settled;

  std::ranges::sort(with_garbage, {}, &Ended::end);
  for (const Ended& txn : with_garbage) to_purge_.Push(txn.txn_entry, txn.end);
  if (!purging_) purging_ = to_purge_.PopBefore(horizon_);
}

bool TxnTable::KeepsMoreThan(size_t limit_bytes) const {
  const std::lock_guard guard(purge_latch_);
  const size_t entry_bytes = (straddlers_.size() + creators_.size()) * kKeptEntryBytes;
  return entry_bytes + to_purge_.bytes() > limit_bytes &&
         entry_bytes + to_purge_.CountBytesFrom(horizon_) > limit_bytes;
}

size_t TxnTable::CountEntries() const {
  size_t count = 0;
  for (const Shard& shard : shards_) {
    const std::lock_guard guard(shard.latch);
    count += shard.fates.size();
  }
  return count;
}

void TxnTable::QueuePurge(const TxnEntry& txn_entry) {
  const std::lock_guard guard(purge_latch_);
  to_purge_.Push(txn_entry, Lsn::kNone);
}

std::optional<TxnEntry> TxnTable::NextPurge() const {
  const std::lock_guard guard(purge_latch_);
  return purging_;
}

void TxnTable::AdvancePurge(Lsn last) {
  const std::lock_guard guard(purge_latch_);
  purging_->last = last;
  if (last == Lsn::kNone) purging_ = to_purge_.PopBefore(horizon_);
}

TxnTable::Contents TxnTable::Describe() const {
  Contents contents{.oldest_needed = log_.end_lsn()};
  const std::lock_guard purge_guard(purge_latch_);
  std::vector<TxnEntry> not_yet_queued;
  for (const Shard& shard : shards_) {
    const std::lock_guard guard(shard.latch);
    for (const TxnEntry* txn_entry : shard.active) contents.unfinished.push_back(*txn_entry);
    for (const Ended& txn : shard.ended) {
      if (txn.txn_entry.has_garbage) not_yet_queued.push_back(txn.txn_entry);
    }
    contents.oldest_needed = shard.OldestNeeded(contents.oldest_needed);
  }
  contents.oldest_needed = to_purge_.FindOldestRecord(OldestNeededBySnapshots(contents.oldest_needed));
  if (purging_) contents.oldest_needed = std::min(contents.oldest_needed, purging_->first);

  AppendVarint(contents.to_purge, (purging_ ? 1 : 0) + to_purge_.size() + not_yet_queued.size());
  if (purging_) purging_->AppendTo(contents.to_purge);
  to_purge_.AppendTo(contents.to_purge);
  for (const TxnEntry& txn_entry : not_yet_queued) txn_entry.AppendTo(contents.to_purge);
  return contents;
}

}  // namespace rigor::txn
