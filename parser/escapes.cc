#include "parser/escapes.h"

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <optional>

#include "common/error.h"
#include "common/utf8.h"

namespace rigor::parser {
namespace {

constexpr uint32_t kFirstHighSurrogate = 0xD800;
constexpr uint32_t kFirstLowSurrogate = 0xDC00;
constexpr uint32_t kLastSurrogate = 0xDFFF;
constexpr uint32_t kLastCodePoint = 0x10FFFF;

// Takes between `fewest` and `most` digits from the front of `rest`.
std::optional<uint32_t> TakeDigits(std::string_view& rest, int base, size_t fewest, size_t most) {
  uint32_t value = 0;
  const char* end = std::from_chars(rest.data(), rest.data() + std::min(most, rest.size()), value, base).ptr;
  const size_t count = end - rest.data();
  if (count < fewest) return std::nullopt;
  rest.remove_prefix(count);
  return value;
}

// Collects bytes and code points, and joins the halves of surrogate pairs.
class DecodedText {
 public:
  explicit DecodedText(size_t offset_bytes) : offset_bytes_(offset_bytes) {}

  void AddByte(char byte) {
    if (high_surrogate_ != 0) Fail("invalid Unicode surrogate pair");
    text_.push_back(byte);
  }

  void AddCodePoint(uint32_t code_point) {
    const bool low = code_point >= kFirstLowSurrogate && code_point <= kLastSurrogate;
    if (low != (high_surrogate_ != 0)) Fail("invalid Unicode surrogate pair");
    if (low) {
      code_point =
          0x10000 + ((high_surrogate_ - kFirstHighSurrogate) << 10) + (code_point - kFirstLowSurrogate);
      high_surrogate_ = 0;
    } else if (code_point >= kFirstHighSurrogate && code_point < kFirstLowSurrogate) {
      high_surrogate_ = code_point;
      return;
    }
    if (code_point == 0 || code_point > kLastCodePoint) Fail("invalid Unicode escape value");
    AppendCodePoint(text_, code_point);
  }

  std::string Finish() {
    if (high_surrogate_ != 0) Fail("invalid Unicode surrogate pair");
    CheckUtf8(text_);
    return std::move(text_);
  }

 private:
  [[noreturn]] void Fail(const char* problem) const {
    throw SqlError(sqlstate::kSyntaxError, problem).At(offset_bytes_);
  }

  size_t offset_bytes_;
  std::string text_;
  uint32_t high_surrogate_ = 0;
};

char UnescapeLetter(char letter) {
  switch (letter) {
    case 'b': return '\b';
    case 'f': return '\f';
    case 'n': return '\n';
    case 'r': return '\r';
    case 't': return '\t';
    default: return letter;
  }
}

char TakeByte(std::string_view& rest) {
  const char byte = rest.front();
  rest.remove_prefix(1);
  return byte;
}

}  // namespace

std::string DecodeBackslashEscapes(std::string_view body, size_t offset_bytes) {
  DecodedText decoded(offset_bytes);
  while (!body.empty()) {
    const char byte = TakeByte(body);
    if (byte != '\\' || body.empty()) {
      decoded.AddByte(byte);
    } else if (const auto octal = TakeDigits(body, 8, 1, 3)) {
      decoded.AddByte(static_cast<char>(*octal));
    } else if (const char letter = TakeByte(body); letter == 'u' || letter == 'U') {
      const size_t digits = letter == 'u' ? 4 : 8;
      const auto code_point = TakeDigits(body, 16, digits, digits);
      if (!code_point) {
        throw SqlError(sqlstate::kInvalidEscapeSequence, "invalid Unicode escape")
            .Hint("Unicode escapes must be \\uXXXX or \\UXXXXXXXX.")
            .At(offset_bytes);
      }
      decoded.AddCodePoint(*code_point);
    } else {
      const auto hex = letter == 'x' ? TakeDigits(body, 16, 1, 2) : std::nullopt;
      decoded.AddByte(hex ? static_cast<char>(*hex) : UnescapeLetter(letter));
    }
  }
  return decoded.Finish();
}

std::string DecodeUnicodeEscapes(std::string_view body, char escape, size_t offset_bytes) {
  DecodedText decoded(offset_bytes);
  while (!body.empty()) {
    if (body.front() != escape) {
      decoded.AddByte(TakeByte(body));
      continue;
    }
    body.remove_prefix(1);
    if (body.starts_with(escape)) {
      decoded.AddByte(TakeByte(body));
      continue;
    }
    const bool long_form = body.starts_with('+');
    if (long_form) body.remove_prefix(1);
    const size_t digits = long_form ? 6 : 4;
    const auto code_point = TakeDigits(body, 16, digits, digits);
    if (!code_point) {
      throw SqlError(sqlstate::kSyntaxError, "invalid Unicode escape")
          .Hint("Unicode escapes must be \\XXXX or \\+XXXXXX.")
          .At(offset_bytes);
    }
    decoded.AddCodePoint(*code_point);
  }
  return decoded.Finish();
}

}  // namespace rigor::parser
