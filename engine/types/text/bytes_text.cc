#include "engine/types/text/bytes_text.h"

#include <absl/strings/escaping.h>

#include "common/error.h"
#include "engine/types/ascii.h"
#include "engine/types/encoding.h"

namespace rigor {
namespace {

constexpr size_t kBase64LineLength = 76;

int TakeHexDigit(std::string_view& text) {
  if (text.empty())
    throw SqlError(sqlstate::kInvalidParameterValue, "invalid hexadecimal data: odd number of digits");
  const int digit = ascii::HexValue(text[0]);
  if (digit < 0) {
    throw SqlError(sqlstate::kInvalidParameterValue, "invalid hexadecimal digit: \"{}\"",
                   FirstCharacters(text, 1));
  }
  text.remove_prefix(1);
  return digit;
}

bool StartsWithOctalByte(std::string_view text) {
  return text.size() >= 3 && text[0] <= '3' &&
         text.substr(0, 3).find_first_not_of("01234567") == std::string_view::npos;
}

}  // namespace

std::string EncodeHex(std::string_view bytes) { return absl::BytesToHexString({bytes.data(), bytes.size()}); }

std::string DecodeHex(std::string_view text) {
  std::string bytes;
  bytes.reserve(text.size() / 2);
  for (ascii::TakeWhile(text, ascii::IsSpace); !text.empty(); ascii::TakeWhile(text, ascii::IsSpace)) {
    const int high = TakeHexDigit(text);
    bytes += static_cast<char>(high << 4 | TakeHexDigit(text));
  }
  return bytes;
}

std::string EncodeBase64(std::string_view bytes) {
  constexpr size_t kBytesPerLine = kBase64LineLength / 4 * 3;
  std::string text;
  for (size_t start = 0; start < bytes.size(); start += kBytesPerLine) {
    const std::string_view line = bytes.substr(start, kBytesPerLine);
    text += absl::Base64Escape({line.data(), line.size()});
    if (line.size() == kBytesPerLine) text += '\n';
  }
  return text;
}

std::string DecodeBase64(std::string_view text) {
  std::string compact(text);
  std::erase_if(compact, ascii::IsSpace);
  std::string bytes;
  if (compact.size() % 4 != 0 || compact.ends_with('.') || !absl::Base64Unescape(compact, &bytes)) {
    throw SqlError(sqlstate::kInvalidParameterValue, "invalid base64 sequence")
        .Hint("Input data is missing padding, is truncated, or is otherwise corrupted.");
  }
  return bytes;
}

std::string EncodeEscaped(std::string_view bytes, bool controls) {
  std::string text;
  for (const char byte : bytes) {
    const auto code = static_cast<uint8_t>(byte);
    if (code == 0 || code >= 0x80 || (controls && absl::ascii_iscntrl(code))) {
      text += fmt::format("\\{:03o}", code);
    } else {
      text.append(byte == '\\' ? 2 : 1, byte);
    }
  }
  return text;
}

std::string DecodeEscaped(std::string_view text) {
  std::string bytes;
  while (true) {
    bytes += ascii::TakeWhile(text, [](char c) { return c != '\\'; });
    if (!ascii::Take(text, '\\')) return bytes;
    if (ascii::Take(text, '\\')) {
      bytes += '\\';
      continue;
    }
    if (!StartsWithOctalByte(text))
      throw SqlError(sqlstate::kInvalidTextRepresentation, "invalid input syntax for type bytea");
    bytes += static_cast<char>((text[0] - '0') << 6 | (text[1] - '0') << 3 | (text[2] - '0'));
    text.remove_prefix(3);
  }
}

}  // namespace rigor
