#include "engine/table/write/unique_keys.h"

namespace rigor::table {

void VisitEntriesOf(TxnState& txn, const Index& index, std::string_view value,
                    absl::FunctionRef<bool(std::string_view row_key, const txn::Header&)> visit) {
  if (index.is_primary()) {
    txn::Header header;
    const auto read = [&](std::string_view stored) { header = txn::Header::Read(stored); };
    if (index.entries().Get(value, read, *txn.waiter)) visit(value, header);
    return;
  }
  constexpr size_t kMaxEntriesPerCopy = 64;
  storage::EntryBatch& batch = txn.scratch_entries;
  storage::Seek from{value};
  for (size_t wanted = 2;; wanted = kMaxEntriesPerCopy) {
    const bool ended = index.entries().Copy(from, wanted, batch, *txn.waiter);
    for (size_t i = 0; i < batch.size(); ++i) {
      const std::string_view key = batch.key(i);
      if (!key.starts_with(value) || !visit(key.substr(value.size()), txn::Header::Read(batch.value(i))))
        return;
    }
    if (ended) return;
    from = {batch.key(batch.size() - 1), /*inclusive=*/false};
  }
}

std::optional<Occupant> FindOccupant(TxnState& txn, const Index& index, std::string_view value,
                                     std::string_view except) {
  std::optional<Occupant> occupant;
  VisitEntriesOf(txn, index, value, [&](std::string_view row_key, const txn::Header& header) {
    const bool changing = txn.NoteExistence(header);
    if (!header.deleted && row_key != except) occupant = {std::string(row_key), changing};
    return !occupant;
  });
  return occupant;
}

bool Table::LockReferenced(const StatementView& statement, int position,
                           std::span<const Value> values) const {
  TxnState& txn = statement.transaction().state();
  const Index& index = parts_->index(position);
  std::string value;
  index.AppendValues(values, value);
  TableUse& use = txn.Use(*this);
  txn.turns.BeforeLocking(*this);
  use.Prepare(lock::Mode::kKeyShare);
  use.Lock(index, value, lock::Mode::kKeyShare);
  return FindOccupant(txn, index, value).has_value();
}

// The write that made the duplicate holds the value's lock.
bool Table::HasDuplicate(const StatementView& statement, int position, std::span<const Value> row) const {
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
