#include "engine/txn/recovery.h"

#include <map>

#include "common/error.h"
#include "common/thread_waiter.h"
#include "engine/txn/checkpoint.h"
#include "engine/txn/writer.h"

namespace rigor::txn {
namespace {

class Redo {
 public:
  explicit Redo(DataFolder& folder) : folder_(folder) {}

  // Returns the transactions that have not ended.
  std::map<TxnId, Progress> Run() {
    const storage::CheckpointState& opened = folder_.store().opened_state();
    const CheckpointContents contents = CheckpointContents::Decode(opened.bytes);
    folder_.next_txn() = contents.next_txn;
    folder_.next_tree() = contents.next_tree;
    for (const Progress& progress : contents.unfinished) unfinished_[progress.id] = progress;
    for (const Progress& progress : contents.to_purge) folder_.registry().QueuePurge(progress);

    wal::Reader reader(folder_.log(), opened.redo_lsn);
    while (const auto entry = reader.Next()) {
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
    } else if (record.type == RecordType::kCreateTree) {
      folder_.store().CreateTree(record.tree, [] {}, storage::OnFullDisk::kProceed);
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
    tree_->Modify(
        record.key,
        [&](std::optional<std::string_view> old_value) {
          const Version old = Version::Of(old_value);
          if (old.header != record.before) throw mismatch();
          if (!record.after) return storage::Change::Erase();
          Header header = *record.after;
          if (header.record == Lsn::kNone) header.record = lsn;
          value_.resize(Header::kBytes);
          header.Write(value_.data());
          record.patch.Apply(old.payload, value_);
          return storage::Change::Put(value_);
        },
        [](std::span<char> /*head*/) {}, storage::OnFullDisk::kProceed);
  }

  void Track(const Record& record, Lsn lsn) {
    folder_.next_txn() = std::max(folder_.next_txn().load(), Raw(record.txn) + 1);
    Progress& progress = unfinished_.try_emplace(record.txn, Progress{record.txn, lsn}).first->second;
    progress.last = record.previous;
    switch (record.type) {
      case RecordType::kWrite:
      case RecordType::kCreateTree:
      case RecordType::kScheduleDrop:
        progress.last = lsn;
        progress.has_garbage |=
            record.type == RecordType::kScheduleDrop || (record.after && record.after->deleted);
        break;
      case RecordType::kRedoOnly:
      case RecordType::kFreeTree: break;
      case RecordType::kPrepare: progress.prepare = record.state.empty() ? Lsn::kNone : lsn; break;
      case RecordType::kCommit:
        if (record.has_garbage) folder_.registry().QueuePurge(progress);
        [[fallthrough]];
      case RecordType::kAbort: unfinished_.erase(record.txn); break;
    }
  }

  DataFolder& folder_;
  std::map<TxnId, Progress> unfinished_;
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

}  // namespace

std::vector<Progress> Recover(DataFolder& folder) {
  std::vector<Progress> prepared;
  ThreadWaiter waiter;
  for (const auto& [id, progress] : Redo(folder).Run()) {
    if (progress.prepare != Lsn::kNone) {
      prepared.push_back(progress);
      continue;
    }
    folder.logger().Write(LogLevel::kInfo, fmt::format("recovery: rolling back transaction {}", Raw(id)));
    Writer writer(folder);
    writer.Resume(progress);
    writer.Abort(waiter);
  }
  CreateBuiltinTrees(folder);
  folder.log().Flush();
  return prepared;
}

}  // namespace rigor::txn
