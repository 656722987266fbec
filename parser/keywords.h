#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace rigor::parser {

inline constexpr size_t kMaxIdentifierBytes = 63;

enum class KeywordCategory : uint8_t {
  kUnreserved,
  kColumnName,    // May name a column or a table, but not a function or a type.
  kFunctionName,  // May name a function or a type, but not a column or a table.
  kReserved,
};

struct Keyword {
  std::string_view word;
  KeywordCategory category;
  bool bare_label;  // May be a column's alias without AS.

  bool can_name_column() const {
    return category == KeywordCategory::kUnreserved || category == KeywordCategory::kColumnName;
  }
};

// PostgreSQL 15's keywords, in alphabetical order.
std::span<const Keyword> Keywords();

// These take a word in lower case. The first gives null if it is no keyword.
const Keyword* FindKeyword(std::string_view word);
bool CanEndOperand(std::string_view word);

// `name` as SQL must spell it: in double quotes unless it is a plain lower-case word that is not reserved
// in any way.
std::string QuoteIdentifier(std::string_view name);

// `text` as a string literal.
std::string QuoteLiteral(std::string_view text);

}  // namespace rigor::parser
