#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/exec/spill/key_table.h"
#include "engine/exec/spill/tape.h"

namespace rigor::exec {

// A set of rows of one width that can be searched while it grows. NULL equals NULL.
//
// New rows go into a hash table. When that is full, they are written to a file as a *run*, sorted by hash, so
// that a search reads one block of each run. Runs of like size are merged, which keeps their number
// logarithmic. A Bloom filter of work_mem bytes answers most searches for an absent row without any read.
class RowSet {
 public:
  explicit RowSet(size_t width) : recent_(width), row_(width) {}

  bool Contains(std::span<const Value> row) { return Contains(row, HashRow(row)); }
  // Returns whether the row was absent.
  bool AddIfAbsent(const Context& context, std::span<const Value> row);
  // Visits the rows in no particular order, until `visit` returns false. `visit` must not use this set.
  void ForEach(absl::FunctionRef<bool(std::span<const Value>)> visit);
  void Clear();

  uint64_t spilled_bytes() const;

 private:
  struct Record {
    uint64_t hash = 0;
    std::string_view row;
  };

  // Records with one hash lie in one block.
  struct Run {
    struct Block {
      uint64_t first_hash = 0;
      SpillFile::Extent extent;
    };
    SpillFile file;
    std::vector<Block> blocks;
  };

  class RunReader;
  class RunWriter;

  bool Contains(std::span<const Value> row, uint64_t hash);
  bool RunContains(const Run& run, std::span<const Value> row, uint64_t hash);
  void WriteRecent(const Context& context);
  void MergeLastRuns(const Context& context);

  KeyTable recent_;
  std::vector<Run> runs_;         // Largest first.
  std::vector<uint64_t> filter_;  // Covers the runs.
  std::string block_;
  Row row_;
};

}  // namespace rigor::exec
