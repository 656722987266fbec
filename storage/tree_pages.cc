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

PageGuard TreePages::LatchRoot(int level, Access access) const {
  PageGuard page = Fetch(root(), Access::kReadQuietly);
  if (access != Access::kWrite || Node(page.contents()).level() > level) return page;
  page.Release();
  return Fetch(root(), access);
}

PageGuard TreePages::Descend(const Target& target, int level, Access access, Fence* fence) const {
  PageGuard page = LatchRoot(level, access);
  for (Node node(page.contents()); node.level() > level; node = Node(page.contents())) {
    const int index = ChildIndexFor(node, target);
    if (fence != nullptr) {
      const int edge = fence->direction == Direction::kForward ? index + 1 : index;
      if (edge > 0 && edge < node.count()) fence->key = node.key(edge);
    }
    page = Fetch(node.child(index), node.level() - 1 == level ? access : Access::kReadQuietly);
  }
  return page;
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

}  // namespace rigor::storage
