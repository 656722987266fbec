#include "engine/txn/purge_queue.h"

#include <algorithm>
#include <ranges>
#include <string_view>

#include "common/check.h"

namespace rigor::txn {
namespace {

constexpr size_t kPurgeChunkBytes = 32 << 10;

}  // namespace

void PurgeQueue::Push(const TxnEntry& txn_entry, Lsn commit) {
  RIGOR_CHECK(commit >= last_pushed_commit_);
  if (chunks_.empty() || chunks_.back().bytes() >= kPurgeChunkBytes) {
    if (!chunks_.empty()) {
      chunks_.back().entries.shrink_to_fit();
      chunks_.back().commit_steps.shrink_to_fit();
    }
    chunks_.push_back({.oldest_record = txn_entry.first});
  }
  Chunk& chunk = chunks_.back();
  bytes_ -= chunk.bytes();
  txn_entry.AppendTo(chunk.entries);
  AppendVarint(chunk.commit_steps, Raw(commit) - Raw(last_pushed_commit_));
  chunk.oldest_record = std::min(chunk.oldest_record, txn_entry.first);
  chunk.newest_commit = last_pushed_commit_ = commit;
  bytes_ += chunk.bytes();
  ++size_;
}

std::optional<TxnEntry> PurgeQueue::PopBefore(Lsn horizon) {
  if (chunks_.empty()) return std::nullopt;
  const Chunk& chunk = chunks_.front();
  ByteReader steps(std::string_view(chunk.commit_steps).substr(popped_step_bytes_));
  const Lsn commit{Raw(last_popped_commit_) + steps.Varint()};
  if (commit >= horizon) return std::nullopt;

  ByteReader entries(std::string_view(chunk.entries).substr(popped_entry_bytes_));
  const TxnEntry txn_entry = TxnEntry::Read(entries);
  last_popped_commit_ = commit;
  popped_step_bytes_ = chunk.commit_steps.size() - steps.rest().size();
  popped_entry_bytes_ = chunk.entries.size() - entries.rest().size();
  --size_;
  if (steps.rest().empty()) {
    bytes_ -= chunk.bytes();
    chunks_.pop_front();
    popped_step_bytes_ = popped_entry_bytes_ = 0;
  }
  return txn_entry;
}

size_t PurgeQueue::CountBytesFrom(Lsn horizon) const {
  size_t bytes = 0;
  for (const Chunk& chunk : std::views::reverse(chunks_)) {
    if (chunk.newest_commit < horizon) break;
    bytes += chunk.bytes();
  }
  return bytes;
}

Lsn PurgeQueue::FindOldestRecord(Lsn bound) const {
  if (chunks_.empty()) return bound;
  // The first chunk's `oldest_record` may be that of a transaction that has been popped.
  ByteReader first_chunk(std::string_view(chunks_.front().entries).substr(popped_entry_bytes_));
  while (!first_chunk.rest().empty()) bound = std::min(bound, TxnEntry::Read(first_chunk).first);
  for (const Chunk& chunk : std::views::drop(chunks_, 1)) bound = std::min(bound, chunk.oldest_record);
  return bound;
}

void PurgeQueue::AppendTo(std::string& out) const {
  if (chunks_.empty()) return;
  out.reserve(out.size() + bytes_);
  out.append(chunks_.front().entries, popped_entry_bytes_);
  for (const Chunk& chunk : std::views::drop(chunks_, 1)) out.append(chunk.entries);
}

}  // namespace rigor::txn
