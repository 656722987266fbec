#include "engine/txn/recovery.h"

#include <chrono>
#include <map>
#include <set>

#include "common/error.h"
#include "common/thread_waiter.h"
#include "engine/txn/checkpoint.h"
#include "engine/txn/writer.h"

namespace rigor::txn {
namespace {

// Tells the operator how a long step is getting on, once a second.
class ProgressReport {
 public:
  ProgressReport(Logger& logger, std::string step, uint64_t total)
      : logger_(logger), step_(std::move(step)), total_(total) {}

  void Update(uint64_t done) {
    const auto now = std::chrono::steady_clock::now();
    if (now - last_report_ < std::chrono::seconds(1)) return;
    last_report_ = now;
    logger_.Write(LogLevel::kInfo,
                  fmt::format("recovery: {}: {}% done", step_, 100 * done / std::max<uint64_t>(total_, 1)));
  }

 private:
  Logger& logger_;
  const std::string step_;
  const uint64_t total_;
  std::chrono::steady_clock::time_point last_report_ = std::chrono::steady_clock::now();
};

class Redo {
 public:
  explicit Redo(DataFolder& folder) : folder_(folder) {}

  // Returns the transactions that have not ended.
  std::map<TxnId, TxnEntry> Run() {
    const storage::CheckpointState& opened = folder_.store().opened_state();
    const CheckpointContents contents = CheckpointContents::Decode(opened.bytes);
    folder_.next_txn() = contents.next_txn;
    folder_.next_tree() = contents.next_tree;
    for (const TxnEntry& txn_entry : contents.unfinished) unfinished_[txn_entry.id] = txn_entry;
    for (const TxnEntry& txn_entry : contents.to_purge) folder_.txn_table().QueuePurge(txn_entry);

    constexpr uint64_t kRecordsPerReport = 1024;
    const uint64_t total_bytes = Raw(folder_.log().end_lsn()) - Raw(opened.redo_lsn);
    ProgressReport report(folder_.logger(), "redoing the log", total_bytes);
    wal::Reader reader(folder_.log(), opened.redo_lsn);
    for (uint64_t count = 0; const auto entry = reader.Next(); ++count) {
      if (count == 0) {
        folder_.logger().Write(
            LogLevel::kInfo,
            fmt::format("recovery: redoing {} bytes of log from position {}", total_bytes, Raw(entry->lsn)));
      }
      if (count % kRecordsPerReport == 0) report.Update(Raw(entry->lsn) - Raw(opened.redo_lsn));
      const Record record = Record::Decode(entry->record);
      Apply(record, entry->lsn);
      if (record.txn != TxnId::kNone) Track(record, entry->lsn);
    }
    return std::move(unfinished_);
  }

 private:
  void Apply(const Record& record, Lsn lsn) {
    if (record.type == RecordType::kWrite || record.type == RecordType::kRedoOnly) {
      ApplyChange(record, lsn);
    } else if (record.type == RecordType::kLoad) {
      for (ByteReader entries(record.entries); !entries.empty();) {
        Record insert{.tree = record.tree, .key = entries.Sized(), .after = Header{record.txn}};
        insert.patch.added = entries.Sized();
        ApplyChange(insert, lsn);
      }
    } else if (record.type == RecordType::kCreateTree) {
      folder_.store().CreateTree(record.tree, [] {}, storage::OnFullDisk::kProceed);
      if (!IsAnnex(record.tree))
        folder_.next_tree() = std::max(folder_.next_tree().load(), Raw(record.tree) + 1);
    } else if (record.type == RecordType::kFreeTree) {
      tree_ = nullptr;
      folder_.store().DropTree(record.tree, [] {});
    }
  }

  void ApplyChange(const Record& record, Lsn lsn) {
    if (tree_ == nullptr || tree_->id() != record.tree) tree_ = folder_.store().FindTree(record.tree);
    const auto mismatch = [&] {
      return SqlError(sqlstate::kDataCorrupted,
                      "the log record at {} does not follow from the state of tree {}", Raw(lsn),
                      Raw(record.tree));
    };
    if (tree_ == nullptr) throw mismatch();
    const bool applied = folder_.Replay(
        *tree_, record.key,
        [&](std::optional<std::string_view> old_value) {
          const Version old = Version::Of(old_value);
          if (old.header != record.before) throw mismatch();
          if (!record.after) return storage::EntryChange::Erase();
          Header header = *record.after;
          if (header.record == Lsn::kNone) header.record = lsn;
          value_.resize(Header::kBytes);
          header.Write(value_.data());
          record.patch.Apply(old.payload, value_);
          return storage::EntryChange::Put(value_);
        },
        [](std::span<char> /*head*/) {});
    if (!applied && incomplete_trees_.insert(record.tree).second) {
      folder_.logger().Write(
          LogLevel::kWarning,
          fmt::format("recovery: leaving out the changes to damaged pages of tree {}", Raw(record.tree)));
    }
  }

