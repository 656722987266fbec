#include "engine/table/write/row_keys.h"

#include "common/check.h"
#include "engine/table/parts.h"

namespace rigor::table {
namespace {

int64_t NewRowId(TableState& state) {
  if (state.next_row_id == 0) {
    int64_t next = 1;
    state.rows->Visit({.direction = storage::Direction::kBackward},
                      [&](std::string_view key, std::string_view) {
                        next = ReadKey(key).integer() + 1;
                        return false;
                      });
    int64_t unset = 0;
    state.next_row_id.compare_exchange_strong(unset, next);
  }
  return state.next_row_id++;
}

}  // namespace

void AppendRowKey(const Table& table, std::span<const Value> row, std::string_view old_key,
                  std::string& key) {
  const Index& primary = table.parts().primary();
  if (!table.layout().primary_key.empty()) {
    RIGOR_CHECK(primary.AppendParts(row, key));
    primary.CheckKeySize(key);
  } else if (!old_key.empty()) {
    key += old_key;
  } else {
    AppendKey(key, Value::Int(NewRowId(*table.parts().state)));
  }
}

}  // namespace rigor::table
