#include "parser/shape_cache.h"

#include <atomic>

#include "common/bytes.h"

namespace rigor::parser {
namespace {

constexpr size_t kTreeBytesPerToken = 150;
constexpr size_t kBytesPerShape = 1000;

std::string WithPinnedValues(std::string_view key, std::span<const LiteralValue> literals,
                             std::span<const uint32_t> pinned_slots) {
  std::string extended(key);
  if (pinned_slots.empty()) return extended;
  extended.push_back('\xfe');  // No token starts with it.
  for (const uint32_t slot : pinned_slots) AppendSized(extended, literals[slot].text);
  return extended;
}

std::shared_ptr<const Shape> MakeShape(std::string key, ast::StatementPtr tree, bool cacheable) {
  const uint64_t hash = HashShapeKey(key);
  return std::make_shared<const Shape>(Shape{hash, std::move(key), std::move(tree), cacheable});
}

}  // namespace

size_t ShapeCache::WeightBytes(std::string_view key, size_t token_count) {
  return kBytesPerShape + 2 * key.size() + kTreeBytesPerToken * token_count;
}

std::shared_ptr<const Shape> ShapeCache::Find(std::string_view key, std::span<const LiteralValue> literals) {
  Part& part = OwnPart();
  const std::lock_guard guard(part.latch);
  const Entry* entry = part.Find(key);
  if (entry != nullptr && !entry->pinned_slots.empty()) {
    entry = part.Find(WithPinnedValues(key, literals, entry->pinned_slots));
  }
  return entry == nullptr ? nullptr : entry->shape;
}

std::shared_ptr<const Shape> ShapeCache::Add(std::string_view key, std::span<const LiteralValue> literals,
                                             ast::StatementPtr tree, std::vector<uint32_t> pinned_slots,
                                             size_t token_count) {
  std::string whole_key = WithPinnedValues(key, literals, pinned_slots);
  const size_t weight_bytes = WeightBytes(whole_key, token_count);
  // DDL is seldom repeated, and may hold a password.
  const bool cacheable = weight_bytes <= kMaxShapeBytes && !std::holds_alternative<ast::Ddl>(tree->node);
  std::shared_ptr<const Shape> shape = MakeShape(std::move(whole_key), std::move(tree), cacheable);
  if (!cacheable) return shape;

  Part& part = OwnPart();
  const std::lock_guard guard(part.latch);
  if (!pinned_slots.empty()) {
    part.Add({MakeShape(std::string(key), nullptr, false), std::move(pinned_slots), WeightBytes(key, 0)});
  }
  return part.Add({std::move(shape), {}, weight_bytes}).shape;
}

ShapeCache::Part& ShapeCache::OwnPart() {
  static std::atomic<size_t> thread_count = 0;
  thread_local const size_t thread_number = thread_count++;
  return parts_[thread_number % kParts];
}

const ShapeCache::Entry* ShapeCache::Part::Find(std::string_view key) {
  if (const auto found = young.find(key); found != young.end()) return &found->second;
  auto node = old.extract(key);
  return node ? &Add(std::move(node.mapped())) : nullptr;
}

const ShapeCache::Entry& ShapeCache::Part::Add(Entry&& entry) {
  if (young_bytes + entry.weight_bytes > kGenerationBytes) {
    old = std::exchange(young, {});
    young_bytes = 0;
  }
  const std::string_view key = entry.shape->key;
  const auto [place, added] = young.try_emplace(key, std::move(entry));
  if (added) young_bytes += place->second.weight_bytes;
  return place->second;
}

}  // namespace rigor::parser
