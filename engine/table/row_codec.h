#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/table/layout.h"

// A stored row is its values' stored forms, one after another. Columns added since it was written are absent.
namespace rigor::table {

// A value that is stored apart comes back as Value::Unread. See LargeValues.
void DecodeRow(const TableLayout& layout, std::string_view payload, std::span<Value> row);
// `columns` is ascending.
inline void DecodeColumns(const TableLayout& layout, std::string_view payload, std::span<const int> columns,
                          std::span<Value> row) {
  for (size_t i = ReadSomeStored(payload, columns, row); i < columns.size(); ++i) {
    row[columns[i]] = layout.columns[columns[i]].missing;
  }
}

// The bytes of one column within `payload`; empty if it is absent.
std::string_view FindColumn(std::string_view payload, int column);

// Keeps `positions` ascending, with each once.
void AddPositions(std::vector<int>& positions, std::span<const int> more);

}  // namespace rigor::table
