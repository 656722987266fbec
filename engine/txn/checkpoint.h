#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/txn/data_folder.h"

namespace rigor::txn {

// What a checkpoint stores besides the trees.
struct CheckpointContents {
  // Empty bytes stand for a new folder. Throws 55000 for a newer format, and XX001.
  static CheckpointContents Decode(std::string_view bytes);
  std::string Encode() const;

  uint64_t next_txn = 1;
  uint64_t next_tree = Raw(kCounterTree) + 1;
  std::vector<Progress> unfinished;
  std::vector<Progress> to_purge;
};

// Takes a checkpoint, blocking the thread, and recycles the log that is no longer needed. One at a time.
// Returns the place from which recovery would now redo. Throws 53100 or 58030.
Lsn TakeCheckpoint(DataFolder& folder);

}  // namespace rigor::txn
