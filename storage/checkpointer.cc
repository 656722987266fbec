#include "storage/checkpointer.h"

#include <utility>

#include "common/check.h"

namespace rigor::storage {

void Checkpointer::Cut(Manifest manifest) {
  if (!finished_) pager_.table().AbandonSnapshot();
  finished_ = false;
  pending_.clear();
  manifest.table_blocks = pager_.table().Snapshot(pending_);

  SlotAllocator& slots = pager_.slots();
  for (const Location location : manifest_blocks_) slots.Release(location);
  manifest_blocks_.resize(CountManifestBlocks(manifest, file_.page_bytes()));
  for (Location& location : manifest_blocks_) location = slots.Allocate();
  for (PendingBlock& block : EncodeManifest(manifest, manifest_blocks_, file_.page_bytes())) {
    pending_.push_back(std::move(block));
  }
  pager_.StartNextEpoch();
}

void Checkpointer::Finish(wal::Log& log) {
  RIGOR_CHECK(!pending_.empty());
  for (PendingBlock& block : std::exchange(pending_, {})) file_.WriteBlock(block.location, block.bytes);
  pager_.WritePagesOfCut();
  log.Flush();
  file_.SwitchRoot(manifest_blocks_.front());
  finished_ = true;
  if (!file_.IsBeingBackedUp()) pager_.slots().FreeRetired();
}

}  // namespace rigor::storage
