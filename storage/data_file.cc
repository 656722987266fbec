#include "storage/data_file.h"

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "common/bytes.h"
#include "common/check.h"
#include "common/error.h"
#include "common/ids.h"
#include "wal/checksum.h"

namespace rigor::storage {
namespace {

constexpr std::array<char, 8> kDataMagic = {'R', 'I', 'G', 'O', 'R', 'D', 'A', 'T'};
constexpr uint32_t kDataFormatVersion = 2;
constexpr std::string_view kUnpublishedSuffix = ".tmp";

// Two roots take turns, so that a torn write leaves the other. Each has two copies, so that damage to one
// does not quietly bring back the checkpoint before.
constexpr int kRootCount = 2;
constexpr int kCopiesPerRoot = 2;
constexpr uint64_t kRootBlockBytes = 4096;
constexpr uint64_t kFirstSlotOffset = kRootBlockBytes * kRootCount * kCopiesPerRoot;

struct RootRecord {
  std::array<char, 8> magic;
  uint32_t version;
  uint32_t page_bytes;
  Location manifest;
  uint64_t checksum;

  uint64_t ComputeChecksum() const {
    return wal::Checksum({reinterpret_cast<const char*>(this), offsetof(RootRecord, checksum)});
  }
};

bool IsValidPageSize(size_t bytes) { return std::has_single_bit(bytes) && bytes >= 256 && bytes <= 32768; }

uint64_t BlockChecksum(Location location, std::span<const char> block) {
  const std::string_view contents = std::string_view(block.data(), block.size()).substr(kBlockChecksumBytes);
  return wal::BindChecksum(wal::Checksum(contents), std::bit_cast<uint64_t>(location));
}

}  // namespace

std::string DataFile::PathIn(const std::string& folder) { return folder + "/" + std::string(kDataFileName); }

DataFile::DataFile(FileSystem& files, std::string folder, std::unique_ptr<File> file, bool fsync)
    : files_(files),
      folder_(std::move(folder)),
      path_(PathIn(folder_)),
      file_(std::move(file)),
      fsync_(fsync) {}

std::unique_ptr<DataFile> DataFile::CreateUnpublished(FileSystem& files, const std::string& folder,
                                                      size_t page_bytes, bool fsync) {
  RIGOR_CHECK(IsValidPageSize(page_bytes));
  auto file = std::make_unique<DataFile>(
      files, folder, files.Open(PathIn(folder).append(kUnpublishedSuffix), OpenMode::kCreate), fsync);
  file->page_bytes_ = page_bytes;
  file->GrowTo(0);
  file->WriteRoot(0, Location{});
  return file;
}

std::unique_ptr<DataFile> DataFile::Open(FileSystem& files, const std::string& folder, OpenMode mode,
                                         bool fsync) {
  auto file = std::make_unique<DataFile>(files, folder, files.Open(PathIn(folder), mode), fsync);
  file->ReadRoots();
  return file;
}

void DataFile::Publish() {
  Sync();
  files_.Rename(path_ + std::string(kUnpublishedSuffix), path_);
}

void DataFile::Settle() {
  // After a failed flush the kernel counts the root as written, so it must be written again. One copy at a
  // time, and the one known to be intact last, so that a power cut always leaves one.
  const auto offset_of = [this](int copy) {
    return (current_root_ * kCopiesPerRoot + copy % kCopiesPerRoot) * kRootBlockBytes;
  };
  std::array<char, sizeof(RootRecord)> root{};
  file_->Read(offset_of(intact_copy_), root);
  for (int step = 1; step <= kCopiesPerRoot; ++step) {
    file_->Write(offset_of(intact_copy_ + step), {root.data(), root.size()});
    Sync();
  }
  if (fsync_) files_.SyncFolder(folder_);
}

void DataFile::Sync() {
  if (fsync_) file_->Sync();
}

void DataFile::StartWriteBack() {
  if (fsync_) file_->StartWriteBack();
}

void DataFile::ReadRoots() {
  for (int copy = 0; copy < kRootCount * kCopiesPerRoot; ++copy) {
    std::array<char, sizeof(RootRecord)> bytes{};
    file_->Read(copy * kRootBlockBytes, bytes);
    const auto root = Load<RootRecord>(bytes.data());
    if (root.magic != kDataMagic || root.checksum != root.ComputeChecksum()) continue;
    wal::RequireFormat(path_, root.version, kDataFormatVersion);
    if (IsValidPageSize(root.page_bytes) && (page_bytes_ == 0 || root.manifest.epoch > manifest_.epoch)) {
      page_bytes_ = root.page_bytes;
      manifest_ = root.manifest;
      current_root_ = copy / kCopiesPerRoot;
      intact_copy_ = copy % kCopiesPerRoot;
    }
  }
  if (page_bytes_ == 0) {
    throw SqlError(sqlstate::kDataCorrupted, "\"{}\" has no intact root record", path_)
        .Hint("Restore the data folder from a backup.");
  }
}

void DataFile::WriteRoot(int root, Location manifest) {
  RootRecord record{kDataMagic, kDataFormatVersion, static_cast<uint32_t>(page_bytes_), manifest};
  record.checksum = record.ComputeChecksum();
  std::string bytes;
  AppendFixed(bytes, record);
  for (int copy = 0; copy < kCopiesPerRoot; ++copy) {
    file_->Write((root * kCopiesPerRoot + copy) * kRootBlockBytes, bytes);
  }
}

void DataFile::SwitchRoot(Location manifest) {
  Sync();
  const int next_root = (current_root_ + 1) % kRootCount;
  WriteRoot(next_root, manifest);
  Sync();
  current_root_ = next_root;
  manifest_ = manifest;
}

uint64_t DataFile::OffsetOf(Slot slot) const {
  return kFirstSlotOffset + uint64_t{Raw(slot) - 1} * page_bytes_;
}

uint64_t DataFile::CountSlots() const {
  return (std::max(file_->Size(), kFirstSlotOffset) - kFirstSlotOffset) / page_bytes_;
}

void DataFile::GrowTo(uint64_t slot_count) { file_->Allocate(kFirstSlotOffset + slot_count * page_bytes_); }

bool DataFile::ReadBlock(Location location, std::span<char> block) const {
  return location.slot != Slot::kNone && file_->Read(OffsetOf(location.slot), block) == block.size() &&
         Load<uint64_t>(block.data()) == BlockChecksum(location, block);
}

bool DataFile::TryReadBlock(Location location, std::span<char> block) const {
  return location.slot != Slot::kNone && file_->TryRead(OffsetOf(location.slot), block) &&
         Load<uint64_t>(block.data()) == BlockChecksum(location, block);
}

void DataFile::WriteBlock(Location location, std::span<char> block) {
  rigor::Store(block.data(), BlockChecksum(location, block));
  file_->Write(OffsetOf(location.slot), {block.data(), block.size()});
}

bool DataFile::IsBeingBackedUp() const {
  return files_.TryLock(path_, FileLock::Mode::kExclusive) == nullptr;
}

}  // namespace rigor::storage
