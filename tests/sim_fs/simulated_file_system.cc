#include "tests/sim_fs/simulated_file_system.h"

#include <algorithm>
#include <array>
#include <utility>

#include "common/check.h"
#include "common/error.h"

namespace rigor {
namespace {

using Kind = SimulatedFileSystem::Operation::Kind;

std::string ParentOf(const std::string& path) {
  const size_t slash = path.rfind('/');
  return slash == std::string::npos ? "" : path.substr(0, slash);
}

std::string NameOf(const std::string& path) { return path.substr(path.rfind('/') + 1); }

SqlError Missing(const std::string& path) {
  return {sqlstate::kUndefinedFile, "could not open \"{}\": No such file or directory", path};
}

}  // namespace

class SimulatedFileSystem::OpenFile final : public File {
 public:
  OpenFile(SimulatedFileSystem& disk, Inode inode, std::string path, bool writable)
      : disk_(disk), inode_(std::move(inode)), path_(std::move(path)), writable_(writable) {}

  size_t Read(uint64_t offset, std::span<char> into) override {
    const std::lock_guard guard(disk_.latch_);
    disk_.Begin({Kind::kRead, path_, offset});
    return offset < inode_->bytes().size() ? inode_->bytes().copy(into.data(), into.size(), offset) : 0;
  }

  void Write(uint64_t offset, std::string_view bytes) override {
    const std::lock_guard guard(disk_.latch_);
    BeginChange({Kind::kWrite, path_, offset}, offset + bytes.size());
    inode_->Write(offset, bytes);
  }

  void Allocate(uint64_t size_bytes) override {
    const std::lock_guard guard(disk_.latch_);
    BeginChange({Kind::kResize, path_, size_bytes}, size_bytes);
    if (size_bytes > inode_->bytes().size()) inode_->Resize(size_bytes);
  }

  void Truncate(uint64_t size_bytes) override {
    const std::lock_guard guard(disk_.latch_);
    BeginChange({Kind::kResize, path_, size_bytes}, size_bytes);
    inode_->Resize(size_bytes);
  }

  uint64_t Size() override {
    const std::lock_guard guard(disk_.latch_);
    return inode_->bytes().size();
  }

  void Sync() override {
    const std::lock_guard guard(disk_.latch_);
    if (disk_.Begin({Kind::kSync, path_}, inode_)) inode_->Sync();
  }

  void DropCache() override {
    const std::lock_guard guard(disk_.latch_);
    inode_->DropCache();
  }

 private:
  void BeginChange(const Operation& operation, uint64_t new_size) {
    RIGOR_CHECK(writable_);
    disk_.Begin(operation);
    disk_.RequireRoom(*inode_, new_size, path_);
  }

  SimulatedFileSystem& disk_;
  const Inode inode_;
  const std::string path_;
  const bool writable_;
};

class SimulatedFileSystem::Lock final : public FileLock {
 public:
  Lock(SimulatedFileSystem& disk, int& holders) : disk_(disk), holders_(holders) {}
  ~Lock() override {
    const std::lock_guard guard(disk_.latch_);
    holders_ = std::max(holders_ - 1, 0);
  }

