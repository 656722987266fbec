#pragma once

#include <algorithm>
#include <string>
#include <string_view>

namespace rigor::lock {

// The keys from `low` up to, but not including, `high`, compared as bytes.
struct Span {
  std::string low;
  std::string high;

  static Span Of(std::string_view key) { return {std::string(key), std::string(key) + '\0'}; }

  bool empty() const { return low >= high; }
  bool Contains(std::string_view key) const { return low <= key && key < high; }
  bool Contains(const Span& other) const { return low <= other.low && other.high <= high; }
  bool Overlaps(const Span& other) const { return std::max(low, other.low) < std::min(high, other.high); }

  // Grows by as little as it takes to contain `other` too.
  void Widen(const Span& other) {
    if (other.empty()) return;
    const bool was_empty = empty();
    if (was_empty || other.low < low) low = other.low;
    if (was_empty || other.high > high) high = other.high;
  }

  bool operator==(const Span&) const = default;
};

}  // namespace rigor::lock
