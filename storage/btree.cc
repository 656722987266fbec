#include "storage/btree.h"

#include <algorithm>
#include <array>
#include <utility>

#include "common/check.h"
#include "common/error.h"
#include "common/memory.h"
#include "storage/overflow.h"
#include "storage/reshape.h"
#include "storage/tree_pages.h"

namespace rigor::storage {
namespace {

// No cell takes more than half a leaf, so splitting always ends by making room.
bool Overflows(const TreePages& pages, const Entry& entry) {
  return Node::CellBytes(entry.key.size(), entry.value.size()) > pages.node_capacity() / 2;
}

size_t CellBytesOf(const TreePages& pages, const Entry& entry) {
  return Node::CellBytes(entry.key.size(),
                         Overflows(pages, entry) ? sizeof(OverflowStub) : entry.value.size());
}

uint64_t OverflowPagesOf(const TreePages& pages, const Entry& entry) {
  return Overflows(pages, entry) ? CountOverflowPages(pages, entry.value.size()) : 0;
}

// Writes the overflow chain, if the entry needs one. The cell then views `stub`.
Cell MakeCell(const TreePages& pages, const Entry& entry, OverflowStub& stub) {
  if (!Overflows(pages, entry)) return {entry.key, entry.value};
  stub = WriteOverflow(pages, entry.value);
  return {entry.key, {reinterpret_cast<const char*>(&stub), sizeof(stub)}, true};
}

// One key's place in its leaf, which stays latched.
class LeafPosition {
 public:
  LeafPosition(const TreePages& pages, std::string_view key, PageGuard leaf, ValueReader& old_value)
      : pages_(pages),
        key_(key),
        page_(std::move(leaf)),
        leaf_(page_.contents()),
        index_(leaf_.LowerBound(key)),
        found_(index_ < leaf_.count() && leaf_.key(index_) == key),
        old_value_(old_value) {}

  const Node& leaf() const { return leaf_; }
  bool found() const { return found_; }
  bool is_root() const { return page_.id() == pages_.root(); }
  void Release() { page_.Release(); }

  // None if the key was not found, or if a page of its value was missed.
  std::optional<std::string_view> Read() {
    return found_ ? old_value_.Read(leaf_.cell(index_)) : std::nullopt;
  }

  // The free bytes that the leaf needs to take `value`.
  size_t NeededBytes(std::string_view value) const {
    const size_t new_bytes = CellBytesOf(pages_, {key_, value});
    return new_bytes - std::min(new_bytes, found_ ? leaf_.cell_bytes(index_) : 0);
  }

  // Requires an earlier Read, and room in the leaf. Once `logged` has run there is no way back.
  void Apply(const EntryChange& change, BTree::Logged logged) noexcept {
    const memory::MustNotFail logged_and_applied;
    std::array<char, kValueHeadBytes> head_buffer{};
    const std::span<char> head(head_buffer.data(), change.value.copy(head_buffer.data(), head_buffer.size()));
    logged(head);
    if (found_) {
      for (const PageId id : old_value_.chain()) pages_.Free(id);
    }
    NodeEditor leaf = pages_.EditNode(page_);
    if (change.kind == EntryChange::Kind::kErase) return leaf.Erase(index_);

    OverflowStub stub{};
    const Cell cell = MakeCell(pages_, {key_, change.value}, stub);
    found_ ? leaf.Replace(index_, cell) : leaf.Insert(index_, cell);
    CopyBytes({head.data(), head.size()}, leaf.mutable_value(index_).data());
  }

