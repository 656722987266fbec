#include "storage/reshape.h"

#include <algorithm>
#include <cstdlib>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace rigor::storage {
namespace {

// Keys from several writers arrive only nearly in order.
constexpr int kAscendingSlackCells = 3;

struct SplitPlan {
  int first_moved;  // The cells from here on go to the new right node.
  std::string separator;
};

// The shortest key that is greater than `low` and not greater than `high`.
std::string ShortestSeparator(std::string_view low, std::string_view high) {
  return {high.begin(), std::ranges::mismatch(low, high).in2 + 1};
}

size_t BytesFrom(const Node& node, int first) {
  size_t bytes = 0;
  for (int i = first; i < node.count(); ++i) bytes += node.cell_bytes(i);
  return bytes;
}

int MiddleByBytes(const Node& node) {
  const size_t total = BytesFrom(node, 0);
  int middle = 0;
  for (size_t left = 0; 2 * left + node.cell_bytes(middle) < total;) left += node.cell_bytes(middle++);
  return middle;
}

// Ascending keys split a leaf where they arrive, and so leave full leaves behind.
SplitPlan PlanLeafSplit(const Node& leaf, std::string_view key, size_t capacity) {
  const int middle = std::clamp(MiddleByBytes(leaf), 1, leaf.count() - 1);
  const int at = leaf.LowerBound(key);
  const bool is_new = at == leaf.count() || leaf.key(at) != key;
  if (!is_new || at < middle || std::abs(at - leaf.next_insert()) > kAscendingSlackCells) {
    return {middle, ShortestSeparator(leaf.key(middle - 1), leaf.key(middle))};
  }
  // Many cells after the new key belong to another run of keys, and get a leaf of their own.
  if (BytesFrom(leaf, at) > capacity / 8) return {at, ShortestSeparator(key, leaf.key(at))};
  return {at, ShortestSeparator(leaf.key(at - 1), key)};
}

// A full inner node has at least four children. Each half keeps two, which bounds the tree's height.
SplitPlan PlanInnerSplit(const Node& node, std::string_view key) {
  const bool appending = node.ChildIndex(key) == node.count() - 1;
  const int at = std::clamp(appending ? node.count() : MiddleByBytes(node), 2, node.count() - 2);
  return {at, std::string(node.key(at))};
}

// Moves the cells of `from`, starting at `first`, to the end of `to`. In inner nodes the first of them takes
// `first_key`.
void MoveCells(const Node& from, int first, std::string_view first_key, NodeEditor& to) {
  if (from.level() > 0) to.InsertChild(to.count(), first_key, from.child(first++));
  to.AppendFrom(from, first);
}

// The root keeps its id, so its contents move down.
void GrowRoot(const TreePages& pages, PageGuard& root) {
  PageGuard child = pages.Allocate();
  std::copy_n(root.contents(), pages.contents_bytes(), pages.Edit(child).data());
  NodeEditor node = pages.EditNode(root);
  node.Reset(node.level() + 1);
  node.InsertChild(0, {}, child.id());
}

void CollapseRoot(const TreePages& pages, PageGuard& root) {
  for (const Node node(root.contents()); node.level() > 0 && node.count() == 1;) {
    PageGuard child = pages.Fetch(node.child(0), Access::kWrite);
    std::copy_n(child.contents(), pages.contents_bytes(), pages.Edit(root).data());
    pages.Free(std::move(child));
  }
}

// Returns the level of `parent` if it has become worth merging in its turn.
std::optional<int> RemoveChild(const TreePages& pages, PageGuard& parent, int index) {
  NodeEditor node = pages.EditNode(parent);
  node.EraseChild(index);
  if (parent.id() == pages.root()) {
    CollapseRoot(pages, parent);
    return std::nullopt;
  }
  return node.free_bytes() > pages.node_capacity() * 3 / 4 ? std::optional(node.level()) : std::nullopt;
}

// Leaves a quarter of the merged node free, so that it does not split again at once.
bool MergeChildren(const TreePages& pages, const Node& parent, int left_index) {
  PageGuard left = pages.Fetch(parent.child(left_index), Access::kWrite);
  PageGuard right = pages.Fetch(parent.child(left_index + 1), Access::kWrite);
  const Node from(right.contents());
  const std::string_view separator = parent.key(left_index + 1);
  const size_t capacity = pages.node_capacity();
  const size_t moved_bytes = capacity - from.free_bytes() + (from.level() > 0 ? separator.size() : 0);
  if (moved_bytes + capacity / 4 > Node(left.contents()).free_bytes()) return false;
  NodeEditor to = pages.EditNode(left);
  MoveCells(from, 0, separator, to);
  pages.Free(std::move(right));
  return true;
}

std::optional<int> MergeWithNeighbour(const TreePages& pages, std::string_view key, int level) {
  PageGuard parent = pages.Descend({key}, level + 1, Access::kWrite);
  const Node node(parent.contents());
  if (node.level() <= level) return std::nullopt;
  const int index = node.ChildIndex(key);
  for (int left = std::max(index - 1, 0); left <= index && left + 1 < node.count(); ++left) {
    if (MergeChildren(pages, node, left)) return RemoveChild(pages, parent, left + 1);
  }
  return std::nullopt;
}

// Frees the subtree at `id` if it is a single path down to an empty leaf.
bool FreeEmptyBranch(const TreePages& pages, PageId id) {
  std::vector<PageGuard> path;
  while (true) {
    const Node node(path.emplace_back(pages.Fetch(id, Access::kWrite)).contents());
    if (node.count() != (node.level() > 0 ? 1 : 0)) return false;
    if (node.level() == 0) break;
    id = node.child(0);
  }
  for (PageGuard& page : path) pages.Free(std::move(page));
  return true;
}

std::optional<int> RemoveEmptyLeaf(const TreePages& pages, std::string_view key) {
  for (int level = 1;; ++level) {
    PageGuard parent = pages.Descend({key}, level, Access::kWrite);
    const Node node(parent.contents());
    if (node.level() < level) return std::nullopt;
    if (node.count() == 1) continue;
    const int index = node.ChildIndex(key);
    return FreeEmptyBranch(pages, node.child(index)) ? RemoveChild(pages, parent, index) : std::nullopt;
  }
}

}  // namespace

