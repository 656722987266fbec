#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "engine/exec/spill/tape.h"

namespace rigor::exec {

// Rows of one width that can be read by number, while more are added. Past work_mem they go to a file, and a
// few blocks of it are cached.
class RowBuffer {
 public:
  void Start(const Context& context, size_t width);
  void Append(std::span<const Value> row);
  // Counts from 0. Valid until the next call.
  std::span<const Value> Read(uint64_t index) {
    if (index < written_rows_) return ReadWritten(index);
    return std::span(tail_).subspan((index - written_rows_) * width_, width_);
  }
  void Clear();

  uint64_t size() const { return size_; }
  uint64_t spilled_bytes() const { return file_.size_bytes(); }

 private:
  struct Block {
    uint64_t first_row = 0;
    size_t rows = 0;
    SpillFile::Extent extent;
  };

  struct CachedBlock {
    Block block;
    std::vector<Value> values;
    uint64_t last_use = 0;
  };

  void WriteTail();
  std::span<const Value> ReadWritten(uint64_t index);

  const Context* context_ = nullptr;
  size_t width_ = 0;
  uint64_t size_ = 0;

  std::vector<Value> tail_;  // The rows after those that are written.
  size_t tail_bytes_ = 0;

  SpillFile file_;
  uint64_t written_rows_ = 0;
  std::vector<Block> blocks_;
  std::vector<CachedBlock> cache_;
  uint64_t uses_ = 0;
  std::string bytes_;
};

}  // namespace rigor::exec
