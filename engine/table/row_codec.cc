#include "engine/table/row_codec.h"

#include <algorithm>

namespace rigor::table {

void DecodeRow(const TableLayout& layout, std::string_view payload, std::span<Value> row) {
  for (size_t column = 0; column < layout.columns.size(); ++column) {
    if (payload.empty()) {
      row[column] = layout.columns[column].missing;
    } else {
      ReadStored(payload, row[column]);
    }
  }
}

std::string_view FindColumn(std::string_view payload, int column) {
  for (int position = 0; position < column && !payload.empty(); ++position) SkipStored(payload);
  std::string_view rest = payload;
  if (!rest.empty()) SkipStored(rest);
  return payload.substr(0, payload.size() - rest.size());
}

void AddPositions(std::vector<int>& positions, std::span<const int> more) {
  positions.insert(positions.end(), more.begin(), more.end());
  std::ranges::sort(positions);
  positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
}

}  // namespace rigor::table
