#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "common/file_system.h"
#include "common/ids.h"
#include "storage/btree.h"
#include "storage/latch.h"

namespace rigor::wal {
class Log;
}

namespace rigor::storage {

class Checkpointer;
class DataFile;

struct StoreOptions {
  // Memory is taken only as pages come into use.
  size_t pool_bytes = 128 << 20;
  // For a new folder; an existing one keeps its own. A power of two from 256 (keys of 64 bytes) to 32,768.
  size_t page_bytes = 8192;
  bool fsync = true;
  // The most threads that read pages for parked tasks. With none, a task that misses a page yields and then
  // reads it itself, and nothing depends on a clock or on the kernel's cache.
  size_t io_threads = 16;
  // A page that is once found damaged stays so for good, even if the disk later returns it intact. That makes
  // it safe for recovery to leave out the changes to it.
  bool condemn_damaged_pages = false;
};

// What the caller stores with a checkpoint, and gets back on opening.
struct CheckpointState {
  Lsn redo_lsn = Lsn::kNone;  // The log's end at the cut.
  std::string bytes;
};

struct StoreStatistics {
  size_t page_bytes = 0;
  uint64_t file_bytes = 0;
  uint64_t pages_in_use = 0;
  uint64_t pages_in_memory = 0;
  uint64_t pages_fetched = 0;  // From memory or from the file.
  uint64_t pages_read = 0;
  uint64_t pages_written = 0;
};

// Something wrong that Store::Check found.
struct Fault {
  TreeId tree = TreeId::kNone;  // None if it is not within one tree.
  std::string message;
};

// Once the tree is dropped, reading or changing it throws 40001. Must not outlive the Store.
using TreeHandle = std::shared_ptr<BTree>;

// Keeps checkpoint cuts out of a short section. It writes no shared cache line. While holding it, do not
// park, take another, or change, create or drop a tree. Take it before any latch that `at_cut` or a
// `logged` callback takes.
using CutGuard = BiasedReadGuard;

// The trees of a data folder. After a crash they are exactly as at the cut of the last finished checkpoint.
// Thread-safe. See README.md.
class Store {
 public:
  using Logged = absl::FunctionRef<void()>;
  using AtCut = absl::FunctionRef<CheckpointState()>;

  // Locks `folder` and opens its last checkpoint, creating the folder and an empty store if need be.
  // Throws F0001 if another process holds the folder, 55000 for a newer format, and XX001 for damage.
  Store(FileSystem& files, const std::string& folder, const StoreOptions& options);
  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;
  // Does not checkpoint.
  ~Store();

  // Whether `folder` holds a store.
  static bool Exists(FileSystem& files, const std::string& folder);

  // That of the checkpoint that was opened: Lsn::kNone and no bytes if there has been none.
  const CheckpointState& opened_state() const { return opened_state_; }

  // `id` must not be in use. `logged` is called once when nothing can fail any more, and must not throw; no
  // cut falls between it and the change.
  TreeHandle CreateTree(TreeId id, Logged logged, OnFullDisk on_full = OnFullDisk::kFail);
  // Returns false, without calling `logged`, if there is no such tree. Never fails, even for a damaged
  // tree. Frees the pages, but for the root, which goes with the last handle.
  bool DropTree(TreeId id, Logged logged);
  // Null if there is no such tree.
  TreeHandle FindTree(TreeId id) const;
  // In order.
  std::vector<TreeId> ListTrees() const;

  [[nodiscard]] CutGuard PreventCut();

  // Takes a checkpoint, blocking the thread while writers go on. `at_cut` runs while no change to a tree is
  // in flight and no CutGuard is held, so it must be quick and must not wait for anything held by a thread
  // that is entering Modify. `log` is flushed before the checkpoint counts. The caller runs one checkpoint
  // at a time. If it throws (53100, 58030), the one before still stands and a later one may succeed.
  void Checkpoint(wal::Log& log, AtCut at_cut);
  // The two halves of Checkpoint, for tests that run writers in between.
  void BeginCheckpoint(AtCut at_cut);
  void FinishCheckpoint(wal::Log& log);

  // True when the disk is full and a checkpoint would free room inside the data file. Cheap.
  bool NeedsCheckpointForRoom() const;

  // Reads every page, and checks checksums, the shape and order of trees, and that no page or slot is
  // leaked or used twice. Requires that nothing else uses the store and that no dropped tree is held.
  std::vector<Fault> Check();

  StoreStatistics statistics() const;

 private:
  std::unique_ptr<FileLock> folder_lock_;
  std::unique_ptr<DataFile> file_;
  std::unique_ptr<Pager> pager_;
  std::unique_ptr<Checkpointer> checkpointer_;
  CheckpointState opened_state_;

  mutable Latch trees_latch_;
  std::map<TreeId, TreeHandle> trees_;
};

}  // namespace rigor::storage
