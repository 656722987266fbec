#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "storage/btree.h"
#include "storage/node.h"
#include "storage/pager.h"

namespace rigor::storage {

// A place among the keys.
struct Target {
  enum class Kind { kAtKey, kJustBeforeKey, kAfterAll };

  std::string_view key;
  Kind kind = Kind::kAtKey;
};

// Asks a descent where the neighbouring leaf in `direction` begins (forward) or ends (backward).
struct Fence {
  Direction direction;
  std::optional<std::string> key;  // None if there is no neighbour.
};

// The pages of one tree: finding, adding and freeing them.
class TreePages {
 public:
  explicit TreePages(const BTree& tree) : tree_(tree), pager_(tree.pager_) {}

  PageId root() const { return tree_.root_; }
  size_t contents_bytes() const { return pager_.contents_bytes(); }
  size_t node_capacity() const { return Node::Capacity(contents_bytes()); }

  PageGuard Fetch(PageId id, Access access) const { return pager_.Fetch(tree_, id, access); }
  SqlError Damage(PageId id, std::string_view fault) const { return pager_.Damage(tree_, id, fault); }

  // Latches the node at `level` that covers `target`, or the root if the tree is not that high.
  PageGuard Descend(const Target& target, int level, Access access, Fence* fence = nullptr) const;

  PageGuard Allocate() const;
  std::span<char> Edit(PageGuard& page) const { return pager_.Edit(page); }
  NodeEditor EditNode(PageGuard& page) const { return NodeEditor(Edit(page)); }
  void Free(PageGuard page) const;
  void Free(PageId id) const;
  // For a tree that is marked as dropped. Waits for those who are inside it, and never fails.
  void FreeAllButRoot() const;

 private:
  void FreeBelow(PageId id) const;
  PageGuard LatchRoot(int level, Access access) const;

  const BTree& tree_;
  Pager& pager_;
};

}  // namespace rigor::storage
