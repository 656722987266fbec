#include "storage/overflow.h"

#include <algorithm>
#include <utility>

namespace rigor::storage {
namespace {

static_assert(sizeof(OverflowStub) == kValueHeadBytes + 8);

// A page of a chain holds the id of the next, and then its share of the value.
size_t OverflowShareBytes(const TreePages& pages) { return pages.contents_bytes() - sizeof(PageId); }

}  // namespace

std::optional<std::string_view> ValueReader::ReadChain(const OverflowStub& stub) {
  // A chain is never changed, only freed whole. So if its first page is the same, all are.
  if (chain_.empty() || chain_.front() != stub.first_page ||
      pages_.VersionOf(stub.first_page) != first_page_version_) {
    chain_.clear();
    value_.reserve(stub.value_bytes);
    value_.assign(stub.head.data(), stub.head.size());
    next_page_ = stub.first_page;
  }
  while (value_.size() < stub.value_bytes) {
    const PageGuard page = pages_.Fetch(next_page_, Access::kRead, misses_);
    if (!page) return std::nullopt;
    if (chain_.empty()) first_page_version_ = pages_.VersionOf(next_page_);
    chain_.push_back(next_page_);
    value_.append(page.contents() + sizeof(PageId),
                  std::min(OverflowShareBytes(pages_), stub.value_bytes - value_.size()));
    next_page_ = Load<PageId>(page.contents());
    if (misses_ != nullptr && chain_.size() > longest_chain_) {
      longest_chain_ = chain_.size();
      misses_->NoteProgress();
    }
  }
  return value_;
}

uint64_t CountOverflowPages(const TreePages& pages, size_t value_bytes) {
  return (value_bytes - kValueHeadBytes - 1) / OverflowShareBytes(pages) + 1;
}

OverflowStub WriteOverflow(const TreePages& pages, std::string_view value) {
  PageGuard page = pages.Allocate();
  OverflowStub stub{.value_bytes = static_cast<uint32_t>(value.size()), .first_page = page.id()};
  value.remove_prefix(value.copy(stub.head.data(), stub.head.size()));
  while (true) {
    char* const contents = pages.Edit(page).data();
    value.remove_prefix(value.copy(contents + sizeof(PageId), OverflowShareBytes(pages)));
    if (value.empty()) return stub;
    PageGuard next = pages.Allocate();
    rigor::Store(contents, next.id());
    page = std::move(next);
  }
}

}  // namespace rigor::storage
