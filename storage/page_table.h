#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <mutex>
#include <span>
#include <vector>

#include "common/ids.h"
#include "storage/manifest.h"
#include "storage/page_id.h"
#include "storage/slot_allocator.h"

namespace rigor::storage {

struct Frame;

// Maps each page to its slot and, while it is in memory, to its frame. Finding an entry takes no latch.
class PageTable {
 public:
  struct Entry {
    std::atomic<Frame*> frame = nullptr;
    StoredPage stored;  // Changed only through the table, by whoever has the page to itself.
    // Raised before the page is freed, and before it is changed while it is the same as its slot. So a copy
    // that was read from the slot is current for as long as this stays the same.
    std::atomic<uint32_t> version = 0;

    // For readers that hold no latch on the page.
    std::atomic_ref<Location> location() { return std::atomic_ref(stored.location); }
  };

  PageTable(SlotAllocator& slots, const StoredCheckpoint& checkpoint, size_t page_bytes);

  // One more than the greatest PageId there has been.
  uint32_t size() const { return size_.load(std::memory_order_acquire); }
  uint64_t CountPagesInUse() const;

  // Requires that `id` is below size().
  Entry& operator[](PageId id) {
    const uint64_t index = Raw(id) + kFirstPartSize;
    const int part = std::bit_width(index / kFirstPartSize) - 1;
    return parts_[part][index - (kFirstPartSize << part)];
  }

  // A new page, with a slot. Without an owner, it is the root of a new tree.
  PageId Allocate(PageId owner);
  // Gives the page a new slot in this epoch.
  Location Relocate(PageId id);
  void Free(PageId id);
  // Gives the page an epoch in which no block was written, so that its checksum never matches again.
  void Condemn(PageId id);
  // Up to `limit` pages of the tree whose root is `owner`.
  std::vector<PageId> ListPages(PageId owner, uint64_t limit);

  // At a checkpoint's cut: copies the blocks that have changed to `blocks`, with new slots, and returns the
  // locations of all.
  std::vector<Location> Snapshot(std::vector<PendingBlock>& blocks);
  // The blocks of the last snapshot may not have been written.
  void AbandonSnapshot();
  // The slots of the table's own blocks and of all pages.
  std::vector<Location> ListLocations();

 private:
  static constexpr uint64_t kFirstPartSize = 256;

  struct Block {
    Location location;
    bool changed = true;
  };

  // These require the latch.
  PageId Append();
  void Set(PageId id, StoredPage page);

  SlotAllocator& slots_;
  const size_t page_bytes_;
  // Each part is twice the size of the one before, so entries never move.
  std::array<std::vector<Entry>, 25> parts_;
  std::atomic<uint32_t> size_ = 0;

  alignas(64) mutable std::mutex latch_;
  std::vector<PageId> free_;
  std::vector<Block> blocks_;
};

}  // namespace rigor::storage
