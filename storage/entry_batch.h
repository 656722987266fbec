#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace rigor::storage {

class Node;
class ValueReader;

// Entries that BTree::Copy has copied out of a leaf, to be read with no latch held. The views last until the
// batch is next filled or cleared. It allocates nothing until it is filled, and then reuses its memory, about
// a page; only a value that overflows its leaf is allocated each time.
class EntryBatch {
 public:
  size_t size() const { return size_; }
  std::string_view key(size_t i) const { return {entries_[i].key, entries_[i].key_bytes}; }
  std::string_view value(size_t i) const { return {entries_[i].value, entries_[i].value_bytes}; }

  void clear() {
    size_ = 0;
    overflow_values_.clear();
  }

 private:
  friend class BTree;

  struct Entry {
    const char* key;
    const char* value;
    uint32_t key_bytes;
    uint32_t value_bytes;
  };

  // `count` cells of a leaf, from index `first` in steps of 1 or -1.
  struct CellRange {
    int first;
    int step;
    size_t count;

    int index(size_t i) const { return first + step * static_cast<int>(i); }
  };

  // Returns a view of `key` that outlasts the next Fill, even if it is one of this batch's own.
  std::string_view Preserve(std::string_view key);
  // Replaces the entries by the cells of `range`. Stops early, perhaps with none, if `values` misses a page,
  // and also once it has copied many bytes of overflow values.
  void Fill(const Node& leaf, size_t contents_bytes, CellRange range, ValueReader& values);
  // Both leave an OverflowStub in place of each value that overflows, and return whether there is any.
  bool CopyPage(const Node& leaf, size_t contents_bytes, CellRange range);
  bool CopyCells(const Node& leaf, CellRange range);
  void ReadOverflowValues(const Node& leaf, CellRange range, ValueReader& values);
  char* ReserveBytes(size_t bytes);

  size_t size_ = 0;
  std::vector<Entry> entries_;  // Never shrinks; the first `size_` count.
  std::unique_ptr<char[]> bytes_;
  size_t capacity_bytes_ = 0;
  std::vector<std::string> overflow_values_;
  // Scratch space for BTree::Copy.
  std::string seek_key_;
  std::string fence_key_;
};

}  // namespace rigor::storage
