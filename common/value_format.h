#pragma once

#include <absl/container/inlined_vector.h>

#include <cstddef>
#include <cstdint>
#include <span>

namespace rigor {

// How a value travels to or from a client.
enum class ValueFormat : uint8_t { kText, kBinary };

// None, which means text; one, for all values; or one for each.
using ValueFormats = absl::InlinedVector<ValueFormat, 16>;

inline ValueFormat FormatAt(std::span<const ValueFormat> formats, size_t index) {
  return formats.empty() ? ValueFormat::kText : formats[formats.size() == 1 ? 0 : index];
}

}  // namespace rigor
