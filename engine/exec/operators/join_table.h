#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "engine/exec/spill/key_table.h"

namespace rigor::exec {

// The rows of a hash join's right side by their keys. A record is the keys and then the row.
class JoinTable {
 public:
  static constexpr uint32_t kNoRow = UINT32_MAX;

  // With `keys_only`, one row for each key is enough.
  JoinTable(size_t key_width, size_t row_width, bool keys_only)
      : keys_(key_width), key_width_(key_width), row_width_(row_width), keys_only_(keys_only) {}

  void Add(std::span<const Value> record) {
    const std::span<const Value> key = record.first(key_width_);
    const uint64_t hash = HashRow(key);
    const uint32_t number = keys_.Find(key, hash);
    if (number == KeyTable::kAbsent) {
      keys_.Add(key, hash);
      chains_.push_back({size(), size()});
    } else if (keys_only_) {
      return;
    } else {
      next_[std::exchange(chains_[number].last, size())] = size();
    }
    next_.push_back(kNoRow);
    rows_.insert(rows_.end(), record.begin() + key_width_, record.end());
    row_bytes_ += MemoryOf(record.subspan(key_width_)) + sizeof(Chain) + sizeof(uint32_t);
  }

  uint32_t First(std::span<const Value> key) const {
    const uint32_t number = keys_.Find(key, HashRow(key));
    return number == KeyTable::kAbsent ? kNoRow : chains_[number].first;
  }
  uint32_t After(uint32_t row) const { return next_[row]; }
  std::span<const Value> row(uint32_t row) const { return {rows_.data() + row * row_width_, row_width_}; }

  void MoveTo(Partitions& partitions) {
    Row record;
    for (uint32_t number = 0; number < keys_.size(); ++number) {
      const std::span<const Value> key = keys_.key(number);
      for (uint32_t at = chains_[number].first; at != kNoRow; at = next_[at]) {
        record.assign(key.begin(), key.end());
        record.insert(record.end(), row(at).begin(), row(at).end());
        partitions.Append(HashRow(key), record);
      }
    }
    Clear();
  }

  void Clear() {
    keys_.Clear();
    Recycle(chains_);
    Recycle(next_);
    Recycle(rows_);
    row_bytes_ = 0;
  }

  uint32_t size() const { return static_cast<uint32_t>(next_.size()); }
  bool has_several_keys() const { return keys_.size() > 1; }
  size_t memory_bytes() const { return keys_.memory_bytes() + row_bytes_; }

 private:
  struct Chain {
    uint32_t first;
    uint32_t last;
  };

  KeyTable keys_;
  size_t key_width_;
  size_t row_width_;
  bool keys_only_;
  std::vector<Chain> chains_;  // By the number of the key.
  std::vector<uint32_t> next_;
  std::vector<Value> rows_;
  size_t row_bytes_ = 0;
};

}  // namespace rigor::exec
