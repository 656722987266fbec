#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/types/encoding.h"
#include "parser/parsed_statement.h"

namespace rigor::exec {

// The text format writes each of these controls as a backslash and the letter in the same place.
inline constexpr std::string_view kCopyEscapedControls = "\b\f\n\r\t\v";
inline constexpr std::string_view kCopyEscapeLetters = "bfnrtv";

// The binary format starts with this, then has 32 bits of flags and a sized extension.
inline constexpr std::string_view kBinaryCopySignature{"PGCOPY\n\xff\r\n\0", 11};

struct CopyOptions {
  enum class Format : uint8_t { kText, kCsv, kBinary };
  enum class Header : uint8_t { kAbsent, kPresent, kMatch };

  struct Column {
    std::string name;
    bool force_quote = false;
    bool force_not_null = false;
    bool force_null = false;
  };

  Format format = Format::kText;
  Header header = Header::kAbsent;
  Encoding encoding = Encoding::kUtf8;
  char delimiter = '\t';
  char quote = '"';
  char escape = '"';
  std::string null_text = "\\N";
  std::vector<Column> columns;  // Those of the data, in its order.

  bool csv() const { return format == Format::kCsv; }
  bool binary() const { return format == Format::kBinary; }
};

// Reads and checks the options of `copy`, which is `text`'s tree, and fills in the defaults.
CopyOptions ResolveCopyOptions(const parser::ParsedStatement& text, const ast::Copy& copy,
                               std::span<const std::string> column_names, Encoding client_encoding);

}  // namespace rigor::exec
