#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "common/bytes.h"
#include "storage/page_id.h"

namespace rigor::storage {

// A key and its value, as a node holds them. In an inner node the value is a child's PageId.
struct Cell {
  std::string_view key;
  std::string_view value;
  bool overflows = false;  // `value` is then an OverflowStub.
};

// A view of a B+tree page: a header, the cells' offsets in key order, a gap, and the cells. Cell i of an
// inner node leads to the keys from its own up to the next cell's. The first cell's key is empty.
class Node {
 public:
  // A cell's offset, and the sizes of its key and value.
  static constexpr size_t kCellOverheadBytes = 3 * sizeof(uint16_t);

  static size_t CellBytes(size_t key_bytes, size_t value_bytes) {
    return kCellOverheadBytes + key_bytes + value_bytes;
  }
  // Room for cells in a page whose contents have this size.
  static size_t Capacity(size_t contents_bytes) { return contents_bytes - sizeof(Header); }

  explicit Node(const char* contents) : contents_(contents) {}

  // 0 for a leaf.
  int level() const { return header().level; }
  int count() const { return header().count; }
  size_t free_bytes() const { return header().free_bytes; }
  // Where the next cell would go if keys kept arriving in ascending order.
  int next_insert() const { return header().next_insert; }

  [[gnu::always_inline]] std::string_view key(int index) const {
    const char* const cell = contents_ + offset(index);
    return {cell + kCellHeaderBytes, Load<uint16_t>(cell)};
  }
  [[gnu::always_inline]] Cell cell(int index) const {
    const std::string_view cell_key = key(index);
    const auto size = Load<uint16_t>(cell_key.data() - sizeof(uint16_t));
    return {
        cell_key, {cell_key.data() + cell_key.size(), size & ~kOverflowFlag}, (size & kOverflowFlag) != 0};
  }
  // The part of the page in which all cells lie.
  std::string_view cell_area(size_t contents_bytes) const {
    return {contents_ + header().cells_begin, contents_bytes - header().cells_begin};
  }
  void Prefetch(int index) const { __builtin_prefetch(contents_ + offset(index)); }
  size_t cell_bytes(int index) const { return CellBytes(key(index).size(), cell(index).value.size()); }
  PageId child(int index) const { return Load<PageId>(cell(index).value.data()); }

  // The index of the first key that is not less than `sought`, and of the first that is greater.
  int LowerBound(std::string_view sought) const;
  int UpperBound(std::string_view sought) const;
  int ChildIndex(std::string_view sought) const { return UpperBound(sought) - 1; }

  // Whether all the above are safe to use and keys ascend. Safe on any bytes.
  bool IsWellFormed(size_t contents_bytes) const;

 protected:
  struct Header {
    uint16_t level;
    uint16_t count;
    uint16_t cells_begin;
    uint16_t free_bytes;  // The gap, and the holes among the cells.
    uint16_t next_insert;
  };

  static constexpr size_t kCellHeaderBytes = 2 * sizeof(uint16_t);
  static constexpr size_t kOverflowFlag = 0x8000;

  static size_t OffsetPosition(int index) { return sizeof(Header) + index * sizeof(uint16_t); }
  Header header() const { return Load<Header>(contents_); }
  size_t offset(int index) const { return Load<uint16_t>(contents_ + OffsetPosition(index)); }

 private:
  const char* contents_;
};

// A node being changed. A cell that is passed in must fit, and must not point into this node.
class NodeEditor : public Node {
 public:
  explicit NodeEditor(std::span<char> contents) : Node(contents.data()), bytes_(contents) {}

  void Reset(int level);
  void Insert(int index, const Cell& cell);
  void Replace(int index, const Cell& cell);
  void Erase(int index);
  // Appends the cells of `from`, starting at `first`.
  void AppendFrom(const Node& from, int first);
  // Erases the cells from `first` on.
  void Truncate(int first);
  std::span<char> mutable_value(int index);

  void InsertChild(int index, std::string_view key, PageId child);
  // The child's range of keys goes to a neighbour.
  void EraseChild(int index);

 private:
  void set_header(const Header& header) { rigor::Store(bytes_.data(), header); }
  void Place(int index, const Cell& cell);
  void Compact();

  std::span<char> bytes_;
};

}  // namespace rigor::storage
