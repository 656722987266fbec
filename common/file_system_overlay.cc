#include "common/file_system_overlay.h"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "common/error.h"

namespace rigor {
namespace {

// A file's contents: each block from the scratch file once it has been written, and until then from the base.
class OverlayContents {
 public:
  OverlayContents(std::unique_ptr<File> base, std::unique_ptr<File> scratch)
      : base_(std::move(base)),
        scratch_(std::move(scratch)),
        size_(base_ ? base_->Size() : 0),
        base_size_(size_) {}

  uint64_t size() const { return size_; }

  size_t Read(uint64_t offset, std::span<char> into) {
    into = into.first(std::min<uint64_t>(into.size(), size_ - std::min(size_, offset)));
    std::ranges::fill(into, '\0');
    for (uint64_t at = offset, end = offset + into.size(); at < end;) {
      const bool copied = IsCopied(at / kBlockBytes);
      uint64_t run_end = (at / kBlockBytes + 1) * kBlockBytes;
      while (run_end < end && IsCopied(run_end / kBlockBytes) == copied) run_end += kBlockBytes;
      const uint64_t limit = std::min({run_end, end, copied ? end : base_size_});
      if (at < limit) (copied ? scratch_ : base_)->Read(at, into.subspan(at - offset, limit - at));
      at = run_end;
    }
    return into.size();
  }

  void Write(uint64_t offset, std::string_view bytes) {
    if (bytes.empty()) return;
    for (uint64_t block = offset / kBlockBytes; block * kBlockBytes < offset + bytes.size(); ++block)
      Copy(block);
    scratch_->Write(offset, bytes);
    size_ = std::max(size_, offset + bytes.size());
  }

  void Resize(uint64_t size_bytes) {
    if (size_bytes < size_) scratch_->Truncate(size_bytes);
    size_ = size_bytes;
    base_size_ = std::min(base_size_, size_);
  }

 private:
  static constexpr uint64_t kBlockBytes = 4096;

  bool IsCopied(uint64_t block) const { return block < copied_.size() && copied_[block]; }

  void Copy(uint64_t block) {
    if (IsCopied(block)) return;
    if (block * kBlockBytes < base_size_) {
      std::string bytes(kBlockBytes, '\0');
      bytes.resize(Read(block * kBlockBytes, bytes));
      scratch_->Write(block * kBlockBytes, bytes);
    }
    if (block >= copied_.size()) copied_.resize(block + 1);
    copied_[block] = true;
  }

  const std::unique_ptr<File> base_;  // Null for a new file.
  const std::unique_ptr<File> scratch_;
  uint64_t size_;
  uint64_t base_size_;  // How much of the base has not been truncated away.
  std::vector<bool> copied_;
};

class OverlayFile final : public File {
 public:
  explicit OverlayFile(std::shared_ptr<OverlayContents> contents) : contents_(std::move(contents)) {}

  size_t Read(uint64_t offset, std::span<char> into) override { return contents_->Read(offset, into); }
  void Write(uint64_t offset, std::string_view bytes) override { contents_->Write(offset, bytes); }
  void Allocate(uint64_t size_bytes) override { contents_->Resize(std::max(size_bytes, Size())); }
  void Truncate(uint64_t size_bytes) override { contents_->Resize(size_bytes); }
  uint64_t Size() override { return contents_->size(); }
  void Sync() override {}

 private:
  std::shared_ptr<OverlayContents> contents_;
};

class OverlayFileSystem final : public FileSystem {
 public:
  OverlayFileSystem(FileSystem& base, std::string scratch_folder)
      : base_(base), scratch_folder_(std::move(scratch_folder)) {}

  std::unique_ptr<File> Open(const std::string& path, OpenMode mode) override {
    if (mode == OpenMode::kCreate) files_[path] = std::make_shared<OverlayContents>(nullptr, NewScratch());
    return std::make_unique<OverlayFile>(Find(path));
  }

  std::unique_ptr<File> OpenTemporary(const std::string& /*folder*/) override { return NewScratch(); }

  bool Exists(const std::string& path) override {
    const auto found = files_.find(path);
    return found == files_.end() ? base_.Exists(path) : found->second != nullptr;
  }

  std::vector<std::string> List(const std::string& folder) override {
    const std::vector<std::string> base_names = base_.List(folder);
    std::set<std::string> names(base_names.begin(), base_names.end());
    for (const auto& [path, contents] : files_) {
      if (path.rfind('/') != folder.size() || !path.starts_with(folder)) continue;
      const std::string name = path.substr(folder.size() + 1);
      names.erase(name);
      if (contents) names.insert(name);
    }
    return {names.begin(), names.end()};
  }

  void CreateFolder(const std::string& folder) override {
    if (!base_.Exists(folder))
      throw SqlError(sqlstate::kUndefinedFile, "folder \"{}\" does not exist", folder);
  }

  void Rename(const std::string& from, const std::string& to) override {
    files_[to] = Find(from);
    files_[from] = nullptr;
  }

  void Remove(const std::string& path) override { files_[path] = nullptr; }
  void SyncFolder(const std::string& /*folder*/) override {}

  std::unique_ptr<FileLock> TryLock(const std::string& path, FileLock::Mode mode) override {
    return base_.TryLock(path, mode);
  }

 private:
  std::unique_ptr<File> NewScratch() { return base_.OpenTemporary(scratch_folder_); }

  std::shared_ptr<OverlayContents> Find(const std::string& path) {
    if (!files_.contains(path)) {
      auto contents = std::make_shared<OverlayContents>(base_.Open(path, OpenMode::kRead), NewScratch());
      files_[path] = std::move(contents);
    }
    if (!files_[path]) throw SqlError(sqlstate::kUndefinedFile, "file \"{}\" does not exist", path);
    return files_[path];
  }

  FileSystem& base_;
  const std::string scratch_folder_;
  std::map<std::string, std::shared_ptr<OverlayContents>> files_;  // Null for one that has been removed.
};

}  // namespace

std::unique_ptr<FileSystem> MakeOverlayFileSystem(FileSystem& base, std::string scratch_folder) {
  return std::make_unique<OverlayFileSystem>(base, std::move(scratch_folder));
}

}  // namespace rigor
