#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace rigor::server {

struct ConfigLine {
  size_t number = 0;
  std::string name;
  std::string value;
};

// The `name = value` lines of a configuration file, in order. Takes any line ends and a UTF-8 byte-order
// mark. Throws F0000, naming `file_name`, the line and the cause, for text that it could misread.
std::vector<ConfigLine> ParseConfigFile(std::string_view text, std::string_view file_name);

}  // namespace rigor::server
