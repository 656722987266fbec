#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "storage/data_file.h"
#include "storage/page_id.h"

namespace rigor::storage {

// Hands out the data file's slots, and keeps those that a checkpoint names from being used again too soon.
// Thread-safe.
class SlotAllocator {
 public:
  // `in_use` is sorted by slot.
  SlotAllocator(DataFile& file, std::span<const Location> in_use);

  Epoch epoch() const { return epoch_.load(); }

  // The lowest free slot, in this epoch. Never fails: on a full disk it may lie past the end of the file.
  Location Allocate();
  // A slot of this epoch is free at once. An older one is retired until a checkpoint no longer names it.
  void Release(Location location);

  // Grows the file, if need be, to have `count` free slots beyond a margin. Throws 53100.
  void EnsureRoom(uint64_t count);
  bool CouldCheckpointMakeRoom() const;

  // At a checkpoint's cut.
  void StartNextEpoch();
  // Once that checkpoint is durable: frees what was retired before its cut.
  void FreeRetired();

  // Returns what is wrong, if the slots in use, free and retired are not each slot exactly once.
  std::string Check(std::span<const Location> in_use) const;

 private:
  int64_t margin() const;
  void Free(Slot slot);

  DataFile& file_;
  std::atomic<Epoch> epoch_;
  std::atomic<int64_t> file_slots_;
  std::atomic<int64_t> taken_slots_ = 0;  // In use or retired.
  std::atomic<int64_t> retired_slots_ = 0;
  std::atomic<bool> disk_full_ = false;
  std::mutex grow_latch_;

  mutable std::mutex latch_;
  uint32_t highest_slot_ = 0;
  std::vector<Slot> free_;  // A heap, lowest first.
  std::vector<Slot> retired_since_cut_;
  std::vector<Slot> retired_before_cut_;
};

}  // namespace rigor::storage
