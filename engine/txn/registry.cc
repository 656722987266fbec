#include "engine/txn/registry.h"

#include <algorithm>

namespace rigor::txn {

Lsn Registry::Shard::OldestNeeded(Lsn bound) const {
  for (const Progress* progress : active) bound = std::min(bound, progress->first);
  return committed.empty() ? bound : std::min(bound, committed.front().floor);
}

void Registry::Add(Progress& progress) {
  Shard& shard = shards_[Raw(progress.id) % shards_.size()];
  const std::lock_guard guard(shard.latch);
  if (progress.first == Lsn::kNone) progress.first = log_.end_lsn();
  shard.fates[progress.id] = {.active = true};
  shard.active.push_back(&progress);
}

Lsn Registry::Commit(const Progress& progress, std::optional<Lsn> depends, absl::FunctionRef<Lsn()> append) {
  Shard& shard = shards_[Raw(progress.id) % shards_.size()];
  const std::lock_guard guard(shard.latch);
  const Lsn commit = append();
  shard.fates[progress.id] = {.commit = commit, .depends = depends.value_or(commit)};
  Lsn floor = commit;
  for (const Progress* other : shard.active) floor = std::min(floor, other->first);
  shard.committed.push_back({progress, commit, floor});
  std::erase(shard.active, &progress);
  return commit;
}

void Registry::Remove(const Progress& progress) {
  Shard& shard = shards_[Raw(progress.id) % shards_.size()];
  const std::lock_guard guard(shard.latch);
  shard.fates.erase(progress.id);
  std::erase(shard.active, &progress);
}

void Registry::Move(const Progress& from, const Progress& to) {
  Shard& shard = shards_[Raw(from.id) % shards_.size()];
  const std::lock_guard guard(shard.latch);
  std::ranges::replace(shard.active, &from, &to);
}

Fate Registry::Lookup(TxnId writer) const {
  const Shard& shard = shards_[Raw(writer) % shards_.size()];
  const std::lock_guard guard(shard.latch);
  const auto found = shard.fates.find(writer);
  return found == shard.fates.end() ? Fate{} : found->second;
}

void Registry::Retire(Lsn horizon) {
  Lsn settled = log_.end_lsn();
  for (Shard& shard : shards_) {
    const std::lock_guard purge_guard(purge_latch_);
    const std::lock_guard guard(shard.latch);
    for (; !shard.committed.empty() && shard.committed.front().commit < horizon;
         shard.committed.pop_front()) {
      const Progress& progress = shard.committed.front().progress;
      shard.fates.erase(progress.id);
      if (progress.has_garbage) to_purge_.push_back(progress);
    }
    settled = shard.OldestNeeded(settled);
  }
  if (settled > settled_.load()) settled_ = settled;
}

void Registry::QueuePurge(const Progress& progress) {
  const std::lock_guard guard(purge_latch_);
  to_purge_.push_back(progress);
}

std::optional<Progress> Registry::NextPurge() const {
  const std::lock_guard guard(purge_latch_);
  if (to_purge_.empty()) return std::nullopt;
  return to_purge_.front();
}

void Registry::AdvancePurge(Lsn last) {
  const std::lock_guard guard(purge_latch_);
  to_purge_.front().last = last;
  if (last == Lsn::kNone) to_purge_.pop_front();
}

Registry::Contents Registry::Describe() const {
  Contents contents{.oldest_needed = log_.end_lsn()};
  const std::lock_guard purge_guard(purge_latch_);
  for (const Progress& progress : to_purge_) {
    contents.to_purge.push_back(progress);
    contents.oldest_needed = std::min(contents.oldest_needed, progress.first);
  }
  for (const Shard& shard : shards_) {
    const std::lock_guard guard(shard.latch);
    for (const Progress* progress : shard.active) contents.unfinished.push_back(*progress);
    for (const Committed& done : shard.committed) {
      if (done.progress.has_garbage) contents.to_purge.push_back(done.progress);
    }
    contents.oldest_needed = shard.OldestNeeded(contents.oldest_needed);
  }
  return contents;
}

}  // namespace rigor::txn
