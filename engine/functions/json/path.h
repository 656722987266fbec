#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/types/json/document.h"

// Steps into a node's children. Private to this folder.
namespace rigor::json {

// The position of the last member with this key.
std::optional<size_t> FindMember(const Node& node, std::string_view key);
// A negative index counts from the end.
std::optional<size_t> FindElement(const Node& node, int64_t index);
// An element of a path, read as an array's index.
std::optional<int64_t> ParseIndex(std::string_view step);
// By key in an object, by index in an array.
std::optional<size_t> FindStep(const Node& node, std::string_view step);

}  // namespace rigor::json
