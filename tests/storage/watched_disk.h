#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "common/file_system.h"

namespace rigor::storage {

// Lets a test act just before and just after a read of another file system. Unlike the simulated disk's own
// hook, these may use the disk, and so the store.
class WatchedDisk final : public FileSystem {
 public:
  explicit WatchedDisk(FileSystem& base) : base_(base) {}

  std::unique_ptr<File> Open(const std::string& path, OpenMode mode) override {
    return std::make_unique<WatchedFile>(*this, base_.Open(path, mode));
  }
  std::unique_ptr<File> OpenTemporary(const std::string& path) override { return base_.OpenTemporary(path); }
  bool Exists(const std::string& path) override { return base_.Exists(path); }
  std::vector<std::string> List(const std::string& folder) override { return base_.List(folder); }
  void CreateFolder(const std::string& folder) override { base_.CreateFolder(folder); }
  void Rename(const std::string& from, const std::string& to) override { base_.Rename(from, to); }
  void Remove(const std::string& path) override { base_.Remove(path); }
  void SyncFolder(const std::string& folder) override { base_.SyncFolder(folder); }
  std::unique_ptr<FileLock> TryLock(const std::string& path, FileLock::Mode mode) override {
    return base_.TryLock(path, mode);
  }

  // Each is called once.
  std::function<void()> before_next_read;
  std::function<void()> after_next_read;
  bool is_cached = false;  // Whether TryRead succeeds.

 private:
  class WatchedFile final : public File {
   public:
    WatchedFile(WatchedDisk& disk, std::unique_ptr<File> base) : disk_(disk), base_(std::move(base)) {}

    size_t Read(uint64_t offset, std::span<char> into) override {
      if (disk_.before_next_read) std::exchange(disk_.before_next_read, nullptr)();
      const size_t count = base_->Read(offset, into);
      if (disk_.after_next_read) std::exchange(disk_.after_next_read, nullptr)();
      return count;
    }
    bool TryRead(uint64_t offset, std::span<char> into) override {
      return disk_.is_cached && base_->Read(offset, into) == into.size();
    }
    void Write(uint64_t offset, std::string_view bytes) override { base_->Write(offset, bytes); }
    void Allocate(uint64_t size_bytes) override { base_->Allocate(size_bytes); }
    void Truncate(uint64_t size_bytes) override { base_->Truncate(size_bytes); }
    void Sync() override { base_->Sync(); }
    uint64_t Size() override { return base_->Size(); }

   private:
    WatchedDisk& disk_;
    const std::unique_ptr<File> base_;
  };

  FileSystem& base_;
};

}  // namespace rigor::storage
