#include "storage/tree_check.h"

#include <absl/container/flat_hash_set.h>

#include <optional>
#include <utility>

#include "storage/overflow.h"
#include "storage/tree_pages.h"

namespace rigor::storage {
namespace {

// Every inner node that splits leaves two children on each side, so no tree comes near this.
constexpr int kMaxTreeLevel = 64;

class TreeChecker {
 public:
  TreeChecker(const BTree& tree, PageTable& table) : tree_(tree), pages_(tree), table_(table) {}

  std::vector<std::string> Run() && {
    CheckSubtree(pages_.root(), std::nullopt, {});
    if (faults_.empty() && entry_count_ != tree_.entry_count()) {
      faults_.push_back(fmt::format("{} has {} entries, but counts {}", tree_.description(), entry_count_,
                                    tree_.entry_count()));
    }
    if (faults_.empty() && seen_.size() != tree_.page_count()) {
      faults_.push_back(fmt::format("{} reaches {} pages, but owns {}", tree_.description(), seen_.size(),
                                    tree_.page_count()));
    }
    return std::move(faults_);
  }

 private:
  // The keys that a node may hold: from `low`, and below `high`.
  struct Bounds {
    std::string_view low;
    std::optional<std::string_view> high;
  };

  void Require(bool condition, PageId id, std::string_view fault) const {
    if (!condition) throw pages_.Damage(id, fault);
  }

  // A copy, so that no latch is held while going down a tree that may have a cycle.
  std::string CopyPage(PageId id) {
    Require(Raw(id) < table_.size() && table_[id].stored.owner == pages_.root(), id, "it is not this tree's");
    Require(seen_.insert(id).second, id, "it is reached twice");
    return {pages_.Fetch(id, Access::kRead).contents(), pages_.contents_bytes()};
  }

  void CheckSubtree(PageId id, std::optional<int> level, Bounds bounds) {
    try {
      const std::string contents = CopyPage(id);
      const Node node(contents.data());
      Require(node.IsWellFormed(contents.size()), id, "its cells are malformed or out of order");
      Require(level ? node.level() == *level : node.level() <= kMaxTreeLevel, id, "it is at the wrong level");
      for (int i = node.level() > 0 ? 1 : 0; i < node.count(); ++i) {
        Require(node.key(i) >= bounds.low && (!bounds.high || node.key(i) < *bounds.high), id,
                "a key lies outside its parent's range");
      }
      node.level() > 0 ? CheckChildren(node, bounds) : CheckValues(id, node);
    } catch (const SqlError& error) {
      faults_.emplace_back(error.what());
    }
  }

  void CheckChildren(const Node& node, Bounds bounds) {
    for (int i = 0; i < node.count(); ++i) {
      CheckSubtree(node.child(i), node.level() - 1,
                   {i > 0 ? node.key(i) : bounds.low, i + 1 < node.count() ? node.key(i + 1) : bounds.high});
    }
  }

  void CheckValues(PageId id, const Node& leaf) {
    entry_count_ += leaf.count();
    for (int i = 0; i < leaf.count(); ++i) {
      const Cell cell = leaf.cell(i);
      if (!cell.overflows) continue;
      Require(cell.value.size() == sizeof(OverflowStub), id, "a large value's stub is malformed");
      const auto stub = Load<OverflowStub>(cell.value.data());
      Require(stub.value_bytes > kValueHeadBytes, id, "a large value's size is wrong");
      PageId next = stub.first_page;
      for (uint64_t count = CountOverflowPages(pages_, stub.value_bytes); count > 0; --count) {
        next = Load<PageId>(CopyPage(next).data());
      }
      Require(next == PageId::kNone, id, "a large value's chain is too long");
    }
  }

  const BTree& tree_;
  const TreePages pages_;
  PageTable& table_;
  absl::flat_hash_set<PageId> seen_;
  uint64_t entry_count_ = 0;
  std::vector<std::string> faults_;
};

}  // namespace

std::vector<std::string> CheckTree(const BTree& tree, PageTable& table) {
  return TreeChecker(tree, table).Run();
}

}  // namespace rigor::storage
