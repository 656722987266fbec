#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "common/ids.h"
#include "storage/data_file.h"
#include "storage/page_id.h"
#include "storage/store.h"

// How a checkpoint is stored. A root record names the manifest, a chain of blocks. The manifest names the
// trees and the blocks of the page table, and those name the pages.
namespace rigor::storage {

struct StoredTree {
  TreeId id;
  uint64_t entry_count;
  PageId root;
};

// One row of the page table. That of a free page is all zeros.
struct StoredPage {
  Location location;
  PageId owner = PageId::kNone;  // The root of its tree.
};

struct Manifest {
  CheckpointState state;
  std::vector<StoredTree> trees;
  std::vector<Location> table_blocks;
};

struct StoredCheckpoint {
  Manifest manifest;
  std::vector<Location> manifest_blocks;
  // By PageId. Leaves out the pages of trees that had been dropped but were still held.
  std::vector<StoredPage> pages;

  // Every block that the checkpoint needs.
  std::vector<Location> ListBlocks() const;
};

// A block that is ready for DataFile::WriteBlock.
struct PendingBlock {
  Location location;
  std::string bytes;
};

size_t PagesPerTableBlock(size_t page_bytes);
std::string EncodeTableBlock(std::span<const StoredPage> pages, size_t page_bytes);

size_t CountManifestBlocks(const Manifest& manifest, size_t page_bytes);
// `locations` are that many, all of one epoch.
std::vector<PendingBlock> EncodeManifest(const Manifest& manifest, std::span<const Location> locations,
                                         size_t page_bytes);

// Reads the file's last checkpoint, or an empty one if it has none. Throws XX001.
StoredCheckpoint ReadCheckpoint(const DataFile& file);

}  // namespace rigor::storage