 private:
  const TreePages& pages_;
  const std::string_view key_;
  PageGuard page_;
  const Node leaf_;
  const int index_;
  const bool found_;
  ValueReader& old_value_;
};

void RequireWithinLimit(std::string_view what, size_t bytes, size_t limit_bytes) {
  if (bytes <= limit_bytes) return;
  throw SqlError(sqlstate::kProgramLimitExceeded, "{} size {} exceeds the maximum of {} bytes", what, bytes,
                 limit_bytes);
}

void AppendToLeaf(const TreePages& pages, PageGuard& page, std::span<const Entry> entries,
                  absl::FunctionRef<void(size_t count)> logged) noexcept {
  const memory::MustNotFail logged_and_applied;
  logged(entries.size());
  NodeEditor leaf = pages.EditNode(page);
  for (const Entry& entry : entries) {
    OverflowStub stub{};
    leaf.Insert(leaf.count(), MakeCell(pages, entry, stub));
  }
}

// The change has been made, so a neighbour that cannot be read must not fail it.
bool TryShrinkTree(const TreePages& pages, std::string_view key, bool leaf_is_empty) {
  try {
    ShrinkTree(pages, key, leaf_is_empty);
    return true;
  } catch (const SqlError&) {
    return false;
  }
}

Target TargetOf(const Seek& seek) {
  if (seek.direction == Direction::kForward) return {seek.key.value_or("")};
  if (!seek.key) return {.kind = Target::Kind::kAfterAll};
  return {*seek.key, seek.inclusive ? Target::Kind::kAtKey : Target::Kind::kJustBeforeKey};
}

// The cells of one leaf that a seek covers.
struct LeafSpan {
  int first;
  int step;  // 1 or -1.
  int count;
  bool is_last;  // No later leaf has any.
};

LeafSpan SpanOf(const Node& leaf, const Seek& seek, const Fence& fence) {
  const bool forward = seek.direction == Direction::kForward;
  const int count = leaf.count();
  int begin = forward ? 0 : count;
  if (seek.key) begin = forward == seek.inclusive ? leaf.LowerBound(*seek.key) : leaf.UpperBound(*seek.key);
  const bool is_last =
      !fence.exists || (seek.end && (forward ? fence.key >= *seek.end : fence.key <= *seek.end));
  int end = forward ? count : 0;
  if (is_last && seek.end) end = leaf.LowerBound(*seek.end);
  if (forward) return {begin, 1, std::max(end - begin, 0), is_last};
  return {begin - 1, -1, std::max(begin - end, 0), is_last};
}

// Moves `seek` to the neighbouring leaf. Its key is then in `seek_key`.
void CrossFence(Seek& seek, Fence& fence, std::string& seek_key) {
  seek_key.swap(fence.key);
  seek.key = seek_key;
  seek.inclusive = seek.direction == Direction::kForward;
}

bool VisitLeaf(const Node& leaf, const LeafSpan& span, ValueReader& values, BTree::Visitor visitor) {
  constexpr int kPrefetchDistance = 8;
  for (int i = span.first, left = span.count; left > 0; i += span.step, --left) {
    if (left > kPrefetchDistance) leaf.Prefetch(i + kPrefetchDistance * span.step);
    const Cell cell = leaf.cell(i);
    if (!visitor(cell.key, cell.overflows ? *values.Read(cell) : cell.value)) return false;
  }
  return true;
}

}  // namespace

BTree::BTree(Pager& pager, TreeId id, PageId root, uint64_t entry_count, uint64_t page_count)
    : pager_(pager), id_(id), root_(root), entry_count_(entry_count), page_count_(page_count) {}

BTree::~BTree() {
  if (dropped_) pager_.Free(root_);
}

void BTree::set_description(std::string description) {
  const std::lock_guard guard(description_latch_);
  description_ = std::move(description);
}

[[gnu::noinline]] std::string BTree::description() const {
  const std::lock_guard guard(description_latch_);
  return description_.empty() ? fmt::format("tree {}", Raw(id_)) : description_;
}

size_t BTree::max_key_bytes() const {
  // An inner node must hold three separators beside its first child.
  const size_t child_bytes = Node::CellBytes(0, sizeof(PageId));
  return (TreePages(*this).node_capacity() - child_bytes) / 3 - child_bytes;
}

bool BTree::Find(std::string_view key, absl::FunctionRef<void(std::string_view value)> read,
                 Waiter* waiter) const {
  const TreePages pages(*this);
  Misses misses(waiter);
  ValueReader values(pages, &misses);
  for (;; pages.Await(misses)) {
    PageGuard leaf = pages.Descend({key}, 0, Access::kRead, &misses);
    if (!leaf) continue;
    LeafPosition position(pages, key, std::move(leaf), values);
    if (!position.found()) return false;
    if (const std::optional<std::string_view> value = position.Read()) {
      read(*value);
      return true;
    }
  }
}

bool BTree::Get(std::string_view key, std::string& value, Waiter& waiter) const {
  return Find(key, [&](std::string_view found) { value = found; }, &waiter);
}

bool BTree::Get(std::string_view key, absl::FunctionRef<void(std::string_view value)> read,
                Waiter& waiter) const {
  return Find(key, read, &waiter);
}

bool BTree::Get(std::string_view key, std::string& value) const {
  return Find(key, [&](std::string_view found) { value = found; }, nullptr);
}

bool BTree::Get(std::string_view key, absl::FunctionRef<void(std::string_view value)> read) const {
  return Find(key, read, nullptr);
}

bool BTree::Copy(const Seek& from, size_t max_entries, EntryBatch& batch, Waiter& waiter) const {
  RIGOR_CHECK(max_entries > 0);
  const TreePages pages(*this);
  Misses misses(&waiter);
  ValueReader values(pages, &misses);
  Seek seek = from;
  if (seek.key) seek.key = batch.Preserve(*seek.key);
  while (true) {
    Fence fence{seek.direction, batch.fence_key_};
    if (const PageGuard page = pages.Descend(TargetOf(seek), 0, Access::kRead, &misses, &fence)) {
      const Node leaf(page.contents());
      const LeafSpan span = SpanOf(leaf, seek, fence);
      const auto count = static_cast<size_t>(span.count);
      if (count == 0 && !span.is_last) {
        CrossFence(seek, fence, batch.seek_key_);
        continue;
      }
      batch.Fill(leaf, pages.contents_bytes(), {span.first, span.step, std::min(count, max_entries)}, values);
      if (batch.size() == count) return span.is_last;
      if (batch.size() > 0) return false;
    }
    pages.Await(misses);
  }
}

bool BTree::Visit(const Seek& from, Visitor visitor) const {
  const TreePages pages(*this);
  ValueReader values(pages);
  std::string seek_key;
  std::string fence_key;
  for (Seek seek = from;;) {
    Fence fence{seek.direction, fence_key};
    const PageGuard page = pages.Descend(TargetOf(seek), 0, Access::kRead, nullptr, &fence);
    const Node leaf(page.contents());
    const LeafSpan span = SpanOf(leaf, seek, fence);
    if (!VisitLeaf(leaf, span, values, visitor)) return false;
    if (span.is_last) return true;
    CrossFence(seek, fence, seek_key);
  }
}

void BTree::Modify(std::string_view key, Decide decide, Logged logged, OnFullDisk on_full, Waiter* waiter) {
  const TreePages pages(*this);
  Misses misses(waiter);
  ValueReader old_value(pages, &misses);
  while (!TryModify(key, decide, logged, on_full, misses, old_value)) pages.Await(misses);
}

bool BTree::TryModify(std::string_view key, Decide decide, Logged logged, OnFullDisk on_full, Misses& misses,
                      ValueReader& old_value) {
  const BiasedReadGuard no_cut(pager_.cut_gate());
  const TreePages pages(*this);
  while (true) {
    PageGuard leaf = pages.Descend({key}, 0, Access::kWrite, &misses);
    if (!leaf) return false;
    LeafPosition position(pages, key, std::move(leaf), old_value);
    const std::optional<std::string_view> old = position.Read();
    if (position.found() && !old) return false;
    const EntryChange change = decide(old);
    const bool put = change.kind == EntryChange::Kind::kPut;
    if (!put && (change.kind == EntryChange::Kind::kKeep || !position.found())) return true;

    RequireWithinLimit("key", key.size(), max_key_bytes());
    RequireWithinLimit("value", change.value.size(), kMaxValueBytes);
    pager_.EnsureRoom(OverflowPagesOf(pages, {key, change.value}), on_full);
    const size_t free_bytes = position.leaf().free_bytes();
    if (const size_t needed_bytes = position.NeededBytes(change.value); put && needed_bytes > free_bytes) {
      position.Release();
      SplitNode(pages, key, 0, needed_bytes);
      continue;
    }

    position.Apply(change, logged);
    if (!put) --entry_count_;
    if (!position.found()) ++entry_count_;
    if (!position.is_root() && IsWorthMerging(pages, free_bytes, position.leaf().free_bytes())) {
      const bool empty = position.leaf().count() == 0;
      position.Release();
      TryShrinkTree(pages, key, empty);
    }
    return true;
  }
}

size_t BTree::Append(std::span<const Entry> entries, absl::FunctionRef<void(size_t count)> logged) {
  const BiasedReadGuard no_cut(pager_.cut_gate());
  const TreePages pages(*this);
  while (true) {
    PageGuard page = pages.Descend({.kind = Target::Kind::kAfterAll}, 0, Access::kWrite);
    const Node leaf(page.contents());
    RIGOR_CHECK(leaf.count() == 0 || leaf.key(leaf.count() - 1) < entries.front().key);
    size_t count = 0;
    size_t cell_bytes = 0;
    size_t needed_bytes = 0;
    uint64_t overflow_pages = 0;
    for (; count < entries.size(); ++count) {
      const Entry& entry = entries[count];
      RequireWithinLimit("key", entry.key.size(), max_key_bytes());
      RequireWithinLimit("value", entry.value.size(), kMaxValueBytes);
      cell_bytes += CellBytesOf(pages, entry);
      // The room that is left spares the first later inserts a split each. A leaf always takes two cells.
      needed_bytes = cell_bytes + (leaf.count() + count < 2 ? 0 : pages.node_capacity() / 10);
      if (needed_bytes > leaf.free_bytes()) break;
      overflow_pages += OverflowPagesOf(pages, entry);
    }
    pager_.EnsureRoom(overflow_pages, OnFullDisk::kFail);
    if (count != 0) {
      AppendToLeaf(pages, page, entries.first(count), logged);
      entry_count_ += count;
      return count;
    }
    page.Release();
    SplitNode(pages, entries.front().key, 0, needed_bytes);
  }
}

void BTree::Put(std::string_view key, std::string_view value, OnFullDisk on_full) {
  Modify(
      key, [&](std::optional<std::string_view>) { return EntryChange::Put(value); }, [](std::span<char>) {},
      on_full);
}

void BTree::Erase(std::string_view key, OnFullDisk on_full) {
  Modify(
      key, [](std::optional<std::string_view>) { return EntryChange::Erase(); }, [](std::span<char>) {},
      on_full);
}

}  // namespace rigor::storage
