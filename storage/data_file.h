#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "common/file_system.h"
#include "storage/page_id.h"

namespace rigor::storage {

inline constexpr std::string_view kDataFileName = "trees";

// Every block starts with its checksum. The rest is its contents.
inline constexpr size_t kBlockChecksumBytes = sizeof(uint64_t);

// The one file that holds all trees: root records, then numbered slots of one block each. Reading and writing
// blocks is thread-safe.
class DataFile {
 public:
  static std::string PathIn(const std::string& folder);

  // Makes a file with no checkpoint, under a name that Publish then changes.
  static std::unique_ptr<DataFile> CreateUnpublished(FileSystem& files, const std::string& folder,
                                                     size_t page_bytes, bool fsync);
  // Throws XX001 if no root record is intact, and 55000 for a newer format.
  static std::unique_ptr<DataFile> Open(FileSystem& files, const std::string& folder, OpenMode mode,
                                        bool fsync);

  DataFile(FileSystem& files, std::string folder, std::unique_ptr<File> file, bool fsync);

  // Flushes the file and gives it its real name, which is durable after the next Settle.
  void Publish();
  // Makes what was opened durable: a process that was killed may have left it in the kernel's cache,
  // and one whose flush failed may have left it only there.
  void Settle();

  const std::string& path() const { return path_; }
  size_t page_bytes() const { return page_bytes_; }
  uint64_t size_bytes() const { return file_->Size(); }
  // The number of the last slot that lies within the file.
  uint64_t CountSlots() const;
  // Throws 53100.
  void GrowTo(uint64_t slot_count);

  // `block` has page_bytes(). Reading returns whether it is intact; writing fills in its checksum.
  [[nodiscard]] bool ReadBlock(Location location, std::span<char> block) const;
  // Returns whether the block was read without waiting for the disk, and is intact.
  [[nodiscard]] bool TryReadBlock(Location location, std::span<char> block) const;
  void WriteBlock(Location location, std::span<char> block);
  void StartWriteBack();

  // The first block of the last checkpoint's manifest, in its epoch. No slot if there has been none.
  Location manifest() const { return manifest_; }
  // Flushes all blocks, and then durably makes `manifest` the last checkpoint.
  void SwitchRoot(Location manifest);

  // A backup holds a shared lock on the file while it copies.
  bool IsBeingBackedUp() const;

 private:
  uint64_t OffsetOf(Slot slot) const;
  void ReadRoots();
  void WriteRoot(int root, Location manifest);
  void Sync();

  FileSystem& files_;
  const std::string folder_;
  const std::string path_;
  const std::unique_ptr<File> file_;
  const bool fsync_;
  size_t page_bytes_ = 0;
  Location manifest_;
  int current_root_ = 0;
  int intact_copy_ = 0;  // Of the current root.
};

}  // namespace rigor::storage