  void Track(const Record& record, Lsn lsn) {
    folder_.next_txn() = std::max(folder_.next_txn().load(), Raw(record.txn) + 1);
    TxnEntry& txn_entry = unfinished_.try_emplace(record.txn, TxnEntry{record.txn, lsn}).first->second;
    txn_entry.last = record.previous;
    switch (record.type) {
      case RecordType::kWrite:
      case RecordType::kLoad:
      case RecordType::kCreateTree:
      case RecordType::kScheduleDrop:
        txn_entry.last = lsn;
        txn_entry.has_garbage |=
            record.type == RecordType::kScheduleDrop || (record.after && record.after->deleted);
        break;
      case RecordType::kRedoOnly:
      case RecordType::kFreeTree: break;
      case RecordType::kPrepare: txn_entry.prepare = record.state.empty() ? Lsn::kNone : lsn; break;
      case RecordType::kCommit:
        if (record.has_garbage) folder_.txn_table().QueuePurge(txn_entry);
        [[fallthrough]];
      case RecordType::kAbort: unfinished_.erase(record.txn); break;
    }
  }

  DataFolder& folder_;
  std::map<TxnId, TxnEntry> unfinished_;
  std::set<TreeId> incomplete_trees_;
  storage::TreeHandle tree_;
  std::string value_;
};

void CreateBuiltinTrees(DataFolder& folder) {
  for (const TreeId tree : {kSystemTree, kCounterTree}) {
    if (folder.store().FindTree(tree) != nullptr) continue;
    folder.log().ReserveHeldBack(Record::kOverheadBytes);
    folder.store().CreateTree(tree, [&] { folder.Append({.type = RecordType::kCreateTree, .tree = tree}); });
  }
}

void RollBack(DataFolder& folder, Writer& writer, const TxnEntry& txn_entry) {
  const std::string step = fmt::format("rolling back transaction {}", Raw(txn_entry.id));
  ProgressReport report(folder.logger(), step, Raw(txn_entry.last) - Raw(txn_entry.first));
  writer.UndoOrThrow(Lsn::kNone, [&] { report.Update(Raw(txn_entry.last) - Raw(writer.last())); });
  ThreadWaiter waiter;
  writer.Abort(waiter);
  folder.logger().Write(LogLevel::kInfo,
                        fmt::format("recovery: rolled back transaction {}", Raw(txn_entry.id)));
}

}  // namespace

std::vector<TxnEntry> Recover(DataFolder& folder) {
  const std::map<TxnId, TxnEntry> unfinished = Redo(folder).Run();
  // All are registered before any is undone, since undoing may take a checkpoint.
  std::map<TxnId, Writer> writers;
  for (const auto& [id, txn_entry] : unfinished)
    writers.try_emplace(id, folder).first->second.Resume(txn_entry);

  std::vector<TxnEntry> prepared;
  for (const auto& [id, txn_entry] : unfinished) {
    Writer& writer = writers.at(id);
    if (txn_entry.prepare != Lsn::kNone) {
      // A commit that was cut short may have made changes, and the next will make them again.
      writer.UndoOrThrow(txn_entry.prepare, [] {});
      prepared.push_back(writer.txn_entry());
    } else {
      RollBack(folder, writer, txn_entry);
    }
  }
  CreateBuiltinTrees(folder);
  // Without a first checkpoint, a folder that had lost its log would look new. What salvage has given up must
  // not be met again. And a folder of an older format must say that it has this one before anything is
  // written that an older server would misread: up to here, recovery has written nothing of the kind.
  const storage::CheckpointState& opened = folder.store().opened_state();
  if (opened.redo_lsn == Lsn::kNone || folder.options().salvage ||
      CheckpointContents::Decode(opened.bytes).version < kFormatVersion) {
    TakeCheckpoint(folder);
  }
  folder.log().Flush();
  return prepared;
}

}  // namespace rigor::txn
