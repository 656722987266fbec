#pragma once

#include <cstddef>
#include <string>
#include <string_view>

// The escapes inside quoted text. Errors point at `offset_bytes`.
namespace rigor::parser {

// `body` is what stands between the quotes of E'...', with doubled quotes already made single.
std::string DecodeBackslashEscapes(std::string_view body, size_t offset_bytes);

// The same for U&'...' and U&"...".
std::string DecodeUnicodeEscapes(std::string_view body, char escape, size_t offset_bytes);

}  // namespace rigor::parser
