#include "wal/segments.h"

#include <algorithm>
#include <charconv>
#include <optional>
#include <random>
#include <utility>

#include "common/bytes.h"
#include "common/check.h"
#include "common/error.h"
#include "wal/checksum.h"

namespace rigor::wal {
namespace {

constexpr std::array<char, 8> kSegmentMagic = {'R', 'I', 'G', 'O', 'R', 'L', 'O', 'G'};
constexpr uint32_t kLogFormatVersion = 1;
// A block of its own, so that writing records never touches it.
constexpr uint64_t kHeaderBlockBytes = 4096;
constexpr uint64_t kMinSegmentBytes = 1024;
constexpr size_t kNameDigits = 12;
constexpr std::string_view kNameSuffix = ".log";
constexpr uint64_t kCacheBlockBytes = 16 << 10;
constexpr uint64_t kPrefillBytes = 512 << 10;

struct SegmentHeader {
  std::array<char, 8> magic;
  uint32_t version;
  uint32_t unused;
  uint64_t segment_bytes;
  uint64_t salt;
  uint64_t checksum;

  uint64_t ComputeChecksum() const {
    return Checksum({reinterpret_cast<const char*>(this), offsetof(SegmentHeader, checksum)});
  }
};

std::string SegmentName(uint64_t number) { return fmt::format("{:0{}}{}", number, kNameDigits, kNameSuffix); }

std::optional<uint64_t> ParseSegmentName(const std::string& name) {
  uint64_t number = 0;
  std::from_chars(name.data(), name.data() + std::min(name.size(), kNameDigits), number);
  return name == SegmentName(number) ? std::optional(number) : std::nullopt;
}

uint64_t RandomSalt() {
  std::random_device device;
  return std::uniform_int_distribution<uint64_t>()(device);
}

}  // namespace

Segments::Segments(FileSystem& files, std::string folder, const LogOptions& options)
    : files_(files),
      folder_(std::move(folder)),
      fsync_(options.fsync),
      segment_bytes_(options.segment_bytes),
      salt_(RandomSalt()) {
  RIGOR_CHECK(segment_bytes_ >= kMinSegmentBytes);
  if (!files_.Exists(folder_)) return;
  for (const std::string& name : files_.List(folder_)) {
    const std::optional<uint64_t> number = ParseSegmentName(name);
    if (!number) continue;
    const std::string path = PathOf(*number);
    std::shared_ptr<File> file =
        files_.Open(path, options.read_only ? OpenMode::kRead : OpenMode::kReadWrite);
    ReadHeader(*file, path);
    segments_[*number] = {std::move(file)};
    limit_ = (*number + 1) * segment_bytes_;
  }
}

std::string Segments::PathOf(uint64_t number) const { return folder_ + "/" + SegmentName(number); }

std::string Segments::EncodeHeader() const {
  SegmentHeader header{kSegmentMagic, kLogFormatVersion, 0, segment_bytes_, salt_};
  header.checksum = header.ComputeChecksum();
  std::string bytes;
  AppendFixed(bytes, header);
  return bytes;
}

void Segments::ReadHeader(File& file, const std::string& path) {
  std::array<char, sizeof(SegmentHeader)> bytes{};
  file.Read(0, bytes);
  const auto header = Load<SegmentHeader>(bytes.data());
  const bool intact = header.magic == kSegmentMagic && header.checksum == header.ComputeChecksum();
  if (intact) RequireFormat(path, header.version, kLogFormatVersion);
  if (!intact || header.segment_bytes < kMinSegmentBytes) {
    throw SqlError(sqlstate::kDataCorrupted, "the header of log file \"{}\" is damaged", path)
        .Hint("Restore the data folder from a backup.");
  }
  if (segments_.empty()) {
    segment_bytes_ = header.segment_bytes;
    salt_ = header.salt;
  } else if (header.salt != salt_ || header.segment_bytes != segment_bytes_) {
    throw SqlError(sqlstate::kDataCorrupted, "log files \"{}\" and \"{}\" are from different data folders",
                   PathOf(segments_.begin()->first), path)
        .Hint("Restore the whole data folder from one backup.");
  }
}

std::vector<Segments::Range> Segments::ListRanges() const {
  const std::lock_guard guard(map_latch_);
  std::vector<Range> ranges;
  ranges.reserve(segments_.size());
  for (const auto& [number, segment] : segments_) {
    ranges.push_back({number * segment_bytes_, (number + 1) * segment_bytes_});
  }
  return ranges;
}

Segments::Segment Segments::Find(uint64_t number) const {
  const std::lock_guard guard(map_latch_);
  const auto found = segments_.find(number);
  return found == segments_.end() ? Segment{} : found->second;
}

void Segments::Forget(uint64_t number) {
  const std::lock_guard guard(map_latch_);
  segments_.erase(number);
}

bool Segments::Read(uint64_t position, std::span<char> into) const {
  bool complete = true;
  while (!into.empty()) {
    const uint64_t offset = position % segment_bytes_;
    const std::span<char> part = into.first(std::min(into.size(), segment_bytes_ - offset));
    const std::shared_ptr<File> file = Find(position / segment_bytes_).file;
    const size_t count = file ? file->Read(kHeaderBlockBytes + offset, part) : 0;
    std::ranges::fill(part.subspan(count), '\0');
    complete = complete && count == part.size();
    position += part.size();
    into = into.subspan(part.size());
  }
  return complete;
}

bool Segments::ReadCached(uint64_t position, std::span<char> into, uint64_t stable_end) const {
  const uint64_t offset = position % segment_bytes_;
  const uint64_t skip = offset % kCacheBlockBytes;
  const uint64_t begin = position - skip;
  const uint64_t end = std::min({begin + kCacheBlockBytes, position - offset + segment_bytes_, stable_end});
  if (position + into.size() > end) return Read(position, into);

  CachedBlock& block = cache_[begin / std::min(kCacheBlockBytes, segment_bytes_) % cache_.size()];
  const std::lock_guard guard(block.latch);
  if (block.position != begin || block.bytes.size() < skip + into.size()) {
    // Taken out, so that a read that throws leaves the block empty.
    std::string bytes = std::exchange(block.bytes, {});
    bytes.resize(end - begin);
    if (!Read(begin, bytes)) return Read(position, into);
    block.position = begin;
    block.bytes = std::move(bytes);
  }
  block.bytes.copy(into.data(), into.size(), skip);
  return true;
}

void Segments::ClearCache() {
  for (CachedBlock& block : cache_) {
    const std::lock_guard guard(block.latch);
    block.bytes.clear();
  }
}

void Segments::Write(uint64_t position, std::string_view bytes) {
  while (!bytes.empty()) {
    const uint64_t offset = position % segment_bytes_;
    const std::string_view part = bytes.substr(0, segment_bytes_ - offset);
    Find(position / segment_bytes_).file->Write(kHeaderBlockBytes + offset, part);
    position += part.size();
    bytes.remove_prefix(part.size());
  }
}

void Segments::Prefill(uint64_t end) {
  const uint64_t offset = end % segment_bytes_;
  if (!fsync_ || end < prefilled_end_ || offset == 0 || Find(end / segment_bytes_).reused) return;
  const std::string zeros(kHeaderBlockBytes, '\0');
  prefilled_end_ = end - offset + std::min(segment_bytes_, (offset / kPrefillBytes + 1) * kPrefillBytes);
  // A block at a time: after one large write the kernel may cache, and so later flush, in large units.
  for (uint64_t position = end; position < prefilled_end_;) {
    const uint64_t count = std::min(prefilled_end_ - position, zeros.size() - position % zeros.size());
    Write(position, std::string_view(zeros).substr(0, count));
    position += count;
  }
}

void Segments::Sync(Range range) {
  if (!fsync_) return;
  for (uint64_t number = range.begin / segment_bytes_; number * segment_bytes_ < range.end; ++number) {
    Find(number).file->Sync();
  }
}

void Segments::SyncFolder() {
  if (fsync_) files_.SyncFolder(folder_);
}

void Segments::AddLast(const std::string& path, bool reused) {
  const uint64_t number = limit_ / segment_bytes_;
  files_.Rename(path, PathOf(number));
  SyncFolder();
  Segment segment{files_.Open(PathOf(number), OpenMode::kReadWrite), reused};
  const std::lock_guard guard(map_latch_);
  segments_[number] = std::move(segment);
  limit_ += segment_bytes_;
  growth_failed_ = false;
}

void Segments::GrowTo(uint64_t position) {
  if (limit_ >= position) return;
  const std::lock_guard guard(folder_latch_);
  if (limit_ == 0) files_.CreateFolder(folder_);
  const std::string path = UnfinishedPath();
  while (limit_ < position) {
    const std::unique_ptr<File> file = files_.Open(path, OpenMode::kCreate);
    try {
      file->Allocate(kHeaderBlockBytes + segment_bytes_);
      file->Write(0, EncodeHeader());
    } catch (const SqlError&) {
      growth_failed_ = true;
      files_.Remove(path);
      throw;
    }
    if (fsync_) file->Sync();
    AddLast(path, /*reused=*/false);
  }
}

void Segments::TrimAt(uint64_t end, uint64_t synced_end) {
  const std::lock_guard guard(folder_latch_);
  const uint64_t last = (end - 1) / segment_bytes_;
  while (segments_.rbegin()->first > last) {
    files_.Remove(PathOf(segments_.rbegin()->first));
    Forget(segments_.rbegin()->first);
  }
  limit_ = (last + 1) * segment_bytes_;
  SyncFolder();
  File& file = *segments_.rbegin()->second.file;
  file.Truncate(kHeaderBlockBytes + end - last * segment_bytes_);
  file.Allocate(kHeaderBlockBytes + segment_bytes_);
  Sync({synced_end - 1, end});
  ClearCache();
}

void Segments::ReplaceWithCopy(uint64_t number, uint64_t end) {
  std::string bytes(std::min(segment_bytes_, end - number * segment_bytes_), '\0');
  Read(number * segment_bytes_, bytes);
  const std::unique_ptr<File> copy = files_.Open(UnfinishedPath(), OpenMode::kCreate);
  copy->Allocate(kHeaderBlockBytes + segment_bytes_);
  copy->Write(0, EncodeHeader());
  copy->Write(kHeaderBlockBytes, bytes);
  copy->Sync();
  files_.Rename(UnfinishedPath(), PathOf(number));
  Segment segment{files_.Open(PathOf(number), OpenMode::kReadWrite)};
  const std::lock_guard guard(map_latch_);
  segments_[number] = std::move(segment);
}

bool Segments::ReplaceWithCopies(Range range) {
  const std::lock_guard guard(folder_latch_);
  bool had_room = true;
  try {
    for (uint64_t number = range.begin / segment_bytes_; number * segment_bytes_ < range.end; ++number) {
      ReplaceWithCopy(number, range.end);
    }
  } catch (const SqlError& error) {
    if (error.state() != sqlstate::kDiskFull) throw;
    if (files_.Exists(UnfinishedPath())) files_.Remove(UnfinishedPath());
    had_room = false;
  }
  SyncFolder();
  return had_room;
}

void Segments::RewriteIfDiskDiffers(Range range) {
  for (uint64_t begin = range.begin; begin < range.end;) {
    // To the end of a block, since the kernel must read one to write part of it.
    const uint64_t file_begin = begin - begin % segment_bytes_;
    const uint64_t blocks = (range.end - file_begin + kHeaderBlockBytes - 1) / kHeaderBlockBytes;
    const uint64_t end = file_begin + std::min(segment_bytes_, blocks * kHeaderBlockBytes);
    std::string cached(end - begin, '\0');
    Read(begin, cached);
    Find(begin / segment_bytes_).file->DropCache();
    if (!ReadsAs(begin, std::string_view(cached).substr(0, range.end - begin))) {
      Write(begin, cached);
      Sync({begin, end});
    }
    begin = end;
  }
}

bool Segments::ReadsAs(uint64_t position, std::string_view expected) const {
  std::string bytes(expected.size(), '\0');
  try {
    return Read(position, bytes) && bytes == expected;
  } catch (const SqlError&) {
    return false;  // ext4 can refuse to read a block that it failed to write.
  }
}

void Segments::Recycle(uint64_t position, uint64_t wanted_limit) {
  // A backup holds this lock while it copies, and must not list the files while they are being renamed.
  const std::unique_ptr<FileLock> no_backup = files_.TryLock(folder_, FileLock::Mode::kExclusive);
  if (!no_backup) return;
  for (const Range range : ListRanges()) {
    if (range.end >= position) break;
    const std::lock_guard guard(folder_latch_);
    const uint64_t number = range.begin / segment_bytes_;
    const Segment segment = Find(number);
    if (!segment.file) continue;
    Forget(number);
    if (limit_ + segment_bytes_ <= wanted_limit &&
        segment.file->Size() >= kHeaderBlockBytes + segment_bytes_) {
      AddLast(PathOf(number), /*reused=*/true);
    } else {
      files_.Remove(PathOf(number));
      growth_failed_ = false;
    }
  }
}

void Segments::CopyTo(const std::string& folder, uint64_t end,
                      absl::FunctionRef<void(uint64_t bytes)> copied) const {
  files_.CreateFolder(folder);
  for (const Range range : ListRanges()) {
    if (range.begin >= end) break;
    std::string bytes(std::min(range.end, end) - range.begin, '\0');
    Read(range.begin, bytes);
    const std::unique_ptr<File> copy =
        files_.Open(folder + "/" + SegmentName(range.begin / segment_bytes_), OpenMode::kCreate);
    copy->Write(0, EncodeHeader());
    copy->Write(kHeaderBlockBytes, bytes);
    copy->Sync();
    copied(bytes.size());
  }
  files_.SyncFolder(folder);
}

}  // namespace rigor::wal
