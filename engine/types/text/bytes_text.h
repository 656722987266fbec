#pragma once

#include <string>
#include <string_view>

// Ways to write bytes as text. The decoders throw class 22 errors.
namespace rigor {

std::string EncodeHex(std::string_view bytes);
std::string DecodeHex(std::string_view text);

std::string EncodeBase64(std::string_view bytes);
std::string DecodeBase64(std::string_view text);

// Doubles backslashes, and writes zero and bytes above 127 in octal; with `controls` all that do not print.
std::string EncodeEscaped(std::string_view bytes, bool controls);
std::string DecodeEscaped(std::string_view text);

}  // namespace rigor
