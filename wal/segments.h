#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/file_system.h"
#include "wal/log.h"

namespace rigor::wal {

// Maps the log's stream of bytes onto files of equal size. Thread-safe, except that Write, Prefill and Sync
// have one caller at a time.
class Segments {
 public:
  struct Range {
    uint64_t begin;
    uint64_t end;
  };

  // Opens the files that exist, and changes none.
  Segments(FileSystem& files, std::string folder, const LogOptions& options);

  uint64_t salt() const { return salt_; }
  uint64_t segment_bytes() const { return segment_bytes_; }
  // Where the last file ends.
  uint64_t limit() const { return limit_.load(); }
  // Until a file is next added or deleted.
  bool growth_failed() const { return growth_failed_.load(); }
  // What each file covers, in order. After a crash there may be gaps.
  std::vector<Range> ListRanges() const;
  std::string PathAt(uint64_t position) const { return PathOf(position / segment_bytes_); }

  // Returns false if a file is missing or short; what it lacks then reads as zeros.
  bool Read(uint64_t position, std::span<char> into) const;
  // The same through a small cache, for bytes below `stable_end`, which will not change.
  bool ReadCached(uint64_t position, std::span<char> into, uint64_t stable_end) const;
  void ClearCache();

  void Write(uint64_t position, std::string_view bytes);
  // Writes zeros some way past `end` in a new file. Flushing to space that is allocated but was never
  // written costs the file system a journal commit each time.
  void Prefill(uint64_t end);
  void Sync(Range range);

  // Adds files until limit() reaches `position`. Throws 53100.
  void GrowTo(uint64_t position);
  // Durably erases everything from `end` on, and makes all from `synced_end` up to there durable.
  void TrimAt(uint64_t end, uint64_t synced_end);
  // Replaces each file that holds part of `range` with a durable copy, which has nothing past the range.
  // Returns false if the disk has no room for one. Only while opening, after TrimAt.
  [[nodiscard]] bool ReplaceWithCopies(Range range);
  // Takes no room, but relies on the kernel to drop its cache when asked: compares `range`, which ends the
  // log, with what the disk holds, and durably writes it again in each file where they differ. Only after
  // TrimAt.
  void RewriteIfDiskDiffers(Range range);
  // Deletes the files that end before `position`, or moves them to the end while limit() is short of
  // `wanted`.
  void Recycle(uint64_t position, uint64_t wanted_limit);
  // Durably writes the files up to `end` into `folder`, and calls `copied` after each.
  void CopyTo(const std::string& folder, uint64_t end, absl::FunctionRef<void(uint64_t bytes)> copied) const;

 private:
  struct Segment {
    std::shared_ptr<File> file;
    bool reused = false;
  };

  struct CachedBlock {
    std::mutex latch;
    uint64_t position = 0;
    std::string bytes;
  };

  std::string PathOf(uint64_t number) const;
  std::string UnfinishedPath() const { return folder_ + "/next.tmp"; }
  std::string EncodeHeader() const;
  void ReadHeader(File& file, const std::string& path);
  Segment Find(uint64_t number) const;
  void Forget(uint64_t number);
  bool ReadsAs(uint64_t position, std::string_view expected) const;
  void ReplaceWithCopy(uint64_t number, uint64_t end);
  void AddLast(const std::string& path, bool reused);
  void SyncFolder();

  FileSystem& files_;
  const std::string folder_;
  const bool fsync_;
  uint64_t segment_bytes_;
  uint64_t salt_;
  std::atomic<uint64_t> limit_ = 0;
  std::atomic<bool> growth_failed_ = false;
  uint64_t prefilled_end_ = 0;

  std::mutex folder_latch_;  // Held while adding and removing files.
  mutable std::mutex map_latch_;
  std::map<uint64_t, Segment> segments_;
  mutable std::array<CachedBlock, 64> cache_;
};

}  // namespace rigor::wal
