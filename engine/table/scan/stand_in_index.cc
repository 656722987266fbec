#include "engine/table/scan/stand_in_index.h"

#include <algorithm>

namespace rigor::table {

std::vector<std::string> ComputeIndexKeys(const Statement& statement, const Table& table, const Index& index,
                                          const lock::Span& span, bool backward) {
  const auto earlier = [&](const std::string& left, const std::string& right) {
    return backward ? right < left : left < right;
  };
  std::vector<std::string> keys;  // A heap, with the latest on top.
  Cursor cursor(statement, table, {.all_columns = true});
  cursor.Seek({});
  Row row(table.layout().columns.size());
  std::string key;
  while (cursor.Next(row)) {
    if (!index.KeyOf(row, cursor.row_key(), key) || !span.Contains(key)) continue;
    keys.push_back(key);
    std::ranges::push_heap(keys, earlier);
    if (keys.size() > kStandInKeysPerPass) {
      std::ranges::pop_heap(keys, earlier);
      keys.pop_back();
    }
  }
  std::ranges::sort_heap(keys, earlier);
  std::ranges::reverse(keys);
  return keys;
}

}  // namespace rigor::table
