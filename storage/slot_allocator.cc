#include "storage/slot_allocator.h"

#include <algorithm>
#include <functional>
#include <limits>

#include "common/check.h"
#include "common/error.h"
#include "common/ids.h"

namespace rigor::storage {
namespace {

// The margin is what undo and checkpoints live on when the disk is full.
constexpr int64_t kMinMarginSlots = 64;
constexpr int64_t kFileSlotsPerMarginSlot = 64;
// The file grows by a sixteenth, within these bounds.
constexpr int64_t kMinGrowthSlots = 64;
constexpr int64_t kMaxGrowthSlots = 8192;
constexpr int64_t kMaxFileSlots = int64_t{1} << 31;

}  // namespace

SlotAllocator::SlotAllocator(DataFile& file, std::span<const Location> in_use)
    : file_(file), epoch_(Epoch{Raw(file.manifest().epoch) + 1}), file_slots_(file.CountSlots()) {
  for (const Location location : in_use) {
    if (Raw(location.slot) <= highest_slot_ || Raw(location.slot) > file_slots_) {
      throw SqlError(sqlstate::kDataCorrupted, "slot {} of file \"{}\" is past its end or used twice",
                     Raw(location.slot), file.path())
          .Hint("Restore the data folder from a backup.");
    }
    while (++highest_slot_ < Raw(location.slot)) free_.push_back(Slot{highest_slot_});
  }
  taken_slots_ = in_use.size();
}

Location SlotAllocator::Allocate() {
  const std::lock_guard guard(latch_);
  ++taken_slots_;
  if (free_.empty()) {
    RIGOR_CHECK(highest_slot_ < std::numeric_limits<uint32_t>::max());
    return {Slot{++highest_slot_}, epoch_};
  }
  std::ranges::pop_heap(free_, std::greater());
  const Slot slot = free_.back();
  free_.pop_back();
  return {slot, epoch_};
}

void SlotAllocator::Free(Slot slot) {
  free_.push_back(slot);
  std::ranges::push_heap(free_, std::greater());
  --taken_slots_;
}

void SlotAllocator::Release(Location location) {
  if (location.slot == Slot::kNone) return;
  const std::lock_guard guard(latch_);
  if (location.epoch == epoch_) return Free(location.slot);
  retired_since_cut_.push_back(location.slot);
  ++retired_slots_;
}

int64_t SlotAllocator::margin() const { return kMinMarginSlots + file_slots_ / kFileSlotsPerMarginSlot; }

void SlotAllocator::EnsureRoom(uint64_t count) {
  const auto needed = [&] { return taken_slots_ + margin() + static_cast<int64_t>(count); };
  if (needed() <= file_slots_) return;
  const std::lock_guard guard(grow_latch_);
  if (needed() <= file_slots_) return;
  const int64_t wanted = needed() + std::clamp(file_slots_ / 16, kMinGrowthSlots, kMaxGrowthSlots);
  if (wanted > kMaxFileSlots) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "file \"{}\" has reached its greatest size",
                   file_.path());
  }
  disk_full_ = true;
  file_.GrowTo(wanted);
  disk_full_ = false;
  file_slots_ = wanted;
}

bool SlotAllocator::CouldCheckpointMakeRoom() const {
  return disk_full_ && taken_slots_ + margin() > file_slots_ && retired_slots_ >= margin() / 4;
}

void SlotAllocator::StartNextEpoch() {
  const std::lock_guard guard(latch_);
  epoch_ = Epoch{Raw(epoch_.load()) + 1};
  retired_before_cut_.insert(retired_before_cut_.end(), retired_since_cut_.begin(), retired_since_cut_.end());
  retired_since_cut_.clear();
}

void SlotAllocator::FreeRetired() {
  const std::lock_guard guard(latch_);
  for (const Slot slot : retired_before_cut_) Free(slot);
  retired_slots_ -= retired_before_cut_.size();
  retired_before_cut_.clear();
}

std::string SlotAllocator::Check(std::span<const Location> in_use) const {
  const std::lock_guard guard(latch_);
  std::vector<uint32_t> uses(highest_slot_ + size_t{1});
  for (const Location location : in_use) ++uses.at(Raw(location.slot));
  for (const std::vector<Slot>* slots : {&free_, &retired_since_cut_, &retired_before_cut_}) {
    for (const Slot slot : *slots) ++uses.at(Raw(slot));
  }
  for (uint32_t slot = 1; slot < uses.size(); ++slot) {
    if (uses[slot] != 1) return fmt::format("slot {} is accounted for {} times", slot, uses[slot]);
  }
  return {};
}

}  // namespace rigor::storage
