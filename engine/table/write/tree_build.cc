// Fills a new tree from sorted entries.
#include <utility>

#include "engine/table/row_codec.h"
#include "engine/table/txn_state.h"
#include "engine/table/write/row_keys.h"

namespace rigor::table {
namespace {

// Hands entries to the tree some leaves at a time.
class TreeBuilder {
 public:
  TreeBuilder(TxnState& txn, const Index& index) : txn_(txn), index_(index) {}

  void Add(std::string_view key, std::string_view payload) {
    AppendSized(batch_, key);
    AppendSized(batch_, payload);
    ++count_;
    if (batch_.size() >= kBatchBytes) Flush();
  }

  void Flush() {
    if (count_ == 0) return;
    txn_.waiter->Tick(UINT32_MAX);
    txn_.Reserve(std::exchange(count_, 0), batch_.size());
    txn_.writer.Load(index_.entries(), batch_);
    batch_.clear();
  }

  // Adds all that `sorter` has, unless one entry duplicates the one before. Then it returns that one's row
  // key or, for the table's own tree, its row.
  std::optional<std::string> AddSorted(EntrySorter& sorter) {
    sorter.Sort();
    const bool unique = index_.layout().uniqueness != Uniqueness::kNone;
    std::string last_parts;
    for (std::string_view key, payload; sorter.Next(key, payload);) {
      if (unique) {
        const std::string_view row_key = index_.is_primary() ? "" : index_.RowKeyOf(key);
        const std::string_view parts = key.substr(0, key.size() - row_key.size());
        if (parts == last_parts && index_.MustBeUnique(parts))
          return std::string(index_.is_primary() ? payload : row_key);
        last_parts = parts;
      }
      Add(key, payload);
    }
    Flush();
    return std::nullopt;
  }

 private:
  static constexpr size_t kBatchBytes = 64 << 10;

  TxnState& txn_;
  const Index& index_;
  std::string batch_;
  size_t count_ = 0;
};

}  // namespace

std::optional<Row> Table::BuildIndex(Transaction& transaction, int position, EntrySorter& sorter) const {
  const Index& index = parts_->index(position);
  std::vector<int> columns = index.KeyColumns();
  AddPositions(columns, index.layout().included);

  const StatementView latest(transaction, StatementKind::kConstraint);
  Cursor cursor(latest, *this, {.columns = columns});
  cursor.Seek({});
  Row row(layout_.columns.size());
  for (std::string key; cursor.Next(row);) {
    if (!index.KeyOf(row, cursor.row_key(), key)) continue;
    index.CheckKeySize(key);
    sorter.Add(key, index.PayloadOf(row, key.size()));
  }
  const std::optional<std::string> duplicate = TreeBuilder(transaction.state(), index).AddSorted(sorter);
  if (!duplicate) return std::nullopt;
  cursor.SeekRow(*duplicate);
  cursor.Next(row);
  return index.PartValues(row);
}

std::optional<Row> Table::Load(Transaction& transaction, absl::FunctionRef<const Row*()> next_row,
                               EntrySorter& sorter) const {
  TxnState& txn = transaction.state();
  const Index& primary = parts_->primary();
  TreeBuilder builder(txn, primary);
  RowEncoder encoder(txn, parts_->state->large_values);
  const bool has_hidden_ids = layout_.primary_key.empty();  // They ascend by themselves.
  std::string key;
  std::string payload;
  while (const Row* row = next_row()) {
    key.clear();
    AppendRowKey(*this, *row, {}, key);
    encoder.Encode(*row, {}, payload);
    encoder.Finish();
    has_hidden_ids ? builder.Add(key, payload) : sorter.Add(key, payload);
  }
  const std::optional<std::string> duplicate = builder.AddSorted(sorter);
  if (!duplicate) return std::nullopt;
  Row row(layout_.columns.size());
  DecodeRow(layout_, *duplicate, row);
  parts_->state->large_values.Read(row, layout_.primary_key, txn.AsReader());
  return primary.PartValues(row);
}

}  // namespace rigor::table
