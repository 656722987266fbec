#include "common/utf8.h"

#include <algorithm>

#include "common/bytes.h"

namespace rigor {
namespace {

bool IsContinuation(char byte) { return (static_cast<uint8_t>(byte) & 0xC0) == 0x80; }

// The width of the valid character that `bytes` starts with, or 0.
size_t ValidCharacterWidth(std::string_view bytes) {
  const auto first = static_cast<uint8_t>(bytes[0]);
  if (first < 0x80) return first == 0 ? 0 : 1;
  const size_t width = Utf8Width(bytes[0]);
  if (first < 0xC2 || first > 0xF4 || bytes.size() < width) return 0;
  if (!std::ranges::all_of(bytes.substr(1, width - 1), IsContinuation)) return 0;
  const char32_t code_point = FirstCodePoint(bytes);
  const bool overlong = (width == 3 && code_point < 0x800) || (width == 4 && code_point < 0x10000);
  const bool surrogate = code_point >= 0xD800 && code_point <= 0xDFFF;
  return overlong || surrogate || code_point > 0x10FFFF ? 0 : width;
}

// Whether all eight bytes are from 1 to 127.
bool IsPlainAsciiWord(const char* bytes) {
  const auto word = Load<uint64_t>(bytes);
  return ((word | (word - 0x0101010101010101)) & 0x8080808080808080) == 0;
}

}  // namespace

std::string HexBytes(std::string_view bytes) {
  std::string text;
  for (const char byte : bytes)
    text += fmt::format("{}0x{:02x}", text.empty() ? "" : " ", static_cast<uint8_t>(byte));
  return text;
}

SqlError InvalidBytes(std::string_view bytes, std::string_view encoding) {
  return {sqlstate::kCharacterNotInRepertoire, "invalid byte sequence for encoding \"{}\": {}", encoding,
          HexBytes(bytes)};
}

size_t ValidUtf8Prefix(std::string_view bytes) {
  size_t valid = 0;
  while (valid < bytes.size()) {
    const bool whole_word = bytes.size() - valid >= 8 && IsPlainAsciiWord(bytes.data() + valid);
    const size_t width = whole_word ? 8 : ValidCharacterWidth(bytes.substr(valid));
    if (width == 0) break;
    valid += width;
  }
  return valid;
}

void CheckUtf8(std::string_view bytes) {
  const size_t valid = ValidUtf8Prefix(bytes);
  if (valid == bytes.size()) return;
  const size_t shown = static_cast<uint8_t>(bytes[valid]) >= 0xF8 ? 1 : Utf8Width(bytes[valid]);
  throw InvalidBytes(bytes.substr(valid, shown), "UTF8");
}

size_t CountCharacters(std::string_view text) {
  return text.size() - std::ranges::count_if(text, IsContinuation);
}

std::string_view FirstCharacters(std::string_view text, size_t count) {
  if (count >= text.size()) return text;
  size_t end = 0;
  for (; count > 0 && end < text.size(); --count) end += Utf8Width(text[end]);
  return text.substr(0, end);
}

std::string_view ClipToBytes(std::string_view text, size_t max_bytes) {
  if (text.size() <= max_bytes) return text;
  while (max_bytes > 0 && IsContinuation(text[max_bytes])) --max_bytes;
  return text.substr(0, max_bytes);
}

char32_t FirstCodePoint(std::string_view text) {
  const size_t width = Utf8Width(text[0]);
  char32_t code_point = static_cast<uint8_t>(text[0]);
  if (width == 1) return code_point;
  code_point &= 0x7FU >> width;
  for (const char byte : text.substr(1, width - 1)) code_point = code_point << 6 | (byte & 0x3F);
  return code_point;
}

void AppendCodePoint(std::string& out, char32_t code_point) {
  if (code_point < 0x80) return out.push_back(static_cast<char>(code_point));
  int continuations = 1 + static_cast<int>(code_point >= 0x800) + static_cast<int>(code_point >= 0x10000);
  out.push_back(static_cast<char>(0xFF80U >> continuations | code_point >> (6 * continuations)));
  while (continuations-- > 0)
    out.push_back(static_cast<char>(0x80 | (code_point >> (6 * continuations) & 0x3F)));
}

}  // namespace rigor
