#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// The one way to reach files, so that tests can replace the disk. Every call is safe from any thread and
// blocks it. A failure throws SqlError naming the path: 53100 for a full disk, 58P01 for a missing file,
// 53000 if no descriptor is free, 58030 otherwise.
namespace rigor {

class File {
 public:
  virtual ~File() = default;

  // Returns the number of bytes read, which falls short only at the end of the file. A pipe can be read too,
  // in order.
  virtual size_t Read(uint64_t offset, std::span<char> into) = 0;
  // Fills `into` and returns true if that takes no wait for the disk. Otherwise, and after any failure, it
  // returns false and the caller should Read. On a file system that cannot tell, it may wait after all.
  virtual bool TryRead(uint64_t /*offset*/, std::span<char> /*into*/) { return false; }
  // Writes all of `bytes`, growing the file if need be. After a failure any part may have been written.
  virtual void Write(uint64_t offset, std::string_view bytes) = 0;
  // Grows the file with zeros to at least `size_bytes`, so that writes below that cannot find the disk full.
  virtual void Allocate(uint64_t size_bytes) = 0;
  virtual void Truncate(uint64_t size_bytes) = 0;
  virtual uint64_t Size() = 0;

  // Makes the file's contents and size survive a power cut; its name needs FileSystem::SyncFolder. A failure
  // stops the process, because the kernel may have dropped the data and would report a retry as a success.
  virtual void Sync() = 0;
  // Paces a long run of writes, so that the Sync after it does not hold up the disk. Promises nothing.
  virtual void StartWriteBack() {}
  // Asks the kernel to drop its copy of a file that has just been flushed, so that reads show what the disk
  // holds. The two differ after a flush has failed, even in another process.
  virtual void DropCache() {}
};

enum class OpenMode {
  kRead,
  kReadWrite,
  kCreate,  // For reading and writing. Empties the file if it exists.
};

// Held until it is destroyed or the process ends.
class FileLock {
 public:
  enum class Mode { kShared, kExclusive };
  virtual ~FileLock() = default;
};

// What it creates is private to the user: mode 0600 for files and 0700 for folders.
class FileSystem {
 public:
  virtual ~FileSystem() = default;

  virtual std::unique_ptr<File> Open(const std::string& path, OpenMode mode) = 0;
  // A file on the disk of `folder` that has no name, and so vanishes when closed or after a crash.
  // Throws 53000 sooner than take a descriptor that is kept for the data.
  virtual std::unique_ptr<File> OpenTemporary(const std::string& folder) = 0;

  virtual bool Exists(const std::string& path) = 0;
  // The names in `folder`, sorted.
  virtual std::vector<std::string> List(const std::string& folder) = 0;
  // Creates `folder` and its missing parents, durably. Does nothing if it exists.
  virtual void CreateFolder(const std::string& folder) = 0;
  // Within one folder. Replaces `to` atomically, and keeps its owner if the process may.
  virtual void Rename(const std::string& from, const std::string& to) = 0;
  virtual void Remove(const std::string& path) = 0;
  // Makes the creations, renames and removals in `folder` survive a power cut. Fails as File::Sync does.
  // Does nothing on a file system that has no such flush.
  virtual void SyncFolder(const std::string& folder) = 0;

  // Locks an existing file or folder without changing it. Returns null if a conflicting lock is held, by
  // this process or another.
  virtual std::unique_ptr<FileLock> TryLock(const std::string& path, FileLock::Mode mode) = 0;
};

// The operating system's files.
std::unique_ptr<FileSystem> MakePosixFileSystem();

// Also reads what states no size, such as a pipe. Throws 54000 if that goes on past `max_stream_bytes`.
std::string ReadWholeFile(FileSystem& files, const std::string& path,
                          uint64_t max_stream_bytes = uint64_t{16} << 30);

}  // namespace rigor
