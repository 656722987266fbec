#pragma once

#include <absl/container/flat_hash_map.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string_view>
#include <vector>

#include "parser/parsed_statement.h"

namespace rigor::parser {

// Recently used shapes, by their keys. Each thread has a part of its own, so that threads share neither a
// latch nor a reference count.
class ShapeCache {
 public:
  // A part holds at most twice this, by the estimate of WeightBytes.
  static constexpr size_t kGenerationBytes = size_t{4} << 20;
  static constexpr size_t kMaxShapeBytes = kGenerationBytes / 8;

  // About what a shape and its tree occupy.
  static size_t WeightBytes(std::string_view key, size_t token_count);

  // The shape for `key`, the scanner's, that serves these literals, or null.
  std::shared_ptr<const Shape> Find(std::string_view key, std::span<const LiteralValue> literals);

  // Makes and keeps a shape. `tree` holds the values of `pinned_slots`, such as the length in a cast to
  // varchar(10), so they become part of the shape's key.
  std::shared_ptr<const Shape> Add(std::string_view key, std::span<const LiteralValue> literals,
                                   ast::StatementPtr tree, std::vector<uint32_t> pinned_slots,
                                   size_t token_count);

 private:
  static constexpr size_t kParts = 64;

  // With pinned slots, `shape` has no tree, and the entry only says how to extend the key.
  struct Entry {
    std::shared_ptr<const Shape> shape;
    std::vector<uint32_t> pinned_slots;
    size_t weight_bytes = 0;
  };

  // New and used entries are in `young`. When that is full, it replaces `old`.
  struct alignas(64) Part {
    const Entry* Find(std::string_view key);
    const Entry& Add(Entry&& entry);

    std::mutex latch;  // More threads than parts must share them.
    absl::flat_hash_map<std::string_view, Entry> young;
    absl::flat_hash_map<std::string_view, Entry> old;
    size_t young_bytes = 0;
  };

  Part& OwnPart();

  std::array<Part, kParts> parts_;
};

}  // namespace rigor::parser
