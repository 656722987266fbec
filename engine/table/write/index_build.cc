#include <algorithm>

#include "engine/table/row_codec.h"
#include "engine/table/write/unique_keys.h"

namespace rigor::table {
namespace {

// Entries are sorted a run at a time, which bounds memory and still touches each leaf once a run.
constexpr size_t kMaxRunBytes = 16 << 20;

class IndexBuilder {
 public:
  IndexBuilder(TxnState& txn, const Index& index) : txn_(txn), index_(index) {}

  bool full() const { return bytes_.size() + run_.size() * sizeof(RunEntry) >= kMaxRunBytes; }

  void Add(std::span<const Value> row, std::string_view row_key) {
    if (!index_.Includes(row)) return;
    const size_t begin = bytes_.size();
    const bool complete = index_.AppendParts(row, bytes_);
    const bool unique =
        index_.layout().uniqueness != Uniqueness::kNone && (complete || !index_.layout().nulls_distinct);
    const size_t value_bytes = unique ? bytes_.size() - begin : 0;
    bytes_ += row_key;
    index_.CheckKeySize(std::string_view(bytes_).substr(begin));
    run_.push_back({static_cast<uint32_t>(begin), static_cast<uint16_t>(bytes_.size() - begin),
                    static_cast<uint16_t>(value_bytes)});
  }

  // Returns the key of a row that duplicates another, if it finds one.
  std::optional<std::string> WriteRun() {
    std::ranges::sort(run_, {}, [&](const RunEntry& entry) { return KeyOf(entry); });
    for (const RunEntry& entry : run_) {
      txn_.waiter->Tick();
      const std::string_view key = KeyOf(entry);
      if (entry.value_bytes != 0 && FindOccupant(txn_, index_, key.substr(0, entry.value_bytes))) {
        return std::string(key.substr(entry.value_bytes));
      }
      txn_.Reserve(1, key.size());
      txn_.writer.Write(index_.entries(), key, "");
    }
    run_.clear();
    bytes_.clear();
    return std::nullopt;
  }

 private:
  struct RunEntry {
    uint32_t begin;
    uint16_t key_bytes;
    uint16_t value_bytes;  // 0 unless it must be unique.
  };

  std::string_view KeyOf(const RunEntry& entry) const {
    return {bytes_.data() + entry.begin, entry.key_bytes};
  }

  TxnState& txn_;
  const Index& index_;
  std::string bytes_;
  std::vector<RunEntry> run_;
};

}  // namespace

std::optional<Row> Table::BuildIndex(const StatementView& statement, int position) const {
  Transaction& transaction = statement.transaction();
  const Index& index = parts_->index(position);
  IndexBuilder builder(transaction.state(), index);
  const StatementView latest(transaction, StatementKind::kConstraint);
  Cursor cursor(latest, *this, {.all_columns = true});
  cursor.Seek({});
  Row row(layout_.columns.size());
  for (bool more = true; more;) {
    while (!builder.full() && (more = cursor.Next(row))) builder.Add(row, cursor.row_key());
    if (const std::optional<std::string> duplicate = builder.WriteRun()) {
      cursor.SeekRow(*duplicate);
      cursor.Next(row);
      return index.PartValues(row);
    }
  }
  return std::nullopt;
}

}  // namespace rigor::table
