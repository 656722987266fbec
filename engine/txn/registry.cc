#include "engine/txn/registry.h"

#include <algorithm>
#include <utility>

namespace rigor::txn {
namespace {

// About what a kept transaction takes, in a hash table and in a list.
constexpr size_t kKeptEntryBytes = 100;

}  // namespace

void Registry::Shard::End(const Progress& progress, Lsn end) {
  Lsn floor = end;
  for (const Progress* other : active) floor = std::min(floor, other->first);
  ended.push_back({progress, end, floor});
  std::erase(active, &progress);
}

Lsn Registry::Shard::OldestNeeded(Lsn bound) const {
  for (const Progress* progress : active) bound = std::min(bound, progress->first);
  return ended.empty() ? bound : std::min(bound, ended.front().floor);
}

void Registry::Add(Progress& progress) {
  Shard& shard = ShardOf(progress.id);
  const std::lock_guard guard(shard.latch);
  if (progress.first == Lsn::kNone) progress.first = log_.end_lsn();
  shard.fates[progress.id] = {.active = true};
  shard.active.push_back(&progress);
}

Lsn Registry::Commit(const Progress& progress, std::optional<Lsn> depends, absl::FunctionRef<Lsn()> append) {
  Shard& shard = ShardOf(progress.id);
  const std::lock_guard guard(shard.latch);
  const Lsn commit = append();
  shard.fates[progress.id] = {.commit = commit, .depends = depends.value_or(commit)};
  shard.End(progress, commit);
  return commit;
}

Lsn Registry::Abort(const Progress& progress, absl::FunctionRef<Lsn()> append) {
  Shard& shard = ShardOf(progress.id);
  const std::lock_guard guard(shard.latch);
  const Lsn abort = append();
  shard.fates[progress.id] = {.aborted = true};
  shard.End(progress, abort);
  shard.ended.back().progress = {.id = progress.id, .first = progress.first};  // No garbage or tree is left.
  return abort;
}

void Registry::Remove(const Progress& progress) {
  Shard& shard = ShardOf(progress.id);
  const std::lock_guard guard(shard.latch);
  shard.fates.erase(progress.id);
  std::erase(shard.active, &progress);
}

void Registry::Move(const Progress& from, const Progress& to) {
  Shard& shard = ShardOf(from.id);
  const std::lock_guard guard(shard.latch);
  std::ranges::replace(shard.active, &from, &to);
}

Fate Registry::Lookup(TxnId writer) const {
  const Shard& shard = shards_[Raw(writer) % shards_.size()];
  const std::lock_guard guard(shard.latch);
  const auto found = shard.fates.find(writer);
  return found == shard.fates.end() ? Fate{} : found->second;
}

// The horizon is a held snapshot, or else past the end of every forgotten writer. Either way it does not fall
// between a forgotten writer's record and its commit, so the record can stand in for the commit.
bool Registry::IsPastHorizon(const Header& header) const {
  if (header.writer == TxnId::kNone) return true;
  const Fate fate = Lookup(header.writer);
  return !fate.active && std::max(fate.commit, header.record) < horizon_.load();
}

void Registry::KeepOrForget(Shard& shard, const Ended& txn, const HeldSnapshots& held) {
  if (held.AnyWithin(txn.progress.first, txn.end)) {
    straddlers_.push_back(txn);
  } else if (txn.progress.may_have_created_tree && txn.end >= held.horizon()) {
    creators_.push_back({txn.progress.id, txn.end});
  } else {
    shard.fates.erase(txn.progress.id);
  }
}

void Registry::ReviewKept(const HeldSnapshots& held) {
  for (const Ended& txn : std::exchange(straddlers_, {})) {
    Shard& shard = ShardOf(txn.progress.id);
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
Lsn Registry::OldestNeededBySnapshots(Lsn bound) const {
  if (newest_retired_ >= horizon_.load()) bound = std::min(bound, horizon_.load());
  for (const Ended& txn : straddlers_) bound = std::min(bound, txn.progress.first);
  return bound;
}

void Registry::Retire(const HeldSnapshots& held) {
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
      if (txn.progress.has_garbage) with_garbage.push_back(txn);
      KeepOrForget(shard, txn, held);
    }
    settled = shard.OldestNeeded(settled);
  }
  settled = OldestNeededBySnapshots(settled);
  if (settled > settled_.load()) settled_ = settled;

  std::ranges::sort(with_garbage, {}, &Ended::end);
  for (const Ended& txn : with_garbage) to_purge_.Push(txn.progress, txn.end);
  if (!purging_) purging_ = to_purge_.PopBefore(horizon_);
}

bool Registry::KeepsMoreThan(size_t limit_bytes) const {
  const std::lock_guard guard(purge_latch_);
  const size_t entry_bytes = (straddlers_.size() + creators_.size()) * kKeptEntryBytes;
  return entry_bytes + to_purge_.bytes() > limit_bytes &&
         entry_bytes + to_purge_.CountBytesFrom(horizon_) > limit_bytes;
}

size_t Registry::CountEntries() const {
  size_t count = 0;
  for (const Shard& shard : shards_) {
    const std::lock_guard guard(shard.latch);
    count += shard.fates.size();
  }
  return count;
}

void Registry::QueuePurge(const Progress& progress) {
  const std::lock_guard guard(purge_latch_);
  to_purge_.Push(progress, Lsn::kNone);
}

std::optional<Progress> Registry::NextPurge() const {
  const std::lock_guard guard(purge_latch_);
  return purging_;
}

void Registry::AdvancePurge(Lsn last) {
  const std::lock_guard guard(purge_latch_);
  purging_->last = last;
  if (last == Lsn::kNone) purging_ = to_purge_.PopBefore(horizon_);
}

Registry::Contents Registry::Describe() const {
  Contents contents{.oldest_needed = log_.end_lsn()};
  const std::lock_guard purge_guard(purge_latch_);
  std::vector<Progress> not_yet_queued;
  for (const Shard& shard : shards_) {
    const std::lock_guard guard(shard.latch);
    for (const Progress* progress : shard.active) contents.unfinished.push_back(*progress);
    for (const Ended& txn : shard.ended) {
      if (txn.progress.has_garbage) not_yet_queued.push_back(txn.progress);
    }
    contents.oldest_needed = shard.OldestNeeded(contents.oldest_needed);
  }
  contents.oldest_needed = to_purge_.FindOldestRecord(OldestNeededBySnapshots(contents.oldest_needed));
  if (purging_) contents.oldest_needed = std::min(contents.oldest_needed, purging_->first);

  AppendVarint(contents.to_purge, (purging_ ? 1 : 0) + to_purge_.size() + not_yet_queued.size());
  if (purging_) purging_->AppendTo(contents.to_purge);
  to_purge_.AppendTo(contents.to_purge);
  for (const Progress& progress : not_yet_queued) progress.AppendTo(contents.to_purge);
  return contents;
}

}  // namespace rigor::txn
