#include "engine/table/verify.h"

#include <utility>

#include "common/error.h"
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
    return std::move(report_);
  }

 private:
  void VisitCommitted(const Index& index, TableStore::EntryVisitor visit) {
    std::string buffer;
    index.entries().Visit({}, [&](std::string_view key, std::string_view value) {
      txn::Version version = txn::Version::Of(value);
      while (version.header && folder_.txn_table().Lookup(version.header->writer).active) {
        folder_.StepBack(version, buffer);
      }
      if (version.live()) visit(key, version.payload);
      return true;
    });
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
    VisitCommitted(primary, [&](std::string_view row_key, std::string_view payload) {
      ++report_.row_count;
      DecodeRow(table_.layout(), payload, row);
      key.clear();
      primary.AppendParts(row, key);
      if (!primary.layout().parts.empty() && key != row_key) ++misplaced;
      for (size_t i = 0; i < indexes.size(); ++i) {
        if (indexes[i].KeyOf(row, row_key, key)) expected[i].Add(key);
      }
    });
    Report(primary, misplaced, "rows under a key that is not theirs");
    return expected;
  }

  static bool MustBeUnique(const IndexLayout& layout, std::string_view parts) {
    if (layout.uniqueness == Uniqueness::kNone) return false;
    for (const KeyPart& part : layout.parts) {
      if (ReadKey(parts, part.order).is_null() && layout.nulls_distinct) return false;
    }
    return true;
  }

  void CheckIndex(const Index& index, KeySetDigest expected) {
    KeySetDigest found;
    std::string previous_parts;
    uint64_t duplicates = 0;
    VisitCommitted(index, [&](std::string_view key, std::string_view /*payload*/) {
      found.Add(key);
      const std::string_view parts = key.substr(0, key.size() - index.RowKeyOf(key).size());
      if (parts == previous_parts && MustBeUnique(index.layout(), parts)) ++duplicates;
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
  TableReport report_;
};

}  // namespace

TableReport VerifyTable(TableStore& store, const Table& table) {
  return TableVerifier(store.parts().folder, table).Run();
}

}  // namespace rigor::table
