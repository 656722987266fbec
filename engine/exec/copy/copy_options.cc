#include "engine/exec/copy/copy_options.h"

#include <algorithm>
#include <array>

#include "common/error.h"
#include "engine/types/ascii.h"

namespace rigor::exec {
namespace {

constexpr auto kCopyOptionNames =
    std::to_array<std::string_view>({"format", "freeze", "delimiter", "null", "header", "quote", "escape",
                                     "force_quote", "force_not_null", "force_null", "encoding"});

// Reads the options of one statement.
class OptionReader {
 public:
  OptionReader(const parser::ParsedStatement& text, const ast::Copy& copy) : text_(text), copy_(copy) {
    for (const ast::Option& option : copy.options) {
      if (std::ranges::find(kCopyOptionNames, option.name) == kCopyOptionNames.end()) {
        throw At(option, {sqlstate::kSyntaxError, "option \"{}\" not recognized", option.name});
      }
      if (Find(option.name) != &option)
        throw At(option, {sqlstate::kSyntaxError, "conflicting or redundant options"});
    }
  }

  const ast::Option* Find(std::string_view name) const {
    const auto found = std::ranges::find(copy_.options, name, &ast::Option::name);
    return found == copy_.options.end() ? nullptr : &*found;
  }

  std::optional<std::string> Text(std::string_view name) const {
    const ast::Option* option = Find(name);
    if (option == nullptr) return std::nullopt;
    if (!option->value) throw SqlError(sqlstate::kSyntaxError, "{} requires a parameter", name);
    return option->value;
  }

  // Nothing if the value is no Boolean.
  std::optional<bool> Flag(std::string_view name) const {
    const ast::Option* option = Find(name);
    if (option == nullptr) return false;
    const std::string value = ascii::Lower(option->value.value_or("true"));
    if (value == "true" || value == "on" || value == "1") return true;
    if (value == "false" || value == "off" || value == "0") return false;
    return std::nullopt;
  }

  CopyOptions::Format Format() const {
    const std::string name = Text("format").value_or("text");
    if (name == "text") return CopyOptions::Format::kText;
    if (name == "csv") return CopyOptions::Format::kCsv;
    if (name == "binary") return CopyOptions::Format::kBinary;
    throw At(*Find("format"), {sqlstate::kInvalidParameterValue, "COPY format \"{}\" not recognized", name});
  }

  CopyOptions::Header Header() const {
    if (const std::optional<bool> present = Flag("header")) {
      return *present ? CopyOptions::Header::kPresent : CopyOptions::Header::kAbsent;
    }
    if (ascii::Lower(*Text("header")) != "match") {
      throw SqlError(sqlstate::kSyntaxError, "header requires a Boolean value or \"match\"");
    }
    if (!copy_.from)
      throw SqlError(sqlstate::kFeatureNotSupported, "cannot use \"match\" with HEADER in COPY TO");
    return CopyOptions::Header::kMatch;
  }

  Encoding FileEncoding(Encoding otherwise) const {
    const std::optional<std::string> name = Text("encoding");
    if (!name) return otherwise;
    if (const std::optional<Encoding> encoding = FindEncoding(*name)) return *encoding;
    throw At(*Find("encoding"), SqlError(sqlstate::kInvalidParameterValue,
                                         "argument to option \"encoding\" must be a valid encoding name")
                                    .Hint("The encodings are UTF8, LATIN1, WIN1252 and SQL_ASCII."));
  }

  char Character(std::string_view name, char otherwise) const {
    const std::optional<std::string> value = Text(name);
    if (!value) return otherwise;
    if (value->size() != 1)
      throw SqlError(sqlstate::kFeatureNotSupported, "COPY {} must be a single one-byte character", name);
    return value->front();
  }

  // Sets `flag` in the columns that the option lists. It is for CSV, and for one direction.
  void MarkColumns(std::string_view name, bool for_input, bool CopyOptions::Column::* flag,
                   CopyOptions& options) const {
    const ast::Option* option = Find(name);
    if (option == nullptr) return;
    const bool all = !for_input && option->value == "*";
    if (!all && option->list.empty()) {
      throw At(*option, {sqlstate::kInvalidParameterValue,
                         "argument to option \"{}\" must be a list of column names", name});
    }
    std::string words(name);
    std::ranges::replace(words, '_', ' ');
    if (!options.csv())
      throw SqlError(sqlstate::kFeatureNotSupported, "COPY {} available only in CSV mode", words);
    if (for_input != copy_.from) {
      throw SqlError(sqlstate::kFeatureNotSupported, "COPY {} only available using COPY {}", words,
                     for_input ? "FROM" : "TO");
    }
    for (CopyOptions::Column& column : options.columns) column.*flag = all;
    for (const std::string& listed : option->list) {
      const auto column = std::ranges::find(options.columns, listed, &CopyOptions::Column::name);
      if (column == options.columns.end()) {
        throw SqlError(sqlstate::kInvalidColumnReference, "{} column \"{}\" not referenced by COPY",
                       ascii::Upper(name), listed);
      }
      (*column).*flag = true;
    }
  }

