#include "storage/entry_batch.h"

#include <bit>
#include <cstring>
#include <functional>

#include "storage/node.h"
#include "storage/overflow.h"

namespace rigor::storage {
namespace {

constexpr size_t kMaxBatchOverflowBytes = 256 << 10;

}  // namespace

std::string_view EntryBatch::Preserve(std::string_view key) {
  const std::less<const char*> before;
  if (before(key.data(), bytes_.get()) || !before(key.data(), bytes_.get() + capacity_bytes_)) return key;
  return seek_key_.assign(key);
}

char* EntryBatch::ReserveBytes(size_t bytes) {
  if (bytes > capacity_bytes_) {
    bytes_ = std::make_unique_for_overwrite<char[]>(std::bit_ceil(bytes));
    capacity_bytes_ = std::bit_ceil(bytes);
  }
  return bytes_.get();
}

void EntryBatch::Fill(const Node& leaf, size_t contents_bytes, CellRange range, ValueReader& values) {
  clear();
  if (range.count == 0) return;
  if (entries_.size() < range.count) entries_.resize(range.count);
  // One sequential copy of the page costs about as much as picking a third of its cells out of it.
  const bool many = 3 * range.count >= static_cast<size_t>(leaf.count());
  if (many ? CopyPage(leaf, contents_bytes, range) : CopyCells(leaf, range)) {
    ReadOverflowValues(leaf, range, values);
  } else {
    size_ = range.count;
  }
}

bool EntryBatch::CopyPage(const Node& leaf, size_t contents_bytes, CellRange range) {
  const std::string_view cells = leaf.cell_area(contents_bytes);
  char* const copy = ReserveBytes(cells.size());
  std::memcpy(copy, cells.data(), cells.size());
  Entry* const entries = entries_.data();
  bool overflows = false;
  for (size_t i = 0; i < range.count; ++i) {
    const Cell cell = leaf.cell(range.index(i));
    const char* const key = copy + (cell.key.data() - cells.data());
    entries[i] = {key, key + cell.key.size(), static_cast<uint32_t>(cell.key.size()),
                  static_cast<uint32_t>(cell.value.size())};
    overflows |= cell.overflows;
  }
  return overflows;
}

bool EntryBatch::CopyCells(const Node& leaf, CellRange range) {
  size_t bytes = 0;
  for (size_t i = 0; i < range.count; ++i) bytes += leaf.cell_bytes(range.index(i));
  char* to = ReserveBytes(bytes);
  bool overflows = false;
  for (size_t i = 0; i < range.count; ++i) {
    const Cell cell = leaf.cell(range.index(i));
    entries_[i] = {to, to + cell.key.size(), static_cast<uint32_t>(cell.key.size()),
                   static_cast<uint32_t>(cell.value.size())};
    // A cell's value follows its key.
    to = CopyBytes({cell.key.data(), cell.key.size() + cell.value.size()}, to);
    overflows |= cell.overflows;
  }
  return overflows;
}

void EntryBatch::ReadOverflowValues(const Node& leaf, CellRange range, ValueReader& values) {
  for (size_t bytes = 0; size_ < range.count && bytes < kMaxBatchOverflowBytes; ++size_) {
    const Cell cell = leaf.cell(range.index(size_));
    if (!cell.overflows) continue;
    if (!values.Read(cell)) return;
    // The value is too long to lie inside the string object, so it stays put when the vector grows.
    const std::string& value = overflow_values_.emplace_back(values.TakeValue());
    entries_[size_].value = value.data();
    entries_[size_].value_bytes = value.size();
    bytes += value.size();
  }
}

}  // namespace rigor::storage
