#include "storage/manifest.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>

#include "common/bytes.h"
#include "common/error.h"

namespace rigor::storage {
namespace {

static_assert(sizeof(StoredPage) == 12 && sizeof(Location) == 8);

// A manifest block has its checksum, the slot of the next block, and then its share of the bytes.
constexpr size_t kManifestHeaderBytes = kBlockChecksumBytes + sizeof(Slot);

std::string SerializeManifest(const Manifest& manifest) {
  std::string bytes;
  AppendFixed(bytes, manifest.state.redo_lsn);
  AppendSized(bytes, manifest.state.bytes);
  AppendVarint(bytes, manifest.trees.size());
  for (const StoredTree& tree : manifest.trees) {
    AppendFixed(bytes, tree.id);
    AppendFixed(bytes, tree.entry_count);
    AppendFixed(bytes, tree.root);
  }
  AppendVarint(bytes, manifest.table_blocks.size());
  for (const Location location : manifest.table_blocks) AppendFixed(bytes, location);
  return bytes;
}

Manifest ParseManifest(std::string_view bytes) {
  ByteReader reader(bytes);
  Manifest manifest;
  manifest.state.redo_lsn = reader.Fixed<Lsn>();
  manifest.state.bytes = reader.Sized();
  for (uint64_t count = reader.Varint(); count > 0; --count) {
    manifest.trees.push_back({reader.Fixed<TreeId>(), reader.Fixed<uint64_t>(), reader.Fixed<PageId>()});
  }
  for (uint64_t count = reader.Varint(); count > 0; --count) {
    manifest.table_blocks.push_back(reader.Fixed<Location>());
  }
  return manifest;
}

SqlError CheckpointDamage(const DataFile& file, std::string_view part, Location location) {
  return SqlError(sqlstate::kDataCorrupted, "the {} in slot {} of file \"{}\" is damaged", part,
                  Raw(location.slot), file.path())
      .Hint("Restore the data folder from a backup.");
}

std::string ReadCheckpointBlock(const DataFile& file, std::string_view part, Location location) {
  std::string block(file.page_bytes(), '\0');
  if (!file.ReadBlock(location, block)) throw CheckpointDamage(file, part, location);
  return block;
}

void ReadManifest(const DataFile& file, StoredCheckpoint& checkpoint) {
  const uint64_t slot_count = file.CountSlots();
  std::string bytes;
  for (Location location = file.manifest(); location.slot != Slot::kNone;) {
    if (checkpoint.manifest_blocks.size() >= slot_count) throw CheckpointDamage(file, "manifest", location);
    const std::string block = ReadCheckpointBlock(file, "manifest", location);
    checkpoint.manifest_blocks.push_back(location);
    bytes.append(block, kManifestHeaderBytes);
    location.slot = Load<Slot>(&block[kBlockChecksumBytes]);
  }
  if (!bytes.empty()) checkpoint.manifest = ParseManifest(bytes);
}

void ReadPageTable(const DataFile& file, StoredCheckpoint& checkpoint) {
  absl::flat_hash_set<PageId> roots;
  for (const StoredTree& tree : checkpoint.manifest.trees) roots.insert(tree.root);
  for (const Location location : checkpoint.manifest.table_blocks) {
    const std::string block = ReadCheckpointBlock(file, "page table block", location);
    ByteReader reader(std::string_view(block).substr(kBlockChecksumBytes));
    for (size_t count = PagesPerTableBlock(file.page_bytes()); count > 0; --count) {
      const auto page = reader.Fixed<StoredPage>();
      checkpoint.pages.push_back(page.owner != PageId::kNone && roots.contains(page.owner) ? page
                                                                                           : StoredPage{});
    }
  }
}

}  // namespace

std::vector<Location> StoredCheckpoint::ListBlocks() const {
  std::vector<Location> blocks = manifest_blocks;
  blocks.insert(blocks.end(), manifest.table_blocks.begin(), manifest.table_blocks.end());
  for (const StoredPage& page : pages) {
    if (page.owner != PageId::kNone) blocks.push_back(page.location);
  }
  std::ranges::sort(blocks, {}, &Location::slot);
  return blocks;
}

size_t PagesPerTableBlock(size_t page_bytes) {
  return (page_bytes - kBlockChecksumBytes) / sizeof(StoredPage);
}

std::string EncodeTableBlock(std::span<const StoredPage> pages, size_t page_bytes) {
  std::string block(kBlockChecksumBytes, '\0');
  block.append(reinterpret_cast<const char*>(pages.data()), pages.size_bytes());
  block.resize(page_bytes);
  return block;
}

size_t CountManifestBlocks(const Manifest& manifest, size_t page_bytes) {
  return (SerializeManifest(manifest).size() - 1) / (page_bytes - kManifestHeaderBytes) + 1;
}

std::vector<PendingBlock> EncodeManifest(const Manifest& manifest, std::span<const Location> locations,
                                         size_t page_bytes) {
  const std::string bytes = SerializeManifest(manifest);
  const size_t share_bytes = page_bytes - kManifestHeaderBytes;
  std::vector<PendingBlock> blocks;
  for (size_t i = 0; i < locations.size(); ++i) {
    std::string block(kBlockChecksumBytes, '\0');
    AppendFixed(block, i + 1 < locations.size() ? locations[i + 1].slot : Slot::kNone);
    block.append(bytes, i * share_bytes, share_bytes);
    block.resize(page_bytes);
    blocks.push_back({locations[i], std::move(block)});
  }
  return blocks;
}

StoredCheckpoint ReadCheckpoint(const DataFile& file) {
  StoredCheckpoint checkpoint;
  ReadManifest(file, checkpoint);
  ReadPageTable(file, checkpoint);
  return checkpoint;
}

}  // namespace rigor::storage
