#pragma once

#include <string>
#include <vector>

#include "storage/btree.h"
#include "storage/page_table.h"

namespace rigor::storage {

// Reads every page of `tree`, which nobody else is using, and returns what is wrong with it. It carries on
// past a damaged page, and is safe whatever the pages hold.
std::vector<std::string> CheckTree(const BTree& tree, PageTable& table);

}  // namespace rigor::storage
