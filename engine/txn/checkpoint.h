#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/txn/data_folder.h"

namespace rigor::txn {

// Of a checkpoint's state, and of all that the log after it and the trees may hold.
inline constexpr uint64_t kFormatVersion = 2;

// What a checkpoint stores besides the trees.
struct CheckpointContents {
  // Empty bytes stand for a new folder. Throws 55000 for a newer format, and XX001.
  static CheckpointContents Decode(std::string_view bytes);

  uint64_t version = kFormatVersion;
  uint64_t next_txn = 1;
  uint64_t next_tree = Raw(kCounterTree) + 1;
  std::vector<TxnEntry> unfinished;
  std::vector<TxnEntry> to_purge;
};

struct CheckpointResult {
  Lsn redo = Lsn::kNone;           // From where recovery would now redo.
  Lsn oldest_needed = Lsn::kNone;  // The log before this has been let go.
};

// Takes a checkpoint and recycles the log that is no longer needed. Blocks the thread, also for one that is
// under way. Requires that no latch is held. Throws 53100 or 58030.
CheckpointResult TakeCheckpoint(DataFolder& folder);

// For work that goes on when the disk is full. Each page that it changes leaves a slot behind which only a
// checkpoint frees, and it would use up the room held back long before the background took one.
class FullDiskCheckpointer {
 public:
  explicit FullDiskCheckpointer(DataFolder& folder) : folder_(folder) {}

  // Call between changes. Cheap, and never throws.
  void CheckpointIfNeeded();

 private:
  DataFolder& folder_;
  bool failed_ = false;
};

}  // namespace rigor::txn
