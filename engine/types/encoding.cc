#include "engine/types/encoding.h"

#include <algorithm>
#include <array>

#include "common/bytes.h"
#include "common/error.h"
#include "engine/types/ascii.h"

namespace rigor {
namespace {

struct EncodingAlias {
  std::string_view alias;  // Lower case, letters and digits only.
  Encoding encoding;
};

constexpr EncodingAlias kEncodingAliases[] = {
    {"utf8", Encoding::kUtf8},      {"unicode", Encoding::kUtf8},        {"sqlascii", Encoding::kSqlAscii},
    {"latin1", Encoding::kLatin1},  {"iso88591", Encoding::kLatin1},     {"win1252", Encoding::kWin1252},
    {"cp1252", Encoding::kWin1252}, {"windows1252", Encoding::kWin1252},
};

// Where WIN1252 departs from LATIN1: the bytes 0x80 to 0x9F. 0 is no character.
constexpr char32_t kFirstWindowsByte = 0x80;
constexpr std::array<char32_t, 32> kWindowsCharacters = {
    0x20AC, 0,      0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
    0x2039, 0x0152, 0,      0x017D, 0,      0,      0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
    0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0,      0x017E, 0x0178};

bool IsWindowsByte(char32_t byte, Encoding encoding) {
  return encoding == Encoding::kWin1252 && byte - kFirstWindowsByte < kWindowsCharacters.size();
}

bool IsContinuation(char byte) { return (static_cast<uint8_t>(byte) & 0xC0) == 0x80; }

std::string HexBytes(std::string_view bytes) {
  std::string text;
  for (const char byte : bytes)
    text += fmt::format("{}0x{:02x}", text.empty() ? "" : " ", static_cast<uint8_t>(byte));
  return text;
}

SqlError InvalidBytes(std::string_view bytes, Encoding encoding) {
  return {sqlstate::kCharacterNotInRepertoire, "invalid byte sequence for encoding \"{}\": {}",
          EncodingName(encoding), HexBytes(bytes)};
}

SqlError Untranslatable(std::string_view bytes, Encoding from, Encoding to) {
  return {sqlstate::kUntranslatableCharacter,
          R"(character with byte sequence {} in encoding "{}" has no equivalent in encoding "{}")",
          HexBytes(bytes), EncodingName(from), EncodingName(to)};
}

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

std::optional<Encoding> FindEncoding(std::string_view name) {
  std::string alias = ascii::Lower(name);
  std::erase_if(alias, [](char c) { return !ascii::IsLetterOrDigit(c); });
  const auto* found = std::ranges::find(kEncodingAliases, alias, &EncodingAlias::alias);
  if (found == std::end(kEncodingAliases)) return std::nullopt;
  return found->encoding;
}

std::string_view EncodingName(Encoding encoding) {
  switch (encoding) {
    case Encoding::kSqlAscii: return "SQL_ASCII";
    case Encoding::kUtf8: return "UTF8";
    case Encoding::kLatin1: return "LATIN1";
    case Encoding::kWin1252: return "WIN1252";
  }
  return "";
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
  throw InvalidBytes(bytes.substr(valid, shown), Encoding::kUtf8);
}

std::string ToUtf8(std::string_view bytes, Encoding from) {
  if (!NeedsConversion(from)) {
    CheckUtf8(bytes);
    return std::string(bytes);
  }
  std::string text;
  text.reserve(bytes.size());
  for (const char& byte : bytes) {
    char32_t code_point = static_cast<uint8_t>(byte);
    if (code_point == 0) throw InvalidBytes({&byte, 1}, from);
    if (IsWindowsByte(code_point, from)) code_point = kWindowsCharacters[code_point - kFirstWindowsByte];
    if (code_point == 0) throw Untranslatable({&byte, 1}, from, Encoding::kUtf8);
    AppendCodePoint(text, code_point);
  }
  return text;
}

std::string FromUtf8(std::string_view text, Encoding to) {
  if (!NeedsConversion(to)) return std::string(text);
  std::string bytes;
  bytes.reserve(text.size());
  while (!text.empty()) {
    const std::string_view character = text.substr(0, Utf8Width(text[0]));
    text.remove_prefix(character.size());
    char32_t byte = FirstCodePoint(character);
    if (byte > 0xFF || IsWindowsByte(byte, to)) {
      const auto* found = std::ranges::find(kWindowsCharacters, byte);
      if (to != Encoding::kWin1252 || found == kWindowsCharacters.end()) {
        throw Untranslatable(character, Encoding::kUtf8, to);
      }
      byte = kFirstWindowsByte + (found - kWindowsCharacters.begin());
    }
    bytes.push_back(static_cast<char>(byte));
  }
  return bytes;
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
