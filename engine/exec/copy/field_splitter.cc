#include "engine/exec/copy/field_splitter.h"

#include <algorithm>
#include <charconv>

#include "engine/types/ascii.h"

namespace rigor::exec {
namespace {

// Takes what comes before the first of two characters.
std::string_view TakeUntil(std::string_view& rest, char first, char second) {
  return ascii::TakeWhile(rest, [=](char c) { return c != first && c != second; });
}

// Takes a byte that is written in up to `most` digits.
std::optional<char> TakeNumericByte(std::string_view& rest, int base, size_t most) {
  unsigned value = 0;
  const auto [end, error] =
      std::from_chars(rest.data(), rest.data() + std::min(most, rest.size()), value, base);
  if (error != std::errc()) return std::nullopt;
  rest.remove_prefix(end - rest.data());
  return static_cast<char>(value);
}

}  // namespace

std::span<const CopyField> FieldSplitter::Split(std::string_view line, char delimiter) {
  fields_.clear();
  decoded_.clear();
  decoded_.reserve(line.size());
  do {
    fields_.push_back(options_.csv() ? TakeCsv(line, delimiter) : TakeText(line, delimiter));
  } while (fields_.size() <= options_.columns.size() && ascii::Take(line, delimiter));
  return fields_;
}

CopyField FieldSplitter::TakeText(std::string_view& rest, char delimiter) {
  const char* start = rest.data();
  const std::string_view plain = TakeUntil(rest, delimiter, '\\');
  if (!rest.starts_with('\\')) return {plain, plain == options_.null_text};

  const size_t decoded_start = decoded_.size();
  decoded_.append(plain);
  while (ascii::Take(rest, '\\')) {
    TakeEscape(rest);
    decoded_.append(TakeUntil(rest, delimiter, '\\'));
  }
  const std::string_view text = std::string_view(decoded_).substr(decoded_start);
  if (std::string_view(start, rest.data()) == options_.null_text) return {text, true};
  CheckUtf8(text);
  return {text};
}

// What follows a backslash.
void FieldSplitter::TakeEscape(std::string_view& rest) {
  if (rest.empty()) return;
  if (const auto octal = TakeNumericByte(rest, 8, 3)) return decoded_.push_back(*octal);
  const char letter = rest.front();
  rest.remove_prefix(1);
  if (letter == 'x') return decoded_.push_back(TakeNumericByte(rest, 16, 2).value_or('x'));
  const size_t known = kCopyEscapeLetters.find(letter);
  decoded_.push_back(known == std::string_view::npos ? letter : kCopyEscapedControls[known]);
}

CopyField FieldSplitter::TakeCsv(std::string_view& rest, char delimiter) {
  CopyField field{TakeUntil(rest, delimiter, options_.quote)};
  const bool quoted = rest.starts_with(options_.quote);
  if (quoted) {
    const size_t decoded_start = decoded_.size();
    decoded_.append(field.text);
    while (ascii::Take(rest, options_.quote)) {
      TakeQuoted(rest);
      decoded_.append(TakeUntil(rest, delimiter, options_.quote));
    }
    field.text = std::string_view(decoded_).substr(decoded_start);
  }
  if (field.text == options_.null_text && fields_.size() < options_.columns.size()) {
    const CopyOptions::Column& column = options_.columns[fields_.size()];
    field.null = quoted ? column.force_null : !column.force_not_null;
  }
  return field;
}

// What follows an opening quote, and the closing one.
void FieldSplitter::TakeQuoted(std::string_view& rest) {
  while (true) {
    decoded_.append(TakeUntil(rest, options_.quote, options_.escape));
    if (rest.empty()) return;
    const bool escapes = rest[0] == options_.escape && rest.size() > 1 &&
                         (rest[1] == options_.quote || rest[1] == options_.escape);
    if (!escapes && ascii::Take(rest, options_.quote)) return;
    if (escapes) rest.remove_prefix(1);
    decoded_.push_back(rest.front());
    rest.remove_prefix(1);
  }
}

}  // namespace rigor::exec
