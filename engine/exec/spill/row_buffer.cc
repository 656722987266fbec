#include "engine/exec/spill/row_buffer.h"

#include <algorithm>

namespace rigor::exec {
namespace {

constexpr size_t kRowBlockBytes = 64 << 10;  // In memory.
// Enough for a window, which reads at its current row and at each end of its frame.
constexpr size_t kCachedBlocks = 8;

}  // namespace

void RowBuffer::Start(const Context& context, size_t width) {
  Clear();
  context_ = &context;
  width_ = width;
}

void RowBuffer::Clear() {
  size_ = 0;
  Recycle(tail_);
  tail_bytes_ = 0;
  if (written_rows_ == 0 && file_.size_bytes() == 0) return;
  file_.Clear();
  written_rows_ = 0;
  Recycle(blocks_);
  cache_.clear();
  Recycle(bytes_);
}

void RowBuffer::Append(std::span<const Value> row) {
  if (tail_bytes_ > context_->work_mem_bytes) WriteTail();
  tail_.insert(tail_.end(), row.begin(), row.end());
  tail_bytes_ += MemoryOf(row);
  ++size_;
}

void RowBuffer::WriteTail() {
  for (std::span<const Value> rest = tail_; !rest.empty();) {
    Block block{.first_row = written_rows_};
    bytes_.clear();
    for (size_t memory = 0; memory < kRowBlockBytes && !rest.empty(); rest = rest.subspan(width_)) {
      AppendRow(bytes_, rest.first(width_));
      memory += MemoryOf(rest.first(width_));
      ++block.rows;
    }
    block.extent = file_.Append(*context_, bytes_);
    blocks_.push_back(block);
    written_rows_ += block.rows;
  }
  tail_.clear();
  tail_bytes_ = 0;
}

std::span<const Value> RowBuffer::ReadWritten(uint64_t index) {
  auto cached = std::ranges::find_if(
      cache_, [&](const CachedBlock& entry) { return index - entry.block.first_row < entry.block.rows; });
  if (cached == cache_.end()) {
    if (cache_.size() < kCachedBlocks) cache_.emplace_back();
    cached = std::ranges::min_element(cache_, {}, &CachedBlock::last_use);
    cached->block = *std::prev(std::ranges::upper_bound(blocks_, index, {}, &Block::first_row));
    file_.Read(cached->block.extent, bytes_);
    cached->values.resize(cached->block.rows * width_);
    std::string_view bytes = bytes_;
    ReadRow(bytes, cached->values);
  }
  cached->last_use = ++uses_;
  return std::span(cached->values).subspan((index - cached->block.first_row) * width_, width_);
}

}  // namespace rigor::exec
