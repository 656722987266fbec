#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "engine/types/encoding.h"
#include "parser/parsed_statement.h"

namespace rigor::exec {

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
