#include "wal/tail.h"

#include "common/check.h"

namespace rigor::wal {

void Tail::Append(std::string_view bytes) {
  while (!bytes.empty()) {
    const uint64_t offset = (end_ - begin_) % kChunkBytes;
    if (offset == 0) chunks_.push_back(std::make_unique_for_overwrite<Chunk>());
    const size_t count = bytes.copy(chunks_.back()->data() + offset, kChunkBytes - offset);
    bytes.remove_prefix(count);
    end_ += count;
  }
}

std::string_view Tail::PieceAt(uint64_t position) const {
  RIGOR_CHECK(position >= begin_ && position < end_);
  const Chunk& chunk = *chunks_[(position - begin_) / kChunkBytes];
  return std::string_view(chunk.data(), kChunkBytes)
      .substr((position - begin_) % kChunkBytes, end_ - position);
}

void Tail::Copy(uint64_t position, std::span<char> into) const {
  for (size_t done = 0; done < into.size();) {
    done += PieceAt(position + done).copy(into.data() + done, into.size() - done);
  }
}

std::vector<std::string_view> Tail::PiecesFrom(uint64_t position) const {
  std::vector<std::string_view> pieces;
  for (; position < end_; position += pieces.back().size()) pieces.push_back(PieceAt(position));
  return pieces;
}

void Tail::Release(uint64_t position) {
  for (; begin_ + kChunkBytes <= position; begin_ += kChunkBytes) chunks_.pop_front();
}

}  // namespace rigor::wal
