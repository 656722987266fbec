#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "common/file_system.h"
#include "engine/exec/context.h"

namespace rigor::session {

// Rows that can be read again by number. It keeps two blocks in memory, and the rest in a temporary file.
class RowStore {
 public:
  static constexpr size_t kBlockBytes = 64 << 10;

  RowStore(const exec::Services& services, size_t columns) : services_(services), row_(columns) {}

  void Append(const Row& row);
  // Counts from 0. Valid until the next call.
  const Row& Read(uint64_t index);

 private:
  struct Block {
    uint64_t first_row = 0;
    std::string bytes;
    std::vector<size_t> row_starts;

    bool Holds(uint64_t index) const { return index >= first_row && index - first_row < row_starts.size(); }
  };

  struct Extent {
    uint64_t first_row;
    uint64_t offset_bytes;
    size_t size_bytes;
    size_t rows;
  };

  void Spill();
  void Load(uint64_t index);

  const exec::Services& services_;
  Block last_;
  Block loaded_;
  std::vector<Extent> extents_;
  std::unique_ptr<File> file_;
  Row row_;
};

}  // namespace rigor::session
