#include "engine/lock/span_tree.h"

namespace rigor::lock {

bool SpanTree::Precedes(const Node& one, const Node& other) {
  const int order = one.span.low.compare(other.span.low);
  return order != 0 ? order < 0 : one.serial_ < other.serial_;
}

// A rank is a scrambled serial, and not a random number, so that a seeded run builds the same tree again.
bool SpanTree::Outranks(const Node& one, const Node& other) {
  const auto rank = [](uint64_t serial) {
    constexpr uint64_t kOddScrambler = 0x9E3779B97F4A7C15;
    serial *= kOddScrambler;
    return (serial ^ (serial >> 29)) * kOddScrambler;
  };
  return rank(one.serial_) > rank(other.serial_);
}

SpanTree::Node* SpanTree::Refresh(Node* node) {
  node->highest_ = &node->span.high;
  for (const Node* child : {node->left_, node->right_}) {
    if (child != nullptr && *child->highest_ > *node->highest_) node->highest_ = child->highest_;
  }
  return node;
}

void SpanTree::Split(Node* tree, const Node& at, Node*& left, Node*& right) {
  if (tree == nullptr) {
    left = right = nullptr;
  } else if (Precedes(*tree, at)) {
    Split(tree->right_, at, tree->right_, right);
    left = Refresh(tree);
  } else {
    Split(tree->left_, at, left, tree->left_);
    right = Refresh(tree);
  }
}

SpanTree::Node* SpanTree::Merge(Node* left, Node* right) {
  if (left == nullptr) return right;
  if (right == nullptr) return left;
  if (Outranks(*left, *right)) {
    left->right_ = Merge(left->right_, right);
    return Refresh(left);
  }
  right->left_ = Merge(left, right->left_);
  return Refresh(right);
}

SpanTree::Node* SpanTree::With(Node* tree, Node& node) {
  if (tree == nullptr || Outranks(node, *tree)) {
    Split(tree, node, node.left_, node.right_);
    return Refresh(&node);
  }
  Node*& child = Precedes(node, *tree) ? tree->left_ : tree->right_;
  child = With(child, node);
  return Refresh(tree);
}

SpanTree::Node* SpanTree::Without(Node* tree, const Node& node) {
  if (tree == &node) return Merge(tree->left_, tree->right_);
  Node*& child = Precedes(node, *tree) ? tree->left_ : tree->right_;
  child = Without(child, node);
  return Refresh(tree);
}

void SpanTree::Insert(Node& node) {
  node.serial_ = ++last_serial_;
  root_ = With(root_, node);
}

void SpanTree::Erase(Node& node) { root_ = Without(root_, node); }

void SpanTree::Search(Node* tree, std::string_view key, absl::FunctionRef<void(Node&)> visit) {
  for (; tree != nullptr && key < *tree->highest_; tree = tree->right_) {
    Search(tree->left_, key, visit);
    if (key < tree->span.low) return;
    if (key < tree->span.high) visit(*tree);
  }
}

void SpanTree::Walk(Node* tree, absl::FunctionRef<void(Node&)> visit) {
  for (; tree != nullptr; tree = tree->right_) {
    Walk(tree->left_, visit);
    visit(*tree);
  }
}

}  // namespace rigor::lock
