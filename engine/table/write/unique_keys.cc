#include "engine/table/write/unique_keys.h"

namespace rigor::table {

std::optional<Occupant> FindOccupant(TxnState& txn, const Index& index, std::string_view value,
                                     std::string_view except) {
  std::optional<Occupant> occupant;
  const auto consider = [&](std::string_view row_key, std::string_view stored) {
    const txn::Header header = txn::Header::Read(stored);
    const bool changing = txn.NoteExistence(header);
    if (!header.deleted && row_key != except) occupant = {std::string(row_key), changing};
  };
  if (index.is_primary()) {
    index.entries().Get(value, [&](std::string_view stored) { consider(value, stored); });
    return occupant;
  }
  index.entries().Visit({value}, [&](std::string_view key, std::string_view stored) {
    if (!key.starts_with(value)) return false;
    consider(key.substr(value.size()), stored);
    return !occupant;
  });
  return occupant;
}

bool Table::LockReferenced(const Statement& statement, int position, std::span<const Value> values) const {
  TxnState& txn = statement.transaction().state();
  const Index& index = parts_->index(position);
  std::string value;
  index.AppendValues(values, value);
  TableUse& use = txn.Use(*this);
  use.Prepare(lock::Mode::kKeyShare);
  use.Lock(index, value, lock::Mode::kKeyShare);
  return FindOccupant(txn, index, value).has_value();
}

// The write that made the duplicate holds the value's lock.
bool Table::HasDuplicate(const Statement& statement, int position, std::span<const Value> row) const {
  TxnState& txn = statement.transaction().state();
  const Index& index = parts_->index(position);
  std::string value;
  index.AppendParts(row, value);
  const std::optional<Occupant> first = FindOccupant(txn, index, value);
  return first && FindOccupant(txn, index, value, first->row_key);
}

bool Table::ShareKey(int position, std::span<const Value> first, std::span<const Value> second) const {
  const Index& index = parts_->index(position);
  if (!index.Includes(first) || !index.Includes(second)) return false;
  std::string first_value;
  std::string second_value;
  index.AppendParts(first, first_value);
  index.AppendParts(second, second_value);
  return first_value == second_value;
}

}  // namespace rigor::table
