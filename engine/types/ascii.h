#pragma once

#include <absl/strings/ascii.h>

#include <algorithm>
#include <string>
#include <string_view>

#include "common/bytes.h"

// Character classes of the C locale, and helpers for parsers. Debian's Abseil has a string_view of its own,
// so its string functions do not take the standard one.
namespace rigor::ascii {

inline bool IsDigit(char c) { return c >= '0' && c <= '9'; }
inline bool IsSpace(char c) { return absl::ascii_isspace(c); }
inline bool IsLetter(char c) { return absl::ascii_isalpha(c); }
inline bool IsLetterOrDigit(char c) { return absl::ascii_isalnum(c); }

// 0 to 15, or -1.
inline int HexValue(char c) {
  if (!absl::ascii_isxdigit(c)) return -1;
  return IsDigit(c) ? c - '0' : absl::ascii_tolower(c) - 'a' + 10;
}

inline std::string Lower(std::string_view text) {
  std::string result(text);
  absl::AsciiStrToLower(&result);
  return result;
}

inline std::string Upper(std::string_view text) {
  std::string result(text);
  absl::AsciiStrToUpper(&result);
  return result;
}

inline bool EqualsIgnoringCase(std::string_view left, std::string_view right) {
  return std::ranges::equal(left, right,
                            [](char a, char b) { return absl::ascii_tolower(a) == absl::ascii_tolower(b); });
}

inline bool StartsWithIgnoringCase(std::string_view text, std::string_view prefix) {
  return EqualsIgnoringCase(text.substr(0, prefix.size()), prefix);
}

// Removes and returns the longest prefix of `text` whose characters pass `test`.
template <typename Test>
std::string_view TakeWhile(std::string_view& text, Test test) {
  const std::string_view taken = text.substr(0, std::ranges::find_if_not(text, test) - text.begin());
  text.remove_prefix(taken.size());
  return taken;
}

// Removes `c` from the front of `text` if it is there.
inline bool Take(std::string_view& text, char c) {
  if (!text.starts_with(c)) return false;
  text.remove_prefix(1);
  return true;
}

// Removes a leading + or -, and says whether it was -.
inline bool TakeSign(std::string_view& text) { return !Take(text, '+') && Take(text, '-'); }

inline std::string_view Trim(std::string_view text) {
  TakeWhile(text, IsSpace);
  while (!text.empty() && IsSpace(text.back())) text.remove_suffix(1);
  return text;
}

// The significant part of a char(n).
inline std::string_view WithoutPadding(std::string_view text) {
  constexpr uint64_t kEightSpaces = 0x2020202020202020;
  while (text.size() >= 8 && Load<uint64_t>(text.end() - 8) == kEightSpaces) text.remove_suffix(8);
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

}  // namespace rigor::ascii
