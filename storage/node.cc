#include "storage/node.h"

#include <algorithm>
#include <cstring>
#include <string>

#include "common/check.h"

namespace rigor::storage {
namespace {

// As std::string_view's, but without a call for the short keys that are usual.
[[gnu::always_inline]] inline int CompareKeys(std::string_view left, std::string_view right) {
  const size_t common = std::min(left.size(), right.size());
  size_t at = 0;
  for (; at + sizeof(uint64_t) <= common; at += sizeof(uint64_t)) {
    const auto left_word = LoadBigEndian<uint64_t>(left.data() + at);
    const auto right_word = LoadBigEndian<uint64_t>(right.data() + at);
    if (left_word != right_word) return left_word < right_word ? -1 : 1;
  }
  for (; at < common; ++at) {
    const int difference = static_cast<uint8_t>(left[at]) - static_cast<uint8_t>(right[at]);
    if (difference != 0) return difference;
  }
  return left.size() < right.size() ? -1 : left.size() > right.size() ? 1 : 0;
}

// The first index whose key compares with `sought` as `least_order` or more.
int SearchNode(const Node& node, std::string_view sought, int least_order) {
  constexpr int kLevelsPerPrefetch = 3;
  constexpr int kParts = 1 << kLevelsPerPrefetch;
  // Where keys have been arriving in order, the next one most likely goes last too.
  const int count = node.count();
  if (count > 0 && node.next_insert() == count && CompareKeys(node.key(count - 1), sought) < least_order) {
    return count;
  }
  int low = 0;
  for (int high = count, step = 0; low < high; ++step) {
    // A leaf is seldom in the processor's cache. Asking for all the cells that the next steps may probe makes
    // their misses overlap.
    if (step % kLevelsPerPrefetch == 0 && node.level() == 0) {
      for (int part = 1; part < kParts; ++part) node.Prefetch(low + (high - low) * part / kParts);
    }
    const int middle = (low + high) / 2;
    if (CompareKeys(node.key(middle), sought) < least_order) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

}  // namespace

int Node::LowerBound(std::string_view sought) const { return SearchNode(*this, sought, 0); }
int Node::UpperBound(std::string_view sought) const { return SearchNode(*this, sought, 1); }

bool Node::IsWellFormed(size_t contents_bytes) const {
  const size_t cells_begin = header().cells_begin;
  if (OffsetPosition(count()) > cells_begin || cells_begin > contents_bytes) return false;
  size_t used_bytes = 0;
  for (int i = 0; i < count(); ++i) {
    if (offset(i) < cells_begin || offset(i) + kCellHeaderBytes > contents_bytes) return false;
    if (offset(i) + cell_bytes(i) - sizeof(uint16_t) > contents_bytes) return false;
    if (i > 0 && key(i - 1) >= key(i)) return false;
    if (level() > 0 && (cell(i).overflows || cell(i).value.size() != sizeof(PageId))) return false;
    used_bytes += cell_bytes(i);
  }
  if (level() > 0 && (count() == 0 || !key(0).empty())) return false;
  return used_bytes + free_bytes() == Capacity(contents_bytes);
}

void NodeEditor::Reset(int level) {
  set_header({.level = static_cast<uint16_t>(level),
              .cells_begin = static_cast<uint16_t>(bytes_.size()),
              .free_bytes = static_cast<uint16_t>(Capacity(bytes_.size()))});
}

void NodeEditor::Compact() {
  const std::string copy(bytes_.data(), bytes_.size());
  const Node old(copy.data());
  Header changed = header();
  changed.cells_begin = bytes_.size();
  for (int i = 0; i < changed.count; ++i) {
    const size_t size = old.cell_bytes(i) - sizeof(uint16_t);
    changed.cells_begin -= size;
    std::memcpy(&bytes_[changed.cells_begin], &copy[offset(i)], size);
    rigor::Store(&bytes_[OffsetPosition(i)], changed.cells_begin);
  }
  set_header(changed);
}

void NodeEditor::Place(int index, const Cell& cell) {
  const size_t size = CellBytes(cell.key.size(), cell.value.size());
  RIGOR_CHECK(size <= free_bytes());
  if (OffsetPosition(count()) + size > header().cells_begin) Compact();
  Header changed = header();
  changed.cells_begin -= size - sizeof(uint16_t);
  changed.free_bytes -= size;

  char* const to = &bytes_[changed.cells_begin];
  rigor::Store<uint16_t>(to, cell.key.size());
  rigor::Store<uint16_t>(to + sizeof(uint16_t), cell.value.size() | (cell.overflows ? kOverflowFlag : 0));
  CopyBytes(cell.value, CopyBytes(cell.key, to + kCellHeaderBytes));

  char* const offsets = &bytes_[OffsetPosition(index)];
  std::memmove(offsets + sizeof(uint16_t), offsets, (changed.count - index) * sizeof(uint16_t));
  rigor::Store(offsets, changed.cells_begin);
  ++changed.count;
  set_header(changed);
}

void NodeEditor::Insert(int index, const Cell& cell) {
  Place(index, cell);
  Header changed = header();
  changed.next_insert = index + 1;
  set_header(changed);
}

void NodeEditor::Replace(int index, const Cell& cell) {
  const Cell old = this->cell(index);
  if (old.value.size() == cell.value.size() && old.overflows == cell.overflows) {
    CopyBytes(cell.value, mutable_value(index).data());
    return;
  }
  Erase(index);
  Place(index, cell);
}

void NodeEditor::Erase(int index) {
  Header changed = header();
  changed.free_bytes += cell_bytes(index);
  --changed.count;
  char* const offsets = &bytes_[OffsetPosition(index)];
  std::memmove(offsets, offsets + sizeof(uint16_t), (changed.count - index) * sizeof(uint16_t));
  set_header(changed);
}

void NodeEditor::AppendFrom(const Node& from, int first) {
  for (int i = first; i < from.count(); ++i) Place(count(), from.cell(i));
}

void NodeEditor::Truncate(int first) {
  while (count() > first) Erase(count() - 1);
}

std::span<char> NodeEditor::mutable_value(int index) {
  const std::string_view value = cell(index).value;
  return bytes_.subspan(value.data() - bytes_.data(), value.size());
}

void NodeEditor::InsertChild(int index, std::string_view key, PageId child) {
  Insert(index, {key, {reinterpret_cast<const char*>(&child), sizeof(child)}});
}

void NodeEditor::EraseChild(int index) {
  if (index == 0) rigor::Store(mutable_value(0).data(), child(1));
  Erase(std::max(index, 1));
}

}  // namespace rigor::storage
