#include "common/file_system.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <system_error>
#include <utility>

#include "common/check.h"
#include "common/descriptors.h"
#include "common/error.h"

namespace rigor {
namespace {

constexpr mode_t kPrivateFileMode = 0600;
constexpr mode_t kPrivateFolderMode = 0700;

SqlError FileError(std::string_view action, const std::string& path, int code = errno) {
  SqlState state = sqlstate::kIoError;
  if (code == ENOSPC || code == EDQUOT || code == EFBIG) state = sqlstate::kDiskFull;
  if (code == ENOENT) state = sqlstate::kUndefinedFile;
  if (code == EMFILE || code == ENFILE) state = sqlstate::kInsufficientResources;
  SqlError error(state, "could not {} \"{}\": {}", action, path, std::generic_category().message(code));
  if (state == sqlstate::kDiskFull) error.diagnostic().hint = "Check free disk space.";
  return error;
}

template <typename Call>
auto RetryIfInterrupted(Call call) {
  auto result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(const std::string& path, int flags)
      : number_(RetryIfInterrupted([&] { return open(path.c_str(), flags | O_CLOEXEC, kPrivateFileMode); })) {
    if (number_ < 0) throw FileError("open", path);
  }
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  ~Descriptor() {
    if (number_ >= 0) close(number_);
  }

  int number() const { return number_; }

 private:
  int number_;
};

class PosixFile final : public File {
 public:
  PosixFile(Descriptor descriptor, std::string path)
      : descriptor_(std::move(descriptor)), path_(std::move(path)) {}

  size_t Read(uint64_t offset, std::span<char> into) override {
    size_t done = 0;
    while (done < into.size()) {
      const ssize_t count = RetryIfInterrupted([&] { return ReadSome(offset + done, into.subspan(done)); });
      if (count < 0) throw FileError("read", path_);
      if (count == 0) break;
      done += count;
    }
    return done;
  }

  bool TryRead(uint64_t offset, std::span<char> into) override {
    const iovec piece{into.data(), into.size()};
    const int flags = try_read_flags_.load(std::memory_order_relaxed);
    const ssize_t count = preadv2(descriptor_.number(), &piece, 1, offset, flags);
    if (count < 0 && errno == EOPNOTSUPP) try_read_flags_ = 0;
    return count == std::ssize(into);
  }

  void Write(uint64_t offset, std::string_view bytes) override {
    while (!bytes.empty()) {
      const ssize_t count = RetryIfInterrupted(
          [&] { return pwrite(descriptor_.number(), bytes.data(), bytes.size(), offset); });
      if (count <= 0) throw FileError("write to", path_, count == 0 ? ENOSPC : errno);
      bytes.remove_prefix(count);
      offset += count;
    }
  }

  void Allocate(uint64_t size_bytes) override {
    const uint64_t old_size = Size();
    if (size_bytes <= old_size) return;
    int code = EINTR;
    while (code == EINTR) code = posix_fallocate(descriptor_.number(), old_size, size_bytes - old_size);
    if (code != 0) throw FileError("extend", path_, code);
  }

  void Truncate(uint64_t size_bytes) override {
    if (RetryIfInterrupted([&] { return ftruncate(descriptor_.number(), size_bytes); }) != 0) {
      throw FileError("truncate", path_);
    }
  }

  uint64_t Size() override {
    struct stat status{};
    if (fstat(descriptor_.number(), &status) != 0) throw FileError("examine", path_);
    return status.st_size;
  }

  void Sync() override {
    if (RetryIfInterrupted([&] { return fdatasync(descriptor_.number()); }) != 0) {
      Panic(FileError("flush", path_).what());
    }
  }

  // Waiting here would consume a write error that Sync must see.
  void StartWriteBack() override { sync_file_range(descriptor_.number(), 0, 0, SYNC_FILE_RANGE_WRITE); }

  void DropCache() override {
    if (const int code = posix_fadvise(descriptor_.number(), 0, 0, POSIX_FADV_DONTNEED); code != 0) {
      throw FileError("drop the cache of", path_, code);
    }
  }

 private:
  ssize_t ReadSome(uint64_t offset, std::span<char> into) {
    ssize_t count = pread(descriptor_.number(), into.data(), into.size(), offset);
    if (count >= 0 || errno != ESPIPE || offset != stream_offset_) return count;
    count = read(descriptor_.number(), into.data(), into.size());
    if (count > 0) stream_offset_ += count;
    return count;
  }

  Descriptor descriptor_;
  std::string path_;
  std::atomic<uint64_t> stream_offset_ = 0;       // How much of a pipe has been read.
  std::atomic<int> try_read_flags_ = RWF_NOWAIT;  // None once the file system has refused it.
};

class PosixLock final : public FileLock {
 public:
  explicit PosixLock(Descriptor descriptor) : descriptor_(std::move(descriptor)) {}

