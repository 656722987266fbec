#include "engine/exec/spill/key_table.h"

#include <utility>

namespace rigor::exec {

uint32_t KeyTable::Add(std::span<const Value> key, uint64_t hash) {
  if (size_ >= slots_.size() / 2) Grow();
  keys_.insert(keys_.end(), key.begin(), key.end());
  key_bytes_ += MemoryOf(key);
  Place({static_cast<uint32_t>(hash), size_});
  return size_++;
}

bool KeyTable::AddIfAbsent(std::span<const Value> key) {
  const uint64_t hash = HashRow(key);
  if (Find(key, hash) != kAbsent) return false;
  Add(key, hash);
  return true;
}

void KeyTable::Place(Slot slot) {
  size_t at = slot.hash & mask_;
  while (slots_[at].number != kAbsent) at = (at + 1) & mask_;
  slots_[at] = slot;
}

void KeyTable::Grow() {
  constexpr size_t kFirstSlots = 64;
  std::vector<Slot> old;
  if (size_ != 0) old.swap(slots_);
  slots_.assign(std::max(kFirstSlots, old.size() * 2), Slot{});
  mask_ = slots_.size() - 1;
  for (const Slot slot : old) {
    if (slot.number != kAbsent) Place(slot);
  }
}

void KeyTable::Clear() {
  Recycle(slots_);
  Recycle(keys_);
  key_bytes_ = 0;
  size_ = 0;
}

}  // namespace rigor::exec
