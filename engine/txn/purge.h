#pragma once

#include <cstddef>

#include "engine/txn/data_folder.h"

namespace rigor::txn {

// Forgets the commits that no snapshot needs to look up. Then it looks at up to `max_records` records of
// those that every snapshot sees: it erases the entries that they deleted, unless written since, and frees
// the trees that they dropped. Returns whether there is more to do. Blocks the thread. One at a time.
bool Purge(DataFolder& folder, size_t max_records);

// Flushes the log, since only durable commits are purged, and does all that can be done.
void PurgeAll(DataFolder& folder);

}  // namespace rigor::txn
