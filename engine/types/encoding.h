#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "common/utf8.h"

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

// Checks `bytes` and converts them. Throws 22021, or 22P05 for a byte that is no character.
std::string ToUtf8(std::string_view bytes, Encoding from);
// Throws 22P05 for a character that `to` lacks.
std::string FromUtf8(std::string_view text, Encoding to);

}  // namespace rigor
