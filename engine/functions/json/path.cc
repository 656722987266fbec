#include "engine/functions/json/path.h"

#include <charconv>

#include "engine/types/ascii.h"

namespace rigor::json {

std::optional<size_t> FindMember(const Node& node, std::string_view key) {
  for (size_t i = node.kind == Kind::kObject ? node.children.size() : 0; i-- > 0;) {
    if (node.children[i].key == key) return i;
  }
  return std::nullopt;
}

std::optional<size_t> FindElement(const Node& node, int64_t index) {
  if (index < 0) index += std::ssize(node.children);
  if (node.kind != Kind::kArray || index < 0 || index >= std::ssize(node.children)) return std::nullopt;
  return index;
}

std::optional<int64_t> ParseIndex(std::string_view step) {
  ascii::TakeWhile(step, ascii::IsSpace);
  ascii::Take(step, '+');
  int32_t index = 0;
  const auto [end, error] = std::from_chars(step.begin(), step.end(), index);
  if (error != std::errc() || end != step.end()) return std::nullopt;
  return index;
}

std::optional<size_t> FindStep(const Node& node, std::string_view step) {
  if (node.kind != Kind::kArray) return FindMember(node, step);
  const std::optional<int64_t> index = ParseIndex(step);
  return index ? FindElement(node, *index) : std::nullopt;
}

}  // namespace rigor::json
