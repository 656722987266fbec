#pragma once

#include <absl/container/flat_hash_map.h>

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "common/file_system.h"
#include "common/logger.h"
#include "engine/txn/options.h"
#include "engine/txn/record.h"
#include "engine/txn/snapshots.h"
#include "engine/txn/txn_table.h"
#include "storage/store.h"
#include "wal/log.h"

namespace rigor::txn {

inline constexpr TreeId kSystemTree{1};
inline constexpr TreeId kCounterTree{2};

// A tree may have an *annex*: a second tree that is made when it is first needed, and freed with it. A table
// keeps its large values there.
inline constexpr uint64_t kAnnexBit = uint64_t{1} << 62;
constexpr TreeId AnnexOf(TreeId tree) { return TreeId{Raw(tree) | kAnnexBit}; }
// The tree itself, unless it is an annex.
constexpr TreeId OwnerOf(TreeId tree) { return TreeId{Raw(tree) & ~kAnnexBit}; }
constexpr bool IsAnnex(TreeId tree) { return (Raw(tree) & kAnnexBit) != 0; }

// The trees and the log of one data folder, with what all its transactions share. Thread-safe. See README.md.
class DataFolder {
 public:
  // Opens the last checkpoint. Recover must follow, before any other use.
  DataFolder(FileSystem& files, const std::string& path, const Options& options, Logger& logger);

  const Options& options() const { return options_; }
  Logger& logger() { return logger_; }
  storage::Store& store() { return store_; }
  wal::Log& log() { return log_; }
  TxnTable& txn_table() { return txn_table_; }
  Snapshots& snapshots() { return snapshots_; }
  std::atomic<uint64_t>& next_txn() { return next_txn_; }
  std::atomic<uint64_t>& next_tree() { return next_tree_; }

  std::mutex& checkpoint_latch() { return checkpoint_latch_; }
  // When the last checkpoint ended, or else the folder was opened.
  std::atomic<Deadline>& checkpoint_time() { return checkpoint_time_; }

  // For redo and undo: BTree::Modify that goes on when the disk is full. When salvaging, it leaves out a
  // change that a damaged page stands in the way of, and returns false.
  bool Replay(storage::BTree& tree, std::string_view key, storage::BTree::Decide decide,
              storage::BTree::Logged logged, Waiter* waiter = nullptr) const;

  // Encodes and appends. May be called under a latch.
  Lsn Append(const Record& record, wal::Reservation* reservation = nullptr);

  // Sets or erases an entry outside any transaction, for good. Returns the record, or none if nothing
  // changed. May park, and throws 53100 on a full disk.
  Lsn WriteNonTransactional(Waiter& waiter, storage::BTree& tree, std::string_view key,
                            std::optional<std::string_view> payload);

  // Replaces `version` by the one before it, whose payload is then in `buffer`. May be called under a latch.
  void StepBack(Version& version, std::string& buffer) const;

  // Who made the tree, if that happened since start-up or was prepared. Snapshots that miss it cannot use it.
  TxnId CreatorOf(TreeId tree) const;
  // Whether `snapshot`, which is held, sees what CreatorOf returned. True for kNone.
  bool SnapshotSeesCreator(TxnId creator, Lsn snapshot) const {
    return creator == TxnId::kNone || txn_table_.Lookup(creator).SeenBy(snapshot);
  }
  void NoteCreator(TreeId tree, TxnId creator);
  // Makes the annex of `tree` unless it exists. No rollback undoes that. Throws 53100 on a full disk.
  storage::TreeHandle MakeAnnex(TreeId tree);
  // Frees the tree and its annex, if they exist, and logs `record`; then calls `logged` before any checkpoint
  // can cut.
  void FreeTree(const Record& record, absl::FunctionRef<void()> logged);
  // `listener` hears of each freed tree, from any thread. Set it before anything runs in the background.
  void set_free_listener(std::function<void(TreeId)> listener) { free_listener_ = std::move(listener); }

 private:
  const Options options_;
  Logger& logger_;
  storage::Store store_;
  wal::Log log_;
  TxnTable txn_table_;
  Snapshots snapshots_;
  alignas(64) std::atomic<uint64_t> next_txn_ = 1;
  alignas(64) std::atomic<uint64_t> next_tree_ = Raw(kCounterTree) + 1;

  std::mutex checkpoint_latch_;  // Held throughout a checkpoint, and taken before any other.
  std::atomic<Deadline> checkpoint_time_ = std::chrono::steady_clock::now();
  std::mutex annex_latch_;  // Held while one is made.
  mutable std::mutex creators_latch_;
  absl::flat_hash_map<TreeId, TxnId> creators_;
  std::function<void(TreeId)> free_listener_;
};

}  // namespace rigor::txn
