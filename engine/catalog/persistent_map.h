#pragma once

#include <algorithm>
#include <memory>
#include <utility>

namespace rigor::catalog {

// An ordered map that is copied in constant time: an AVL tree whose nodes never change, so a change makes
// new nodes along one path and copies share the rest. Different copies may be used by different threads.
template <typename Key, typename Mapped>
class PersistentMap {
 public:
  // Null if absent. Valid until this copy changes.
  const Mapped* Find(const Key& key) const {
    for (const Node* node = root_.get(); node != nullptr;) {
      const auto order = key <=> node->entry.first;
      if (order == 0) return &node->entry.second;
      node = order < 0 ? node->left.get() : node->right.get();
    }
    return nullptr;
  }

  // Replaces the key as well as its value, so a key may be a view of what the value owns.
  void Put(Key key, Mapped mapped) { root_ = Insert(root_, {std::move(key), std::move(mapped)}); }

  void Erase(const Key& key) { root_ = Remove(root_, key); }

  // Calls visit(key, mapped) in order from the first key not below `from`, for as long as it returns true.
  template <typename Visit>
  void VisitFrom(const Key& from, const Visit& visit) const {
    Walk(root_.get(), from, visit);
  }

  int height() const { return Height(root_); }

 private:
  struct Node;
  using NodePtr = std::shared_ptr<const Node>;
  using Entry = std::pair<Key, Mapped>;

  struct Node {
    NodePtr left;
    Entry entry;
    NodePtr right;
    int height;
  };

  static int Height(const NodePtr& node) { return node ? node->height : 0; }

  static NodePtr Make(NodePtr left, const Entry& entry, NodePtr right) {
    const int height = std::max(Height(left), Height(right)) + 1;
    return std::make_shared<const Node>(Node{std::move(left), entry, std::move(right), height});
  }

  // Requires that the heights of the subtrees differ by at most two.
  static NodePtr Balance(const NodePtr& left, const Entry& entry, const NodePtr& right) {
    if (Height(left) > Height(right) + 1) {
      const NodePtr& inner = left->right;
      if (Height(left->left) >= Height(inner))
        return Make(left->left, left->entry, Make(inner, entry, right));
      return Make(Make(left->left, left->entry, inner->left), inner->entry, Make(inner->right, entry, right));
    }
    if (Height(right) > Height(left) + 1) {
      const NodePtr& inner = right->left;
      if (Height(right->right) >= Height(inner)) {
        return Make(Make(left, entry, inner), right->entry, right->right);
      }
      return Make(Make(left, entry, inner->left), inner->entry,
                  Make(inner->right, right->entry, right->right));
    }
    return Make(left, entry, right);
  }

  static NodePtr Insert(const NodePtr& node, const Entry& entry) {
    if (!node) return Make(nullptr, entry, nullptr);
    const auto order = entry.first <=> node->entry.first;
    if (order < 0) return Balance(Insert(node->left, entry), node->entry, node->right);
    if (order > 0) return Balance(node->left, node->entry, Insert(node->right, entry));
    return Make(node->left, entry, node->right);
  }

  static NodePtr Remove(const NodePtr& node, const Key& key) {
    if (!node) return nullptr;
    const auto order = key <=> node->entry.first;
    if (order < 0) return Balance(Remove(node->left, key), node->entry, node->right);
    if (order > 0) return Balance(node->left, node->entry, Remove(node->right, key));
    if (!node->right) return node->left;
    const Node* next = node->right.get();
    while (next->left) next = next->left.get();
    return Balance(node->left, next->entry, Remove(node->right, next->entry.first));
  }

  template <typename Visit>
  static bool Walk(const Node* node, const Key& from, const Visit& visit) {
    if (node == nullptr) return true;
    if (node->entry.first >= from) {
      if (!Walk(node->left.get(), from, visit) || !visit(node->entry.first, node->entry.second)) return false;
    }
    return Walk(node->right.get(), from, visit);
  }

  NodePtr root_;
};

}  // namespace rigor::catalog