 private:
  SqlError At(const ast::Option& option, SqlError error) const {
    return std::move(error).At(text_.OffsetOf(option.position));
  }

  const parser::ParsedStatement& text_;
  const ast::Copy& copy_;
};

void RefuseOptionsOfOtherFormats(const OptionReader& reader, const CopyOptions& options) {
  for (const std::string_view name : {"delimiter", "null"}) {
    if (options.binary() && reader.Find(name) != nullptr) {
      throw SqlError(sqlstate::kSyntaxError, "cannot specify {} in BINARY mode", ascii::Upper(name));
    }
  }
  if (options.binary() && options.header != CopyOptions::Header::kAbsent) {
    throw SqlError(sqlstate::kFeatureNotSupported, "cannot specify HEADER in BINARY mode");
  }
  for (const std::string_view name : {"quote", "escape"}) {
    if (!options.csv() && reader.Find(name) != nullptr) {
      throw SqlError(sqlstate::kFeatureNotSupported, "COPY {} available only in CSV mode", name);
    }
  }
}

void RefuseAmbiguousCharacters(const CopyOptions& options) {
  const char delimiter = options.delimiter;
  if (delimiter == '\n' || delimiter == '\r') {
    throw SqlError(sqlstate::kInvalidParameterValue, "COPY delimiter cannot be newline or carriage return");
  }
  if (options.null_text.find_first_of("\r\n") != std::string::npos) {
    throw SqlError(sqlstate::kInvalidParameterValue,
                   "COPY null representation cannot use newline or carriage return");
  }
  // After a backslash, these would mean something else.
  if (!options.csv() && (delimiter == '\\' || delimiter == '.' || ascii::IsDigit(delimiter) ||
                         (delimiter >= 'a' && delimiter <= 'z'))) {
    throw SqlError(sqlstate::kInvalidParameterValue, "COPY delimiter cannot be \"{}\"", delimiter);
  }
  if (options.csv() && delimiter == options.quote) {
    throw SqlError(sqlstate::kInvalidParameterValue, "COPY delimiter and quote must be different");
  }
  if (options.null_text.find(delimiter) != std::string::npos) {
    throw SqlError(sqlstate::kFeatureNotSupported,
                   "COPY delimiter must not appear in the NULL specification");
  }
  if (options.csv() && options.null_text.find(options.quote) != std::string::npos) {
    throw SqlError(sqlstate::kFeatureNotSupported,
                   "CSV quote character must not appear in the NULL specification");
  }
}

}  // namespace

CopyOptions ResolveCopyOptions(const parser::ParsedStatement& text, const ast::Copy& copy,
                               std::span<const std::string> column_names, Encoding client_encoding) {
  const OptionReader reader(text, copy);
  CopyOptions options{
      .format = reader.Format(), .header = reader.Header(), .encoding = reader.FileEncoding(client_encoding)};
  // FREEZE is a storage hint with no meaning here.
  if (!reader.Flag("freeze").has_value())
    throw SqlError(sqlstate::kSyntaxError, "freeze requires a Boolean value");
  RefuseOptionsOfOtherFormats(reader, options);
  options.delimiter = reader.Character("delimiter", options.csv() ? ',' : '\t');
  options.quote = reader.Character("quote", '"');
  options.escape = reader.Character("escape", options.quote);
  options.null_text = reader.Text("null").value_or(options.csv() ? "" : "\\N");
  RefuseAmbiguousCharacters(options);

  for (const std::string& name : column_names) options.columns.push_back({name});
  reader.MarkColumns("force_quote", false, &CopyOptions::Column::force_quote, options);
  reader.MarkColumns("force_not_null", true, &CopyOptions::Column::force_not_null, options);
  reader.MarkColumns("force_null", true, &CopyOptions::Column::force_null, options);
  return options;
}

}  // namespace rigor::exec
