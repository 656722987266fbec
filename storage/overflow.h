#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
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
  explicit ValueReader(const TreePages& pages) : pages_(pages) {}

  // The view lasts until the next call, or until the cell's leaf is released.
  std::string_view Read(const Cell& cell) {
    chain_.clear();
    return cell.overflows ? ReadChain(Load<OverflowStub>(cell.value.data())) : cell.value;
  }

  const std::vector<PageId>& chain() const { return chain_; }

 private:
  std::string_view ReadChain(const OverflowStub& stub);

  const TreePages& pages_;
  std::string value_;
  std::vector<PageId> chain_;
};

uint64_t CountOverflowPages(const TreePages& pages, size_t value_bytes);
// Never fails.
OverflowStub WriteOverflow(const TreePages& pages, std::string_view value);

}  // namespace rigor::storage
