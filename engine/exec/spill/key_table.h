#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/exec/spill/tape.h"

namespace rigor::exec {

// A hash table may hold this many times work_mem, as with PostgreSQL's default hash_mem_multiplier.
inline size_t HashMemoryBytes(const Context& context) {
  constexpr size_t kMaxBytes = size_t{16} << 30;  // Keeps the numbers of its rows within 32 bits.
  return std::min(2 * context.work_mem_bytes, kMaxBytes);
}

// Numbers distinct keys from 0, in the order of their arrival. NULL equals NULL. Always in memory.
class KeyTable {
 public:
  static constexpr uint32_t kAbsent = UINT32_MAX;

  explicit KeyTable(size_t width) : width_(width) {}

  // `hash` is HashRow(key).
  uint32_t Find(std::span<const Value> key, uint64_t hash) const {
    if (size_ == 0) return kAbsent;
    for (size_t at = hash & mask_;; at = (at + 1) & mask_) {
      const Slot slot = slots_[at];
      if (slot.number == kAbsent) return kAbsent;
      if (slot.hash == static_cast<uint32_t>(hash) && IsKey(slot.number, key)) return slot.number;
    }
  }
  // Requires that the key is absent.
  uint32_t Add(std::span<const Value> key, uint64_t hash);
  // Returns whether the key was absent.
  bool AddIfAbsent(std::span<const Value> key);
  void Clear();

  std::span<const Value> key(uint32_t number) const { return {keys_.data() + number * width_, width_}; }
  uint32_t size() const { return size_; }
  size_t memory_bytes() const { return key_bytes_ + slots_.size() * sizeof(Slot); }

 private:
  struct Slot {
    uint32_t hash = 0;
    uint32_t number = kAbsent;
  };

  [[gnu::always_inline]] bool IsKey(uint32_t number, std::span<const Value> key) const {
    const Value* kept = keys_.data() + number * width_;
    for (const Value& value : key) {
      if (Compare(value, *kept++) != 0) return false;
    }
    return true;
  }
  void Place(Slot slot);
  void Grow();

  size_t width_;
  std::vector<Slot> slots_;
  size_t mask_ = 0;
  std::vector<Value> keys_;
  size_t key_bytes_ = 0;
  uint32_t size_ = 0;
};

}  // namespace rigor::exec
