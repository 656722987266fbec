#include "engine/types/encoding.h"

#include <algorithm>
#include <array>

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

SqlError Untranslatable(std::string_view bytes, Encoding from, Encoding to) {
  return {sqlstate::kUntranslatableCharacter,
          R"(character with byte sequence {} in encoding "{}" has no equivalent in encoding "{}")",
          HexBytes(bytes), EncodingName(from), EncodingName(to)};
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

std::string ToUtf8(std::string_view bytes, Encoding from) {
  if (!NeedsConversion(from)) {
    CheckUtf8(bytes);
    return std::string(bytes);
  }
  std::string text;
  text.reserve(bytes.size());
  for (const char& byte : bytes) {
    char32_t code_point = static_cast<uint8_t>(byte);
    if (code_point == 0) throw InvalidBytes({&byte, 1}, EncodingName(from));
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

}  // namespace rigor
