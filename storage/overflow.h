#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "storage/tree_pages.h"

// A value too large for its leaf lies in a chain of pages, which the leaf's latch guards.
namespace rigor::storage {

// What the leaf holds in the value's place.
struct OverflowStub {
  std::array<char, kValueHeadBytes> head;
  uint32_t value_bytes;
  PageId first_page;  // The chain holds what follows the head.
};

// Reads whole values, and remembers the chain of the last one.
class ValueReader {
 public:
  explicit ValueReader(const TreePages& pages, Misses* misses = nullptr) : pages_(pages), misses_(misses) {}

  // The view lasts until the next call, or until the cell's leaf is released. Returns none if a page was
  // missed. The next call for the same value then goes on from that page, so a value may be larger than the
  // pool.
  std::optional<std::string_view> Read(const Cell& cell) {
    if (cell.overflows) return ReadChain(Load<OverflowStub>(cell.value.data()));
    chain_.clear();
    return cell.value;
  }

  const std::vector<PageId>& chain() const { return chain_; }
  // The overflow value that was just read.
  std::string TakeValue() {
    chain_.clear();
    return std::move(value_);
  }

 private:
  std::optional<std::string_view> ReadChain(const OverflowStub& stub);

  const TreePages& pages_;
  Misses* const misses_;
  std::string value_;
  std::vector<PageId> chain_;  // The pages whose shares are in `value_`.
  PageId next_page_ = PageId::kNone;
  uint32_t first_page_version_ = 0;
  size_t longest_chain_ = 0;
};

uint64_t CountOverflowPages(const TreePages& pages, size_t value_bytes);
// Never fails.
OverflowStub WriteOverflow(const TreePages& pages, std::string_view value);

}  // namespace rigor::storage
