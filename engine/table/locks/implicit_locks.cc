#include "engine/table/locks/implicit_locks.h"

#include <absl/hash/hash.h>

#include <algorithm>

namespace rigor::table {
namespace {

uint64_t HashOfLock(const ImplicitLocks::Range& range, std::string_view key) {
  return absl::HashOf(range.tree, range.mode, key);
}

std::string DescribeRange(const ImplicitLocks::Range& range) {
  if (range.format == nullptr) return "(a range of its keys)";
  std::string_view last = range.keys.high;
  last.remove_suffix(1);
  return fmt::format("({} keys from {} to {})", range.exact ? "some" : "all",
                     range.format->DescribeKey(range.keys.low), range.format->DescribeKey(last));
}

}  // namespace

ImplicitLocks::Holder& ImplicitLocks::Find(const lock::Locker& locker) {
  return *std::ranges::find(holders_, &locker, &Holder::locker);
}

void ImplicitLocks::Join(lock::Locker& locker, Oid table, std::string_view table_name) {
  const std::lock_guard guard(latch_);
  holders_.push_back({&locker, table, std::string(table_name), locker.statement().tag});
  ++count_;
}

void ImplicitLocks::CountHeaders(const lock::Locker& holder) {
  const std::lock_guard guard(latch_);
  Holder& entry = Find(holder);
  entry.writer = entry.locker->txn();
}

void ImplicitLocks::Add(const lock::Locker& holder, const Range& range) {
  const std::lock_guard guard(latch_);
  Holder& entry = Find(holder);
  auto known = std::ranges::find_if(
      entry.ranges, [&](const Range& other) { return other.tree == range.tree && other.mode == range.mode; });
  if (known == entry.ranges.end()) known = entry.ranges.insert(known, range);
  known->keys.Widen(range.keys);
  known->exact = known->exact && range.exact && entry.exact_keys.size() < kMaxExactKeys;
  if (known->exact) entry.exact_keys.insert(HashOfLock(range, range.keys.low));
}

void ImplicitLocks::MoveExactKeys(const lock::Locker& holder, const lock::Locker& heir) {
  const std::lock_guard guard(latch_);
  Holder& from = Find(holder);
  Holder& to = Find(heir);
  to.exact_keys.swap(from.exact_keys);
  for (size_t i = 0; i < to.ranges.size(); ++i) to.ranges[i].exact = from.ranges[i].exact;
}

void ImplicitLocks::Remove(lock::Locker& holder) {
  std::list<Holder> removed;  // Freed after the latch.
  const std::lock_guard guard(latch_);
  removed.splice(removed.end(), holders_, std::ranges::find(holders_, &holder, &Holder::locker));
  --count_;
  graph_.Release(this, holder);
}

bool ImplicitLocks::HeadersCount(TxnId writer) {
  const std::lock_guard guard(latch_);
  return writer != TxnId::kNone && std::ranges::find(holders_, writer, &Holder::writer) != holders_.end();
}

std::optional<lock::Edge> ImplicitLocks::FindBlocker(const Request& request) {
  const lock::Target& target = request.target;
  for (const Holder& holder : holders_) {
    if (holder.locker == &request.locker) continue;
    if (request.writer != TxnId::kNone && holder.writer == request.writer) {
      return lock::Edge{holder.locker, Report(holder, nullptr)};
    }
    for (const Range& range : holder.ranges) {
      if (Raw(range.tree) != target.space || !lock::Conflict(range.mode, request.mode)) continue;
      if (range.exact ? holder.exact_keys.contains(HashOfLock(range, target.key))
                      : range.keys.Contains(target.key)) {
        return lock::Edge{holder.locker, Report(holder, &range)};
      }
    }
  }
  return std::nullopt;
}

bool ImplicitLocks::Blocks(const Request& request) {
  const std::lock_guard guard(latch_);
  return FindBlocker(request).has_value();
}

bool ImplicitLocks::BeginWait(const Request& request) {
  lock::Locker& locker = request.locker;
  lock::LockReport wanted = lock::MakeReport(
      request.target, {.locker = &locker, .mode = request.mode, .statement = locker.statement()}, false);
  const std::lock_guard guard(latch_);
  std::optional<lock::Edge> blocker = FindBlocker(request);
  if (blocker) graph_.Enter(locker, this, std::move(wanted), {std::move(*blocker)});
  return blocker.has_value();
}

std::vector<ImplicitLocks::Range> ImplicitLocks::RangesOf(const lock::Locker& holder) {
  const std::lock_guard guard(latch_);
  return Find(holder).ranges;
}

lock::LockReport ImplicitLocks::Report(const Holder& holder, const Range* range) {
  // The statement has no number, since restarting one frees none of these locks.
  return {.txn = holder.locker->txn(),
          .backend = holder.locker->backend(),
          .kind = lock::TargetKind::kRange,
          .object = holder.table,
          .object_name = holder.table_name,
          .key = range != nullptr ? DescribeRange(*range) : "(each row of a large batch)",
          .mode = range != nullptr ? range->mode : lock::Mode::kWrite,
          .statement = {.tag = holder.statement}};
}

void ImplicitLocks::ListLocks(std::vector<lock::LockReport>& locks) {
  const std::lock_guard guard(latch_);
  for (const Holder& holder : holders_) {
    if (holder.writer != TxnId::kNone) locks.push_back(Report(holder, nullptr));
    for (const Range& range : holder.ranges) locks.push_back(Report(holder, &range));
  }
}

}  // namespace rigor::table
