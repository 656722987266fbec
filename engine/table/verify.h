#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/table/table.h"
#include "engine/table/table_store.h"

namespace rigor::table {

struct TableReport {
  uint64_t row_count = 0;
  std::vector<std::string> faults;
};

// Checks that each committed row lies under its key, that each index has just the entries that the rows call
// for, and that unique ones have no duplicate. Takes no lock, so nothing may be writing. Throws XX001.
TableReport VerifyTable(TableStore& store, const Table& table);

}  // namespace rigor::table
