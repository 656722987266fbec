#pragma once

#include <vector>

#include "engine/txn/data_folder.h"

namespace rigor::txn {

// Brings a folder that has just been opened to its committed state: redoes the log from the checkpoint's cut,
// and undoes the transactions that neither ended nor are prepared. Returns the prepared ones, for
// Writer::Resume. Throws XX001 on damage.
std::vector<TxnEntry> Recover(DataFolder& folder);

}  // namespace rigor::txn
