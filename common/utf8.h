#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "common/error.h"

namespace rigor {

// As "0xc3 0x28", for messages.
std::string HexBytes(std::string_view bytes);
// 22021, for bytes that are no character of the encoding with this name.
SqlError InvalidBytes(std::string_view bytes, std::string_view encoding);

// The length of the longest prefix that is whole UTF-8 characters, none of them zero.
size_t ValidUtf8Prefix(std::string_view bytes);
// Throws 22021 unless all of it is.
void CheckUtf8(std::string_view bytes);

// The rest take valid UTF-8.

inline size_t Utf8Width(char first_byte) {
  const auto byte = static_cast<uint8_t>(first_byte);
  if (byte < 0xE0) return byte < 0xC0 ? 1 : 2;
  return byte < 0xF0 ? 3 : 4;
}
size_t CountCharacters(std::string_view text);
// The first `count` characters, or all if there are fewer.
std::string_view FirstCharacters(std::string_view text, size_t count);
// The longest prefix of whole characters within `max_bytes`.
std::string_view ClipToBytes(std::string_view text, size_t max_bytes);
char32_t FirstCodePoint(std::string_view text);
void AppendCodePoint(std::string& out, char32_t code_point);

}  // namespace rigor
