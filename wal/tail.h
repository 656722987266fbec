#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

namespace rigor::wal {

// The newest part of the log, in memory: all that is not yet flushed, and some before. Bytes never move once
// appended, so they can be written out while more arrive. Not thread-safe.
class Tail {
 public:
  explicit Tail(uint64_t position) : begin_(position), end_(position) {}

  uint64_t begin() const { return begin_; }
  uint64_t end() const { return end_; }

  void Append(std::string_view bytes);
  void Copy(uint64_t position, std::span<char> into) const;
  // The bytes from `position` to the end. The views last until Release passes them.
  std::vector<std::string_view> PiecesFrom(uint64_t position) const;
  // Frees memory that holds only bytes before `position`.
  void Release(uint64_t position);

 private:
  static constexpr uint64_t kChunkBytes = 64 << 10;
  using Chunk = std::array<char, kChunkBytes>;

  // From `position` to the end of its chunk or of the log.
  std::string_view PieceAt(uint64_t position) const;

  uint64_t begin_;  // Where the first chunk starts.
  uint64_t end_;
  std::deque<std::unique_ptr<Chunk>> chunks_;
};

}  // namespace rigor::wal