 private:
  SimulatedFileSystem& disk_;
  int& holders_;
};

void SimulatedFileSystem::NameChange::ApplyTo(Names& names) const {
  if (const auto old = names.find(old_name); old != names.end() && old->second == inode) names.erase(old);
  if (new_name.empty()) return;
  // Even if an earlier renaming was lost, a file has one name.
  std::erase_if(names, [&](const auto& entry) { return entry.second == inode; });
  names[new_name] = inode;
}

bool SimulatedFileSystem::Begin(const Operation& operation, const Inode& flushed) {
  const bool changes = operation.kind != Kind::kOpen && operation.kind != Kind::kRead;
  if (changes && calls_until_crash_) {
    if (*calls_until_crash_ > 0) {
      --*calls_until_crash_;
    } else if (planned_crash_ != Crash::kFailedFlush || flushed) {
      TakePicture(planned_crash_, flushed);
    }
  }
  const Outcome outcome = hook_ ? hook_(operation) : Outcome::kProceed;
  if (outcome != Outcome::kFail) return outcome == Outcome::kProceed;
  if (operation.kind == Kind::kSync || operation.kind == Kind::kSyncFolder) {
    Panic(fmt::format("could not flush \"{}\": Input/output error", operation.path));
  }
  throw SqlError(sqlstate::kIoError, "could not use \"{}\": Input/output error", operation.path);
}

void SimulatedFileSystem::CrashAfter(uint64_t count, Crash crash) {
  const std::lock_guard guard(latch_);
  calls_until_crash_ = count;
  planned_crash_ = crash;
}

void SimulatedFileSystem::TakePicture(Crash crash, const Inode& flushed) {
  calls_until_crash_.reset();
  crashed_ = true;
  picture_ = std::make_unique<SimulatedFileSystem>(random_());
  picture_->folders_ = folders_;
  picture_->capacity_bytes_ = capacity_bytes_;

  constexpr std::array kKeepChances = {0.0, 0.3, 0.7, 0.95};
  const double keep_chance = kKeepChances[random_() % kKeepChances.size()];
  std::map<Inode, Inode> copies;
  const auto copy = [&](Inode& inode) {
    Inode& known = copies[inode];
    if (!known) {
      known = std::make_shared<SimulatedInode>(*inode);
      if (crash == Crash::kPowerCut) known->LosePower(random_, keep_chance);
      if (crash == Crash::kFailedFlush && inode == flushed) known->FailSync(random_, keep_chance);
    }
    inode = known;
  };
  for (auto& [path, folder] : picture_->folders_) {
    if (crash == Crash::kPowerCut) {
      for (const NameChange& change : std::exchange(folder.unflushed, {})) {
        if (random_() % 2 == 0) change.ApplyTo(folder.flushed_names);
      }
      folder.names = folder.flushed_names;
    }
    for (auto& [name, inode] : folder.names) copy(inode);
    for (auto& [name, inode] : folder.flushed_names) copy(inode);
    for (NameChange& change : folder.unflushed) copy(change.inode);
  }
}

std::unique_ptr<SimulatedFileSystem> SimulatedFileSystem::Restart(Crash crash) {
  const std::lock_guard guard(latch_);
  if (!picture_) TakePicture(crash);
  return std::move(picture_);
}

void SimulatedFileSystem::set_hook(Hook hook) {
  const std::lock_guard guard(latch_);
  hook_ = std::move(hook);
}

void SimulatedFileSystem::set_capacity_bytes(std::optional<uint64_t> capacity_bytes) {
  const std::lock_guard guard(latch_);
  capacity_bytes_ = capacity_bytes;
}

uint64_t SimulatedFileSystem::SumSizes() const {
  uint64_t bytes = 0;
  for (const auto& [path, folder] : folders_) {
    for (const auto& [name, inode] : folder.names) bytes += inode->bytes().size();
  }
  return bytes;
}

uint64_t SimulatedFileSystem::used_bytes() const {
  const std::lock_guard guard(latch_);
  return SumSizes();
}

void SimulatedFileSystem::RequireRoom(const SimulatedInode& inode, uint64_t new_size,
                                      const std::string& path) const {
  const uint64_t size = inode.bytes().size();
  if (capacity_bytes_ && new_size > size && SumSizes() + new_size - size > *capacity_bytes_) {
    throw SqlError(sqlstate::kDiskFull, "could not extend \"{}\": No space left on device", path);
  }
}

std::map<std::string, std::string> SimulatedFileSystem::Contents() const {
  const std::lock_guard guard(latch_);
  std::map<std::string, std::string> contents;
  for (const auto& [path, folder] : folders_) {
    for (const auto& [name, inode] : folder.names)
      contents[fmt::format("{}/{}", path, name)] = inode->bytes();
  }
  return contents;
}

void SimulatedFileSystem::FlipBits(const std::string& path, uint64_t offset, uint8_t mask) {
  const std::lock_guard guard(latch_);
  FindFile(path)->FlipBits(offset, mask);
}

SimulatedFileSystem::Folder& SimulatedFileSystem::FindFolder(const std::string& path) {
  const auto found = folders_.find(path);
  if (found == folders_.end()) throw Missing(path);
  return found->second;
}

SimulatedFileSystem::Inode SimulatedFileSystem::FindFile(const std::string& path) {
  const Names& names = FindFolder(ParentOf(path)).names;
  const auto found = names.find(NameOf(path));
  if (found == names.end()) throw Missing(path);
  return found->second;
}

void SimulatedFileSystem::ChangeName(const std::string& path, NameChange change) {
  Folder& folder = FindFolder(ParentOf(path));
  change.ApplyTo(folder.names);
  folder.unflushed.push_back(std::move(change));
}

std::unique_ptr<File> SimulatedFileSystem::Open(const std::string& path, OpenMode mode) {
  const std::lock_guard guard(latch_);
  Begin({mode == OpenMode::kCreate ? Kind::kCreate : Kind::kOpen, path});
  if (mode == OpenMode::kCreate) {
    if (!FindFolder(ParentOf(path)).names.contains(NameOf(path))) {
      ChangeName(path, {.new_name = NameOf(path), .inode = std::make_shared<SimulatedInode>()});
    }
    FindFile(path)->Resize(0);
  }
  return std::make_unique<OpenFile>(*this, FindFile(path), path, mode != OpenMode::kRead);
}

std::unique_ptr<File> SimulatedFileSystem::OpenTemporary(const std::string& folder) {
  return std::make_unique<OpenFile>(*this, std::make_shared<SimulatedInode>(), folder + "/temporary", true);
}

bool SimulatedFileSystem::Exists(const std::string& path) {
  const std::lock_guard guard(latch_);
  const auto parent = folders_.find(ParentOf(path));
  return folders_.contains(path) || (parent != folders_.end() && parent->second.names.contains(NameOf(path)));
}

std::vector<std::string> SimulatedFileSystem::List(const std::string& folder) {
  const std::lock_guard guard(latch_);
  std::vector<std::string> names;
  for (const auto& [name, inode] : FindFolder(folder).names) names.push_back(name);
  for (const auto& [path, child] : folders_) {
    if (!path.empty() && ParentOf(path) == folder) names.push_back(NameOf(path));
  }
  std::ranges::sort(names);
  return names;
}

void SimulatedFileSystem::CreateFolder(const std::string& folder) {
  const std::lock_guard guard(latch_);
  for (std::string path = folder; !path.empty(); path = ParentOf(path)) folders_[path];
}

void SimulatedFileSystem::Rename(const std::string& from, const std::string& to) {
  const std::lock_guard guard(latch_);
  RIGOR_CHECK(ParentOf(from) == ParentOf(to));
  Begin({Kind::kRename, from});
  ChangeName(from, {NameOf(from), NameOf(to), FindFile(from)});
}

void SimulatedFileSystem::Remove(const std::string& path) {
  const std::lock_guard guard(latch_);
  Begin({Kind::kRemove, path});
  ChangeName(path, {.old_name = NameOf(path), .inode = FindFile(path)});
}

void SimulatedFileSystem::SyncFolder(const std::string& folder) {
  const std::lock_guard guard(latch_);
  if (!Begin({Kind::kSyncFolder, folder})) return;
  Folder& found = FindFolder(folder);
  found.flushed_names = found.names;
  found.unflushed.clear();
}

std::unique_ptr<FileLock> SimulatedFileSystem::TryLock(const std::string& path, FileLock::Mode mode) {
  if (!Exists(path)) throw Missing(path);
  const std::lock_guard guard(latch_);
  int& holders = locks_[path];
  if (holders < 0 || (holders > 0 && mode == FileLock::Mode::kExclusive)) return nullptr;
  holders = mode == FileLock::Mode::kExclusive ? -1 : holders + 1;
  return std::make_unique<Lock>(*this, holders);
}

}  // namespace rigor
