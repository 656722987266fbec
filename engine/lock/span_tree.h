#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <string>
#include <string_view>

#include "engine/lock/span.h"

namespace rigor::lock {

// An interval tree: it finds the spans that contain a key in logarithmic time for each. It is a treap,
// ordered by the spans' low ends, in which each node knows the highest end below it. It owns none of its
// nodes.
class SpanTree {
 public:
  class Node {
   public:
    Span span;  // Must not change while the node is in a tree.

   private:
    friend class SpanTree;

    uint64_t serial_ = 0;
    Node* left_ = nullptr;
    Node* right_ = nullptr;
    const std::string* highest_ = nullptr;
  };

  bool empty() const { return root_ == nullptr; }
  void Insert(Node& node);
  void Erase(Node& node);
  void ForEachContaining(std::string_view key, absl::FunctionRef<void(Node&)> visit) const {
    Search(root_, key, visit);
  }
  void ForEach(absl::FunctionRef<void(Node&)> visit) const { Walk(root_, visit); }

 private:
  static bool Precedes(const Node& one, const Node& other);
  static bool Outranks(const Node& one, const Node& other);
  static Node* Refresh(Node* node);
  // Splits a tree into the nodes that precede `at` and the others.
  static void Split(Node* tree, const Node& at, Node*& left, Node*& right);
  static Node* Merge(Node* left, Node* right);
  static Node* With(Node* tree, Node& node);
  static Node* Without(Node* tree, const Node& node);
  static void Search(Node* tree, std::string_view key, absl::FunctionRef<void(Node&)> visit);
  static void Walk(Node* tree, absl::FunctionRef<void(Node&)> visit);

  Node* root_ = nullptr;
  uint64_t last_serial_ = 0;
};

}  // namespace rigor::lock
