#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// Character encodings. Inside the server all text is valid UTF-8 with no zero byte.
namespace rigor {

// Numbered as in PostgreSQL. SQL_ASCII converts nothing, so its input must be UTF-8.
enum class Encoding : uint8_t { kSqlAscii = 0, kUtf8 = 6, kLatin1 = 8, kWin1252 = 24 };

// Ignores letter case and punctuation, and knows the usual aliases: 'utf-8', UNICODE, ISO-8859-1.
std::optional<Encoding> FindEncoding(std::string_view name);
std::string_view EncodingName(Encoding encoding);
inline bool NeedsConversion(Encoding encoding) {
  return encoding == Encoding::kLatin1 || encoding == Encoding::kWin1252;
}

// The length of the longest prefix that is whole UTF-8 characters, none of them zero.
size_t ValidUtf8Prefix(std::string_view bytes);
// Throws 22021 unless all of it is.
void CheckUtf8(std::string_view bytes);

// Checks `bytes` and converts them. Throws 22021, or 22P05 for a byte that is no character.
std::string ToUtf8(std::string_view bytes, Encoding from);
// Throws 22P05 for a character that `to` lacks.
std::string FromUtf8(std::string_view text, Encoding to);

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
