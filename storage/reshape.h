#pragma once

#include <string_view>

#include "storage/tree_pages.h"

// Splitting and merging. Each step leaves a whole tree with the same entries, so none is logged, and any may
// fail or be left out. The caller holds the cut gate and no page.
namespace rigor::storage {

// Splits the node at `level` that covers `key`, unless by now it has `needed_bytes` free. One split may not
// be enough.
void SplitNode(const TreePages& pages, std::string_view key, int level, size_t needed_bytes);

// Whether a leaf that has shrunk is worth a call to ShrinkTree. Only a few of its sizes are, so that a leaf
// between full neighbours is not tried at every change.
bool IsWorthMerging(const TreePages& pages, size_t free_bytes_before, size_t free_bytes_after);

// Frees the leaf that covers `key` if it is empty or fits into a neighbour, and so on upward.
void ShrinkTree(const TreePages& pages, std::string_view key, bool leaf_is_empty);

}  // namespace rigor::storage
