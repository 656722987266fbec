#include "storage/page_table.h"

#include <algorithm>
#include <cstddef>

namespace rigor::storage {

static_assert(offsetof(PageTable::Entry, stored) % std::atomic_ref<Location>::required_alignment == 0);

PageTable::PageTable(SlotAllocator& slots, const StoredCheckpoint& checkpoint, size_t page_bytes)
    : slots_(slots), page_bytes_(page_bytes) {
  Append();  // PageId::kNone.
  while (size_ < checkpoint.pages.size()) {
    const PageId id = Append();
    (*this)[id].stored = checkpoint.pages[Raw(id)];
    if ((*this)[id].stored.owner == PageId::kNone) free_.push_back(id);
  }
  std::ranges::reverse(free_);
  // They all count as changed: one may still list a dropped tree, whose root's id is about to be used again.
  for (size_t i = 0; i < checkpoint.manifest.table_blocks.size(); ++i) {
    blocks_[i].location = checkpoint.manifest.table_blocks[i];
  }
}

PageId PageTable::Append() {
  const uint32_t id = size_;
  const uint64_t index = id + kFirstPartSize;
  if (std::has_single_bit(index))
    parts_[std::bit_width(index / kFirstPartSize) - 1] = std::vector<Entry>(index);
  if (id % PagesPerTableBlock(page_bytes_) == 0) blocks_.emplace_back();
  ++size_;
  return PageId{id};
}

void PageTable::Set(PageId id, StoredPage page) {
  Entry& entry = (*this)[id];
  slots_.Release(entry.stored.location);
  entry.location().store(page.location, std::memory_order_release);
  entry.stored.owner = page.owner;
  blocks_[Raw(id) / PagesPerTableBlock(page_bytes_)].changed = true;
}

uint64_t PageTable::CountPagesInUse() const {
  const std::lock_guard guard(latch_);
  return size_ - 1 - free_.size();
}

PageId PageTable::Allocate(PageId owner) {
  const std::lock_guard guard(latch_);
  if (free_.empty()) free_.push_back(Append());
  const PageId id = free_.back();
  free_.pop_back();
  Set(id, {slots_.Allocate(), owner == PageId::kNone ? id : owner});
  return id;
}

Location PageTable::Relocate(PageId id) {
  const std::lock_guard guard(latch_);
  const Location location = slots_.Allocate();
  Set(id, {location, (*this)[id].stored.owner});
  return location;
}

void PageTable::Free(PageId id) {
  const std::lock_guard guard(latch_);
  Set(id, {});
  free_.push_back(id);
}

void PageTable::Condemn(PageId id) {
  const std::lock_guard guard(latch_);
  Entry& entry = (*this)[id];
  entry.location() = {entry.stored.location.slot, Epoch::kNone};
  blocks_[Raw(id) / PagesPerTableBlock(page_bytes_)].changed = true;
}

std::vector<PageId> PageTable::ListPages(PageId owner, uint64_t limit) {
  constexpr uint32_t kEntriesPerHold = 4096;
  std::vector<PageId> pages;
  for (uint32_t id = 1; id < size_ && pages.size() < limit;) {
    const std::lock_guard guard(latch_);
    for (const uint32_t end = std::min(size(), id + kEntriesPerHold); id < end; ++id) {
      if ((*this)[PageId{id}].stored.owner == owner) pages.push_back(PageId{id});
    }
  }
  return pages;
}

std::vector<Location> PageTable::Snapshot(std::vector<PendingBlock>& blocks) {
  const std::lock_guard guard(latch_);
  const size_t per_block = PagesPerTableBlock(page_bytes_);
  std::vector<Location> locations;
  std::vector<StoredPage> pages;
  for (Block& block : blocks_) {
    if (block.changed) {
      slots_.Release(block.location);
      block = {slots_.Allocate(), /*changed=*/false};
      pages.clear();
      for (uint32_t id = locations.size() * per_block; id < size_ && pages.size() < per_block; ++id) {
        pages.push_back((*this)[PageId{id}].stored);
      }
      blocks.push_back({block.location, EncodeTableBlock(pages, page_bytes_)});
    }
    locations.push_back(block.location);
  }
  return locations;
}

void PageTable::AbandonSnapshot() {
  const std::lock_guard guard(latch_);
  for (Block& block : blocks_) block.changed = true;
}

std::vector<Location> PageTable::ListLocations() {
  const std::lock_guard guard(latch_);
  std::vector<Location> locations;
  locations.reserve(blocks_.size() + size_);
  for (const Block& block : blocks_) locations.push_back(block.location);
  for (uint32_t id = 1; id < size_; ++id) locations.push_back((*this)[PageId{id}].stored.location);
  std::erase_if(locations, [](Location location) { return location.slot == Slot::kNone; });
  return locations;
}

}  // namespace rigor::storage
