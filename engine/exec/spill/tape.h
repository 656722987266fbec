#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/file_system.h"
#include "engine/exec/context.h"

// Where a step of a plan puts what does not fit into work_mem.
namespace rigor::exec {

// One step of a plan may write this much, and hold this much that cannot be written. More fails with 53200.
inline constexpr uint64_t kMaxSpilledBytes = uint64_t{32} << 30;
inline constexpr size_t kMaxUnspillableBytes = size_t{512} << 20;

// Throws past kMaxUnspillableBytes. `what` completes "... needs more than 512 MB".
void CheckUnspillable(size_t bytes, std::string_view what);

size_t MemoryOf(std::span<const Value> row);
void AppendRow(std::string& out, std::span<const Value> row);
void ReadRow(std::string_view& bytes, std::span<Value> row);

// Empties a string or a vector. A small one keeps its memory for the next run of the statement.
template <typename Container>
void Recycle(Container& container) {
  constexpr size_t kMaxKeptBytes = 16 << 10;
  if (container.capacity() * sizeof(typename Container::value_type) > kMaxKeptBytes) {
    Container().swap(container);
  } else {
    container.clear();
  }
}

// Blocks of bytes in a temporary file, which is opened by the first of them.
class SpillFile {
 public:
  struct Extent {
    uint64_t offset_bytes = 0;
    size_t size_bytes = 0;
  };

  Extent Append(const Context& context, std::string_view bytes);
  void Read(Extent extent, std::string& into) const;
  void Clear();

  uint64_t size_bytes() const { return size_bytes_; }

 private:
  std::unique_ptr<File> file_;
  uint64_t size_bytes_ = 0;
};

// Records that are written once, and then read in order any number of times. Many tapes share one file.
class Tape {
 public:
  static constexpr size_t kBlockBytes = 32 << 10;

  Tape(const Context& context, SpillFile& file) : context_(&context), file_(&file) {}

  void Append(std::string_view record);
  void Append(std::span<const Value> row);
  // Ends the writing. Call it before reading.
  void Rewind();
  // The record is valid until the next call, or until the tape is moved.
  bool Next(std::string_view& record);
  bool Next(std::span<Value> row);

  uint64_t size() const { return size_; }

 private:
  void Flush();

  const Context* context_;
  SpillFile* file_;
  std::vector<SpillFile::Extent> extents_;
  std::string block_;
  std::string record_;
  uint64_t size_ = 0;
  bool writing_ = true;
  size_t next_extent_ = 0;
  size_t position_ = 0;  // In `block_`.
};

// Splits rows among tapes by their hashes. Each level of splitting looks at other bits.
class Partitions {
 public:
  static constexpr size_t kCount = 32;
  static constexpr int kMaxLevel = 5;

  bool empty() const { return tapes_.empty(); }
  void Open(const Context& context, SpillFile& file, int level);
  void Append(uint64_t hash, std::span<const Value> row) { tapes_[(hash >> shift_) % kCount].Append(row); }
  // Leaves this empty. The tapes are ready for reading.
  std::vector<Tape> Take();
  void Clear() { tapes_.clear(); }

 private:
  std::vector<Tape> tapes_;
  int shift_ = 0;
};

}  // namespace rigor::exec
