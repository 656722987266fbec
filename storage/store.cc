#include "storage/store.h"

#include <absl/container/flat_hash_map.h>

#include <utility>

#include "common/check.h"
#include "common/error.h"
#include "storage/checkpointer.h"
#include "storage/data_file.h"
#include "storage/manifest.h"
#include "storage/node.h"
#include "storage/pager.h"
#include "storage/tree_check.h"
#include "storage/tree_pages.h"
#include "wal/log.h"

namespace rigor::storage {
namespace {

std::unique_ptr<FileLock> LockFolder(FileSystem& files, const std::string& folder) {
  files.CreateFolder(folder);
  std::unique_ptr<FileLock> lock = files.TryLock(folder, FileLock::Mode::kExclusive);
  if (!lock) {
    throw SqlError(sqlstate::kLockFileExists, "data folder \"{}\" is in use by another process", folder);
  }
  return lock;
}

void CreateDataFile(FileSystem& files, const std::string& folder, const StoreOptions& options) {
  if (files.Exists(folder + "/PG_VERSION")) {
    throw SqlError(sqlstate::kObjectNotInPrerequisiteState, "\"{}\" holds a PostgreSQL database", folder)
        .Hint("Give Rigor a folder of its own, and move the data with pg_dump.");
  }
  if (files.Exists(folder + "/" + std::string(wal::kFolderName))) {
    throw SqlError(sqlstate::kDataCorrupted, "file \"{}\" is missing, though the folder has a log",
                   DataFile::PathIn(folder))
        .Hint("If the folder is a backup, it was not finished. Restore the data folder from a whole one.");
  }
  DataFile::CreateUnpublished(files, folder, options.page_bytes, options.fsync)->Publish();
}

}  // namespace

bool Store::Exists(FileSystem& files, const std::string& folder) {
  return files.Exists(DataFile::PathIn(folder));
}

Store::Store(FileSystem& files, const std::string& folder, const StoreOptions& options)
    : folder_lock_(LockFolder(files, folder)) {
  if (!Exists(files, folder)) CreateDataFile(files, folder, options);
  file_ = DataFile::Open(files, folder, OpenMode::kReadWrite, options.fsync);
  // Opening frees the slots of older checkpoints, one of which a backup may be copying.
  if (file_->IsBeingBackedUp()) {
    throw SqlError(sqlstate::kLockFileExists, "data folder \"{}\" is being backed up", folder)
        .Hint("Start the server when the backup has ended.");
  }
  file_->Settle();

  StoredCheckpoint checkpoint = ReadCheckpoint(*file_);
  pager_ = std::make_unique<Pager>(*file_, checkpoint, options);
  checkpointer_ = std::make_unique<Checkpointer>(*file_, *pager_, std::move(checkpoint.manifest_blocks));
  opened_state_ = std::move(checkpoint.manifest.state);
  absl::flat_hash_map<PageId, uint64_t> page_counts;
  for (const StoredPage& page : checkpoint.pages) ++page_counts[page.owner];
  for (const StoredTree& tree : checkpoint.manifest.trees) {
    trees_[tree.id] =
        std::make_shared<BTree>(*pager_, tree.id, tree.root, tree.entry_count, page_counts[tree.root]);
  }
}

Store::~Store() = default;

TreeHandle Store::CreateTree(TreeId id, Logged logged, OnFullDisk on_full) {
  const CutGuard no_cut = PreventCut();
  pager_->EnsureRoom(1, on_full);
  PageGuard root = pager_->Allocate(PageId::kNone);
  NodeEditor(pager_->Edit(root)).Reset(0);
  auto tree = std::make_shared<BTree>(*pager_, id, root.id(), 0, 1);
  root.Release();
  logged();
  const ExclusiveGuard guard(trees_latch_);
  RIGOR_CHECK(trees_.emplace(id, tree).second);
  return tree;
}

bool Store::DropTree(TreeId id, Logged logged) {
  TreeHandle tree;
  {
    const CutGuard no_cut = PreventCut();
    const ExclusiveGuard guard(trees_latch_);
    auto entry = trees_.extract(id);
    if (!entry) return false;
    tree = std::move(entry.mapped());
    logged();
  }
  // At once, since caches may keep handles for ever.
  tree->dropped_ = true;
  TreePages(*tree).FreeAllButRoot();
  return true;
}

TreeHandle Store::FindTree(TreeId id) const {
  const BiasedReadGuard guard(trees_latch_);
  const auto found = trees_.find(id);
  return found == trees_.end() ? nullptr : found->second;
}

std::vector<TreeId> Store::ListTrees() const {
  const BiasedReadGuard guard(trees_latch_);
  std::vector<TreeId> ids;
  ids.reserve(trees_.size());
  for (const auto& [id, tree] : trees_) ids.push_back(id);
  return ids;
}

CutGuard Store::PreventCut() { return CutGuard(pager_->cut_gate()); }

void Store::Checkpoint(wal::Log& log, AtCut at_cut) {
  BeginCheckpoint(at_cut);
  FinishCheckpoint(log);
}

void Store::BeginCheckpoint(AtCut at_cut) {
  // Holding the gate also keeps the set of trees still.
  const ExclusiveGuard cut(pager_->cut_gate());
  Manifest manifest{at_cut()};
  for (const auto& [id, tree] : trees_) manifest.trees.push_back({id, tree->entry_count(), tree->root_});
  checkpointer_->Cut(std::move(manifest));
}

void Store::FinishCheckpoint(wal::Log& log) { checkpointer_->Finish(log); }

bool Store::NeedsCheckpointForRoom() const { return pager_->slots().CouldCheckpointMakeRoom(); }

std::vector<Fault> Store::Check() {
  std::vector<Fault> faults;
  uint64_t owned_pages = 0;
  for (const auto& [id, tree] : trees_) {
    for (std::string& message : CheckTree(*tree, pager_->table())) faults.push_back({id, std::move(message)});
    owned_pages += tree->page_count();
  }
  if (const uint64_t pages = pager_->table().CountPagesInUse(); pages != owned_pages) {
    faults.push_back(
        {.message = fmt::format("{} pages are in use, but the trees own {}", pages, owned_pages)});
  }
  std::vector<Location> locations = pager_->table().ListLocations();
  for (const Location location : checkpointer_->manifest_blocks()) locations.push_back(location);
  if (std::string message = pager_->slots().Check(locations); !message.empty()) {
    faults.push_back({.message = std::move(message)});
  }
  return faults;
}

StoreStatistics Store::statistics() const { return pager_->statistics(); }

}  // namespace rigor::storage
