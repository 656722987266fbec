#pragma once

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
  std::string& key;     // The caller's, so that its memory is reused.
  bool exists = false;  // Whether there is a neighbour.
};

// The page misses of one call on a tree. The call lets go of its latches at each, awaits the page, and
// descends again.
//
// Nothing keeps an awaited page in memory, so in a tiny pool other tasks could evict it each time before it
// is used. After kMaxAwaits in a row, the call therefore reads pages under its latches, blocking the thread.
class Misses {
 public:
  // With no waiter, all pages are read under the latches.
  explicit Misses(Waiter* waiter) : waiter_(waiter), awaits_left_(waiter != nullptr ? kMaxAwaits : 0) {}

  // The call has got further than before in a value that has many pages.
  void NoteProgress() {
    if (waiter_ != nullptr) awaits_left_ = kMaxAwaits;
  }

 private:
  friend class TreePages;

  static constexpr int kMaxAwaits = 16;

  Waiter* const waiter_;
  int awaits_left_;
  MissedPage page_;
};

// The pages of one tree: finding, adding and freeing them.
class TreePages {
 public:
  explicit TreePages(const BTree& tree) : tree_(tree), pager_(tree.pager_) {}

  PageId root() const { return tree_.root_; }
  size_t contents_bytes() const { return pager_.contents_bytes(); }
  size_t node_capacity() const { return Node::Capacity(contents_bytes()); }

  // With `misses`, this and Descend may return no page. The caller then releases its latches and calls Await.
  PageGuard Fetch(PageId id, Access access, Misses* misses = nullptr) const {
    return pager_.Fetch(tree_, id, access,
                        misses != nullptr && misses->awaits_left_ > 0 ? &misses->page_ : nullptr);
  }
  void Await(Misses& misses) const;
  // Stays the same for as long as the page is neither changed nor freed.
  uint32_t VersionOf(PageId id) const { return pager_.table()[id].version; }
  SqlError Damage(PageId id, std::string_view fault) const { return pager_.Damage(tree_, id, fault); }

  // Latches the node at `level` that covers `target`, or the root if the tree is not that high.
  PageGuard Descend(const Target& target, int level, Access access, Misses* misses = nullptr,
                    Fence* fence = nullptr) const;

  PageGuard Allocate() const;
  std::span<char> Edit(PageGuard& page) const { return pager_.Edit(page); }
  NodeEditor EditNode(PageGuard& page) const { return NodeEditor(Edit(page)); }
  void Free(PageGuard page) const;
  void Free(PageId id) const;
  // For a tree that is marked as dropped. Waits for those who are inside it, and never fails.
  void FreeAllButRoot() const;

 private:
  void FreeBelow(PageId id) const;
  PageGuard LatchRoot(int level, Access access, Misses* misses) const;

  const BTree& tree_;
  Pager& pager_;
};

}  // namespace rigor::storage
