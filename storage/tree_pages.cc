#include "storage/tree_pages.h"

#include <algorithm>
#include <utility>

namespace rigor::storage {
namespace {

int ChildIndexFor(const Node& node, const Target& target) {
  switch (target.kind) {
    case Target::Kind::kAtKey: return node.ChildIndex(target.key);
    case Target::Kind::kJustBeforeKey: return std::max(node.LowerBound(target.key) - 1, 0);
    case Target::Kind::kAfterAll: break;
  }
  return node.count() - 1;
}

}  // namespace

PageGuard TreePages::LatchRoot(int level, Access access, Misses* misses) const {
  PageGuard page = Fetch(root(), Access::kBiasedRead, misses);
  if (page && access == Access::kWrite && Node(page.contents()).level() <= level) {
    page.Release();
    page = Fetch(root(), access, misses);
  }
  if (tree_.dropped_) {
    throw SqlError(sqlstate::kSerializationFailure, "{} has been dropped", tree_.description())
        .Hint("Retry the transaction.");
  }
  return page;
}

[[gnu::flatten]] PageGuard TreePages::Descend(const Target& target, int level, Access access, Misses* misses,
                                              Fence* fence) const {
  PageGuard page = LatchRoot(level, access, misses);
  while (page) {
    const Node node(page.contents());
    if (node.level() <= level) break;
    const int index = ChildIndexFor(node, target);
    if (fence != nullptr) {
      const int edge = fence->direction == Direction::kForward ? index + 1 : index;
      if (edge > 0 && edge < node.count()) {
        fence->key = node.key(edge);
        fence->exists = true;
      }
    }
    page = Fetch(node.child(index), node.level() - 1 == level ? access : Access::kBiasedRead, misses);
  }
  return page;
}

[[gnu::noinline]] void TreePages::Await(Misses& misses) const {
  --misses.awaits_left_;
  pager_.AwaitPage(tree_, misses.page_, *misses.waiter_);
}

PageGuard TreePages::Allocate() const {
  ++tree_.page_count_;
  return pager_.Allocate(root());
}

void TreePages::Free(PageGuard page) const {
  --tree_.page_count_;
  pager_.Free(std::move(page));
}

void TreePages::Free(PageId id) const {
  --tree_.page_count_;
  pager_.Free(id);
}

// From the top down, behind anyone who is still descending. Leaves are not read.
void TreePages::FreeBelow(PageId id) const {
  PageGuard page;
  try {
    page = Fetch(id, Access::kWrite);
  } catch (const SqlError&) {
    return;
  }
  const Node node(page.contents());
  for (int i = 0; node.level() > 0 && i < node.count(); ++i) {
    if (node.level() > 1) FreeBelow(node.child(i));
    Free(node.child(i));
  }
}

void TreePages::FreeAllButRoot() const {
  FreeBelow(root());
  if (tree_.page_count_ == 1) return;
  // Overflow pages, and what lay below a damaged page.
  for (const PageId id : pager_.table().ListPages(root(), tree_.page_count_)) {
    if (id != root()) Free(id);
  }
}

}  // namespace rigor::storage