void SplitNode(const TreePages& pages, std::string_view key, int level, size_t needed_bytes) {
  PageGuard parent = pages.Descend({key}, level + 1, Access::kWrite);
  const Node parent_node(parent.contents());
  if (parent_node.level() <= level) {
    if (parent_node.level() < level || parent_node.free_bytes() >= needed_bytes) return;
    GrowRoot(pages, parent);
  }
  const int index = parent_node.ChildIndex(key);
  PageGuard left = pages.Fetch(parent_node.child(index), Access::kWrite);
  const Node node(left.contents());
  if (node.free_bytes() >= needed_bytes) return;

  const SplitPlan plan =
      level == 0 ? PlanLeafSplit(node, key, pages.node_capacity()) : PlanInnerSplit(node, key);
  const size_t separator_bytes = Node::CellBytes(plan.separator.size(), sizeof(PageId));
  if (separator_bytes > parent_node.free_bytes()) {
    left.Release();
    parent.Release();
    return SplitNode(pages, key, level + 1, separator_bytes);
  }
  PageGuard right = pages.Allocate();
  NodeEditor to = pages.EditNode(right);
  to.Reset(level);
  MoveCells(node, plan.first_moved, {}, to);
  if (plan.first_moved < node.count()) pages.EditNode(left).Truncate(plan.first_moved);
  pages.EditNode(parent).InsertChild(index + 1, plan.separator, right.id());
}

bool IsWorthMerging(const TreePages& pages, size_t free_bytes_before, size_t free_bytes_after) {
  const auto free_eighths = [&](size_t free_bytes) { return free_bytes * 8 / pages.node_capacity(); };
  return free_eighths(free_bytes_after) >= 5 &&
         free_eighths(free_bytes_after) > free_eighths(free_bytes_before);
}

void ShrinkTree(const TreePages& pages, std::string_view key, bool leaf_is_empty) {
  std::optional<int> level = leaf_is_empty ? RemoveEmptyLeaf(pages, key) : MergeWithNeighbour(pages, key, 0);
  while (level) level = MergeWithNeighbour(pages, key, *level);
}

}  // namespace rigor::storage
