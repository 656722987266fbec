#include "engine/txn/invariants.h"

#include <absl/container/flat_hash_set.h>

#include <map>
#include <utility>

#include "common/error.h"

namespace rigor::txn {
namespace {

class InvariantChecker {
 public:
  explicit InvariantChecker(DataFolder& folder) : folder_(folder) {}

  std::vector<std::string> Run() && {
    const TxnTable::Contents contents = folder_.txn_table().Describe();
    for (const TxnEntry& txn_entry : contents.unfinished) CheckChain(txn_entry);
    ByteReader to_purge(contents.to_purge);
    for (const TxnEntry& txn_entry : ReadTxnEntries(to_purge)) CheckChain(txn_entry);
    for (const TreeId tree : folder_.store().ListTrees()) CheckEntries(*folder_.store().FindTree(tree));
    return std::move(faults_);
  }

 private:
  // None if it cannot be read. It lasts until the next call.
  std::optional<Record> ReadRecord(Lsn lsn) {
    try {
      folder_.log().Read(lsn, bytes_);
      return Record::Decode(bytes_);
    } catch (const SqlError&) {
      return std::nullopt;
    }
  }

  void CheckChain(const TxnEntry& txn_entry) {
    for (Lsn lsn = txn_entry.last; lsn != Lsn::kNone;) {
      const std::optional<Record> record = ReadRecord(lsn);
      if (!record || record->txn != txn_entry.id || lsn < txn_entry.first || record->previous >= lsn) {
        faults_.push_back(
            fmt::format("the records of transaction {} break off at {}", Raw(txn_entry.id), Raw(lsn)));
        return;
      }
      if (record->after && record->after->deleted) pending_deletions_.insert(lsn);
      lsn = record->previous;
    }
  }

  // Empty if nothing is wrong.
  std::string_view FaultOf(TreeId tree, std::string_view key, Header header) {
    if (Raw(header.writer) >= folder_.next_txn() || header.record >= folder_.log().end_lsn()) {
      return "from the future";
    }
    if (header.deleted && !pending_deletions_.contains(header.record)) {
      return "that are deleted and will never be purged";
    }
    if (folder_.txn_table().IsPastHorizon(header)) return {};
    const std::optional<Record> record = ReadRecord(header.record);
    const bool leads_back =
        record && record->txn == header.writer && record->tree == tree &&
        (record->type == RecordType::kLoad || (record->type == RecordType::kWrite && record->key == key));
    return leads_back && header.record >= folder_.txn_table().settled() ? ""
                                                                        : "whose older versions are lost";
  }

  void CheckEntries(const storage::BTree& tree) {
    std::map<std::string_view, uint64_t> counts;
    try {
      tree.Visit({}, [&](std::string_view key, std::string_view value) {
        const std::string_view fault =
            value.size() < Header::kBytes ? "with no header" : FaultOf(tree.id(), key, Header::Read(value));
        if (!fault.empty()) ++counts[fault];
        return true;
      });
    } catch (const SqlError& error) {
      if (error.state() != sqlstate::kDataCorrupted) throw;
    }
    for (const auto& [fault, count] : counts) {
      faults_.push_back(fmt::format("{} has {} entries {}", tree.description(), count, fault));
    }
  }

  DataFolder& folder_;
  absl::flat_hash_set<Lsn> pending_deletions_;  // Which the purge or an undo has yet to reach.
  std::string bytes_;
  std::vector<std::string> faults_;
};

}  // namespace

std::vector<std::string> CheckInvariants(DataFolder& folder) { return InvariantChecker(folder).Run(); }

}  // namespace rigor::txn