 private:
  Descriptor descriptor_;
};

class PosixFileSystem final : public FileSystem {
 public:
  std::unique_ptr<File> Open(const std::string& path, OpenMode mode) override {
    int flags = mode == OpenMode::kRead ? O_RDONLY : O_RDWR;
    if (mode == OpenMode::kCreate) flags |= O_CREAT | O_TRUNC;
    return std::make_unique<PosixFile>(Descriptor(path, flags), path);
  }

  std::unique_ptr<File> OpenTemporary(const std::string& folder) override {
    std::string path = folder + "/temporary-XXXXXX";
    int number = open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, kPrivateFileMode);
    // Not every file system has O_TMPFILE.
    if (number < 0) {
      number = mkostemp(path.data(), O_CLOEXEC);
      if (number < 0) throw FileError("create a temporary file in", folder);
      unlink(path.c_str());
    }
    Descriptor descriptor(number);
    if (!MayKeepDescriptor(number, DescriptorUse::kTemporaryFile)) {
      throw FileError("create a temporary file in", folder, EMFILE)
          .Hint("Close some cursors or connections, or raise the server's limit on open files.");
    }
    return std::make_unique<PosixFile>(std::move(descriptor), path);
  }

  bool Exists(const std::string& path) override {
    if (access(path.c_str(), F_OK) == 0) return true;
    if (errno != ENOENT) throw FileError("examine", path);
    return false;
  }

  std::vector<std::string> List(const std::string& folder) override {
    std::vector<std::string> names;
    std::error_code error;
    for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
         entry.increment(error)) {
      names.push_back(entry->path().filename());
    }
    if (error) throw FileError("list", folder, error.value());
    std::sort(names.begin(), names.end());
    return names;
  }

  void CreateFolder(const std::string& folder) override {
    if (Exists(folder)) return;
    std::filesystem::path path(folder);
    if (!path.has_filename()) path = path.parent_path();
    const std::string parent = path.has_parent_path() ? path.parent_path().string() : ".";
    CreateFolder(parent);
    if (mkdir(path.c_str(), kPrivateFolderMode) != 0 && errno != EEXIST) throw FileError("create", folder);
    SyncFolder(parent);
  }

  void Rename(const std::string& from, const std::string& to) override {
    // Else a tool that root runs on a server's folder would leave a file that the server cannot open.
    if (struct stat old{}; lstat(to.c_str(), &old) == 0 && old.st_uid != geteuid()) {
      [[maybe_unused]] const int refused = lchown(from.c_str(), old.st_uid, old.st_gid);
    }
    if (rename(from.c_str(), to.c_str()) != 0) throw FileError("rename", from);
  }

  void Remove(const std::string& path) override {
    if (unlink(path.c_str()) != 0) throw FileError("remove", path);
  }

  void SyncFolder(const std::string& folder) override {
    const Descriptor descriptor(folder, O_RDONLY | O_DIRECTORY);
    if (RetryIfInterrupted([&] { return fsync(descriptor.number()); }) == 0) return;
    // These two say that folders cannot be flushed here, as on SMB, and not that anything was lost.
    if (errno != EINVAL && errno != EBADF) Panic(FileError("flush", folder).what());
  }

  std::unique_ptr<FileLock> TryLock(const std::string& path, FileLock::Mode mode) override {
    // NFS gives an exclusive lock only on a file that is open for writing, which a folder cannot be.
    const int writable = mode == FileLock::Mode::kExclusive ? open(path.c_str(), O_RDWR | O_CLOEXEC) : -1;
    Descriptor descriptor = writable >= 0 ? Descriptor(writable) : Descriptor(path, O_RDONLY);
    if (flock(descriptor.number(), (mode == FileLock::Mode::kShared ? LOCK_SH : LOCK_EX) | LOCK_NB) != 0) {
      if (errno == EWOULDBLOCK) return nullptr;
      throw FileError("lock", path);
    }
    return std::make_unique<PosixLock>(std::move(descriptor));
  }
};

}  // namespace

std::unique_ptr<FileSystem> MakePosixFileSystem() { return std::make_unique<PosixFileSystem>(); }

std::string ReadWholeFile(FileSystem& files, const std::string& path, uint64_t max_stream_bytes) {
  constexpr size_t kStreamStepBytes = 64 << 10;
  const std::unique_ptr<File> file = files.Open(path, OpenMode::kRead);
  const uint64_t stated_bytes = file->Size();
  std::string bytes;
  for (size_t step = stated_bytes + 1;; step = kStreamStepBytes) {
    const size_t done = bytes.size();
    bytes.resize(done + step);
    const size_t count = file->Read(done, std::span(bytes).subspan(done));
    bytes.resize(done + count);
    if (bytes.size() > stated_bytes + max_stream_bytes) {
      throw SqlError(sqlstate::kProgramLimitExceeded, "\"{}\" is longer than {} bytes", path,
                     max_stream_bytes);
    }
    if (count < step) return bytes;
  }
}

}  // namespace rigor
