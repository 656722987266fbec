#include "engine/lock/row_condition.h"

namespace rigor::lock {

bool MayMatchWritten(const RowCondition& condition, std::span<const Value> row,
                     std::span<const int> unknown) {
  absl::InlinedVector<int, 4> all(unknown.begin(), unknown.end());
  for (size_t column = 0; column < row.size(); ++column) {
    if (row[column].is_unread()) all.push_back(static_cast<int>(column));
  }
  return all.empty() ? condition.Matches(row) : condition.MayMatch(row, all);
}

}  // namespace rigor::lock
