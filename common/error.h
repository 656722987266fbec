#pragma once

#include <fmt/core.h>

#include <cstddef>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "common/sql_state.h"

namespace rigor {

// The fields of an error or a notice. Empty ones are not sent.
struct Diagnostic {
  SqlState state = sqlstate::kSuccessfulCompletion;
  std::string message;  // One lower-case line that names the cause.
  std::string detail;
  std::string hint;
  std::optional<size_t> offset_bytes;  // Into the query text, from 0.
  std::string context;
  std::string schema;
  std::string table;
  std::string column;
  std::string data_type;
  std::string constraint;
  std::string routine;
  bool fatal = false;  // The connection ends once this is sent.
};

// The one exception that ends a statement:
//   throw SqlError(sqlstate::kUndefinedTable, "relation \"{}\" does not exist", name).At(offset);
class SqlError : public std::exception {
 public:
  explicit SqlError(Diagnostic diagnostic);
  SqlError(SqlState state, std::string message);
  template <typename First, typename... Rest>
  SqlError(SqlState state, fmt::format_string<const First&, const Rest&...> format, const First& first,
           const Rest&... rest)
      : SqlError(state, fmt::vformat(format, fmt::make_format_args(first, rest...))) {}

  SqlError Detail(std::string detail) &&;
  SqlError Hint(std::string hint) &&;
  SqlError At(size_t offset_bytes) &&;
  SqlError Fatal() &&;

  SqlState state() const { return diagnostic_->state; }
  const Diagnostic& diagnostic() const { return *diagnostic_; }
  Diagnostic& diagnostic() { return *diagnostic_; }
  const char* what() const noexcept override;

 private:
  std::shared_ptr<Diagnostic> diagnostic_;  // Shared, so that copying the exception cannot throw.
};

// 0A000: "<feature> is not supported".
SqlError Unsupported(std::string_view feature);

}  // namespace rigor
