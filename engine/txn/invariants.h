#pragma once

#include <string>
#include <vector>

#include "engine/txn/data_folder.h"

namespace rigor::txn {

// Returns what breaks the invariants of README.md that can be seen at rest. Reads every tree, and passes over
// what a damaged page hides: Store::Check reports that. Requires that nothing else uses the folder meanwhile.
std::vector<std::string> CheckInvariants(DataFolder& folder);

}  // namespace rigor::txn
