#include "engine/table/verify.h"

#include <utility>

#include "common/error.h"
#include "common/thread_waiter.h"
#include "engine/table/parts.h"
#include "engine/table/row_codec.h"
#include "wal/checksum.h"

namespace rigor::table {
namespace {

// Stands for a set of keys whatever their order, so that no tree has to be sorted or searched.
struct KeySetDigest {
  void Add(std::string_view key) {
    ++count;
    sum += wal::Checksum(key);
  }
  bool operator==(const KeySetDigest&) const = default;

  uint64_t count = 0;
  uint64_t sum = 0;
};

class TableVerifier {
 public:
  TableVerifier(txn::DataFolder& folder, const Table& table) : folder_(folder), table_(table) {}

  TableReport Run() && {
    const std::span<const Index> indexes = table_.parts().secondary();
    const std::vector<KeySetDigest> expected = ReadRows();
    for (size_t i = 0; i < indexes.size(); ++i) CheckIndex(indexes[i], expected[i]);
    CheckForLeakedChunks();
    return std::move(report_);
  }

 private:
  // It holds no latch while `visit` runs.
  void VisitCommitted(const storage::BTree& tree, TableStore::EntryVisitor visit) {
    constexpr size_t kEntriesPerCopy = 512;
    storage::EntryBatch batch;
    std::string buffer;
    for (storage::Seek from;; from = {batch.key(batch.size() - 1), /*inclusive=*/false}) {
      const bool ended = tree.Copy(from, kEntriesPerCopy, batch, waiter_);
      for (size_t i = 0; i < batch.size(); ++i) {
        txn::Version version = txn::Version::Of(batch.value(i));
        while (version.header && folder_.txn_table().Lookup(version.header->writer).active) {
          folder_.StepBack(version, buffer);
        }
        if (version.live()) visit(batch.key(i), version.payload);
      }
      if (ended) return;
    }
  }

  // Reads them, and counts their chunks.
  void ReadLargeValues(std::span<Value> row) {
    const LargeValues& large_values = table_.parts().state->large_values;
    for (Value& value : row) {
      if (!value.is_unread()) continue;
      chunks_in_use_ += LargeValues::CountChunks(value.large_value());
      if (!large_values.TryRead(value, {waiter_})) throw large_values.Lost();
    }
  }

  void CheckForLeakedChunks() {
    const storage::TreeHandle annex = folder_.store().FindTree(txn::AnnexOf(table_.layout().tree));
    uint64_t chunks = 0;
    if (annex != nullptr) VisitCommitted(*annex, [&](std::string_view, std::string_view) { ++chunks; });
    Report(table_.parts().primary(), chunks - std::min(chunks, chunks_in_use_),
           "chunks of large values that belong to no row");
  }

  bool HasRightPayload(const Index& index, std::string_view key, std::span<const Value> row) {
    std::string stored;
    // A missing entry is reported by the digest, and an uncommitted one says nothing of the committed row.
    if (!index.entries().Get(key, stored)) return true;
    const txn::Version version = txn::Version::Of(stored);
    return version.payload.empty() || version.payload == index.PayloadOf(row, key.size()) ||
           folder_.txn_table().Lookup(version.header->writer).active;
  }

  void Report(const Index& index, uint64_t count, std::string_view what) {
    if (count > 0)
      report_.faults.push_back(fmt::format("{} has {} {}", index.entries().description(), count, what));
  }

  // Returns what each secondary index should hold.
  std::vector<KeySetDigest> ReadRows() {
    const Index& primary = table_.parts().primary();
    const std::span<const Index> indexes = table_.parts().secondary();
    std::vector<KeySetDigest> expected(indexes.size());
    Row row(table_.layout().columns.size());
    std::string key;
    uint64_t misplaced = 0;
    uint64_t outdated = 0;
    VisitCommitted(primary.entries(), [&](std::string_view row_key, std::string_view payload) {
      ++report_.row_count;
      DecodeRow(table_.layout(), payload, row);
      ReadLargeValues(row);
      key.clear();
      primary.AppendParts(row, key);
      if (!primary.layout().parts.empty() && key != row_key) ++misplaced;
      for (size_t i = 0; i < indexes.size(); ++i) {
        if (!indexes[i].KeyOf(row, row_key, key)) continue;
        expected[i].Add(key);
        if (!indexes[i].layout().included.empty() && !HasRightPayload(indexes[i], key, row)) ++outdated;
      }
    });
    Report(primary, misplaced, "rows under a key that is not theirs");
    Report(primary, outdated, "index entries whose included values are not their rows'");
    return expected;
  }

  void CheckIndex(const Index& index, KeySetDigest expected) {
    KeySetDigest found;
    std::string previous_parts;
    uint64_t duplicates = 0;
    VisitCommitted(index.entries(), [&](std::string_view key, std::string_view /*payload*/) {
      found.Add(key);
      const std::string_view parts = key.substr(0, key.size() - index.RowKeyOf(key).size());
      if (parts == previous_parts && index.MustBeUnique(parts)) ++duplicates;
      previous_parts = parts;
    });
    Report(index, duplicates, "duplicate keys");
    if (found == expected) return;
    report_.faults.push_back(
        fmt::format("{} does not agree with its table: it has {} entries, and the rows call for {}{}",
                    index.entries().description(), found.count, expected.count,
                    found.count == expected.count ? " with other keys" : ""));
  }

  txn::DataFolder& folder_;
  const Table& table_;
  ThreadWaiter waiter_;
  uint64_t chunks_in_use_ = 0;
  TableReport report_;
};

}  // namespace

TableReport VerifyTable(TableStore& store, const Table& table) {
  return TableVerifier(store.parts().folder, table).Run();
}

}  // namespace rigor::table
