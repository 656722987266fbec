#pragma once

#include <span>
#include <string>
#include <string_view>

#include "engine/table/table.h"

namespace rigor::table {

// Appends the key of a row that is about to be written: its primary key or, if the table has none, its hidden
// id. `old_key` is empty for a new row. Throws 54000 if the key is too long.
void AppendRowKey(const Table& table, std::span<const Value> row, std::string_view old_key, std::string& key);

}  // namespace rigor::table
