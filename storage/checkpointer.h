#pragma once

#include <vector>

#include "storage/data_file.h"
#include "storage/manifest.h"
#include "storage/pager.h"
#include "wal/log.h"

namespace rigor::storage {

// Takes checkpoints, one at a time: Cut, then Finish.
class Checkpointer {
 public:
  Checkpointer(DataFile& file, Pager& pager, std::vector<Location> manifest_blocks)
      : file_(file), pager_(pager), manifest_blocks_(std::move(manifest_blocks)) {}

  // Requires the cut gate, held for writing. Fills in the manifest's table blocks. Does no I/O.
  void Cut(Manifest manifest);
  void Finish(wal::Log& log);

  const std::vector<Location>& manifest_blocks() const { return manifest_blocks_; }

 private:
  DataFile& file_;
  Pager& pager_;
  std::vector<Location> manifest_blocks_;  // Of the last cut.
  std::vector<PendingBlock> pending_;
  bool finished_ = true;
};

}  // namespace rigor::storage
