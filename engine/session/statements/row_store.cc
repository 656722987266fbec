#include "engine/session/statements/row_store.h"

#include <algorithm>

#include "engine/types/codec.h"

namespace rigor::session {

void RowStore::Append(const Row& row) {
  if (last_.bytes.size() + last_.row_starts.size() * sizeof(size_t) >= kBlockBytes) Spill();
  last_.row_starts.push_back(last_.bytes.size());
  for (size_t i = 0; i < row_.size(); ++i) AppendStored(last_.bytes, row[i]);
}

const Row& RowStore::Read(uint64_t index) {
  if (!last_.Holds(index) && !loaded_.Holds(index)) Load(index);
  const Block& block = last_.Holds(index) ? last_ : loaded_;
  std::string_view bytes = std::string_view(block.bytes).substr(block.row_starts[index - block.first_row]);
  for (Value& value : row_) ReadStored(bytes, value);
  return row_;
}

void RowStore::Spill() {
  if (!file_) file_ = services_.files.OpenTemporary(services_.spill_folder);
  const uint64_t offset = extents_.empty() ? 0 : extents_.back().offset_bytes + extents_.back().size_bytes;
  file_->Write(offset, last_.bytes);
  extents_.push_back({last_.first_row, offset, last_.bytes.size(), last_.row_starts.size()});
  last_ = {.first_row = last_.first_row + last_.row_starts.size()};
}

void RowStore::Load(uint64_t index) {
  const Extent& extent = *(std::ranges::upper_bound(extents_, index, {}, &Extent::first_row) - 1);
  Block block{.first_row = extent.first_row, .bytes = std::string(extent.size_bytes, '\0')};
  block.bytes.resize(file_->Read(extent.offset_bytes, block.bytes));
  for (std::string_view rest = block.bytes; block.row_starts.size() < extent.rows;) {
    block.row_starts.push_back(block.bytes.size() - rest.size());
    for (size_t i = 0; i < row_.size(); ++i) SkipStored(rest);
  }
  loaded_ = std::move(block);
}

}  // namespace rigor::session
