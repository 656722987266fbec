#include <algorithm>

#include "engine/exec/copy/field_splitter.h"
#include "engine/exec/copy/row_decoder.h"
#include "engine/types/ascii.h"
#include "engine/types/io.h"
#include "parser/keywords.h"

namespace rigor::exec {
namespace {

constexpr size_t kMaxShownBytes = 100;
constexpr std::string_view kUsualDelimiters = ",;\t|";
// A first line of this and a delimiter tells a spreadsheet how to read the file.
constexpr std::string_view kDelimiterDeclaration = "sep=";
// A header that is taken for data is looked for this far down.
constexpr uint64_t kHeaderSearchLines = 5;

std::string Shown(std::string_view text) {
  return fmt::format("\"{}{}\"", ClipToBytes(text, kMaxShownBytes),
                     text.size() > kMaxShownBytes ? "..." : "");
}

std::string DelimiterName(char delimiter) {
  return delimiter == '\t' ? "a tab" : fmt::format("\"{}\"", delimiter);
}

class TextDecoder final : public RowDecoder {
 public:
  explicit TextDecoder(const DecoderSetup& setup)
      : setup_(setup),
        options_(setup.options),
        lines_(setup.input, setup.options, setup.warn),
        splitter_(setup.options) {}

  bool Next(std::span<Value> row) override {
    if (!ReadDataLine()) return false;
    const std::span<const CopyField> fields = SplitLine();
    if (lines_.line_number() <= kHeaderSearchLines) WarnIfHeader(fields);
    for (size_t i = 0; i < setup_.targets.size(); ++i) {
      if (i == fields.size()) throw MissingData(i);
      const CopyTarget& target = setup_.targets[i];
      column_ = i;
      field_ = fields[i].text;
      row[target.position] = fields[i].null ? Value() : ParseText(field_, target.type, setup_.eval);
      column_.reset();
    }
    return true;
  }

  uint64_t line_number() const override {
    return first_blank_line_ != 0 ? first_blank_line_ : lines_.line_number();
  }

  std::string DescribePlace() const override {
    if (column_)
      return fmt::format("line {}, column {}: {}", line_number(), options_.columns[*column_].name,
                         Shown(field_));
    return line_ ? fmt::format("line {}: {}", line_number(), Shown(*line_))
                 : fmt::format("line {}", line_number());
  }

 private:
  size_t column_count() const { return options_.columns.size(); }

  bool ReadLine() {
    line_.reset();
    line_ = lines_.Next();
    return line_.has_value();
  }

  bool ReadDataLine() {
    if (!ReadLine()) return false;
    if (!std::exchange(started_, true) && !SkipPreamble()) return false;
    // With one column a blank line is a value.
    if (!options_.csv() || column_count() < 2 || !IsBlank()) return true;
    const uint64_t blank_line = lines_.line_number();
    while (IsBlank()) {
      if (!ReadLine()) return false;
      setup_.eval.Tick();
    }
    first_blank_line_ = blank_line;
    line_ = "";
    throw MissingData(1).Detail("The line is blank.");
  }

  bool IsBlank() const {
    // A Control-Z ends the files of some old programs.
    return std::ranges::all_of(
        *line_, [&](char c) { return (c == ' ' || c == '\t' || c == '\x1a') && c != options_.delimiter; });
  }

  // Moves from the first line to the first line of data. False if there is none.
  bool SkipPreamble() {
    if (options_.csv() && column_count() > 1 && line_->size() == kDelimiterDeclaration.size() + 1 &&
        line_->starts_with(kDelimiterDeclaration)) {
      if (line_->back() != options_.delimiter) throw WrongDelimiter(line_->back());
      if (!ReadLine()) return false;
    }
    if (options_.header == CopyOptions::Header::kAbsent) return true;
    CheckHeader();
    return ReadLine();
  }

  void CheckHeader() {
    if (splitter_.Split(*line_, options_.delimiter).size() == 1) RefuseOtherDelimiter();
    const std::span<const CopyField> names = splitter_.Split(*line_, options_.delimiter);
    if (options_.header == CopyOptions::Header::kMatch) return MatchHeader(names);
    for (size_t i = 0; i < std::min(names.size(), column_count()); ++i) {
      const size_t place = FindColumn(names[i].text);
      if (place == i || place == column_count()) continue;
      return setup_.warn(
          {.state = sqlstate::kWarning,
           .message = fmt::format(R"(the header calls field {} "{}", but it is loaded into column "{}")",
                                  i + 1, names[i].text, options_.columns[i].name),
           .hint = "Fields are matched by position. List the columns in the file's order after the table's "
                   "name."});
    }
  }

  void MatchHeader(std::span<const CopyField> names) const {
    if (names.size() != column_count()) {
      throw BadCopyFormat(fmt::format("wrong number of fields in header line: got {}{}, expected {}",
                                      names.size() > column_count() ? "at least " : "", names.size(),
                                      column_count()));
    }
    for (size_t i = 0; i < names.size(); ++i) {
      if (names[i].text == options_.columns[i].name && !names[i].null) continue;
      throw BadCopyFormat(
          fmt::format(R"(column name mismatch in header line field {}: got "{}", expected "{}")", i + 1,
                      names[i].text, options_.columns[i].name));
    }
  }

  // The place of the column that a header might call so, or the number of columns.
  size_t FindColumn(std::string_view name) const {
    const auto found = std::ranges::find_if(options_.columns, [&](const CopyOptions::Column& column) {
      return ascii::EqualsIgnoringCase(column.name, ascii::Trim(name));
    });
    return found - options_.columns.begin();
  }

  void WarnIfHeader(std::span<const CopyField> fields) const {
    if (fields.size() < 2 || fields.size() != column_count()) return;
    for (size_t i = 0; i < fields.size(); ++i) {
      if (FindColumn(fields[i].text) != i) return;
    }
    setup_.warn(
        {.state = sqlstate::kWarning,
         .message =
             fmt::format("line {} holds the names of the columns, but is read as data", lines_.line_number()),
         .hint = options_.header == CopyOptions::Header::kAbsent ? "Use the HEADER option."
                                                                 : "Remove the lines above the header."});
  }

  std::span<const CopyField> SplitLine() {
    if (column_count() == 0 && line_->empty()) return {};
    const std::span<const CopyField> fields = splitter_.Split(*line_, options_.delimiter);
    if (fields.size() == column_count()) return fields;
    const bool too_many = fields.size() > column_count();
    RefuseOtherDelimiter();
    if (too_many) throw BadCopyFormat("extra data after last expected column");
    return splitter_.Split(*line_, options_.delimiter);
  }

  // Throws if another delimiter would give the line the right number of fields.
  void RefuseOtherDelimiter() {
    if (column_count() < 2) return;
    for (const char other : kUsualDelimiters) {
      if (other != options_.delimiter && splitter_.Split(*line_, other).size() == column_count())
        throw WrongDelimiter(other);
    }
  }

  SqlError WrongDelimiter(char found) const {
    return BadCopyFormat(fmt::format("COPY data seems to use {} as its delimiter, not {}",
                                     DelimiterName(found), DelimiterName(options_.delimiter)))
        .Hint(found == ',' && !options_.csv()
                  ? "Use FORMAT csv."
                  : fmt::format("Use DELIMITER {}.",
                                found == '\t' ? "E'\\t'" : parser::QuoteLiteral({&found, 1})));
  }

  SqlError MissingData(size_t column) const {
    return BadCopyFormat(fmt::format("missing data for column \"{}\"", options_.columns[column].name));
  }

  const DecoderSetup& setup_;
  const CopyOptions& options_;
  LineReader lines_;
  FieldSplitter splitter_;
  bool started_ = false;

  // What is being read, for errors.
  std::optional<std::string_view> line_;
  std::optional<size_t> column_;
  std::string_view field_;
  uint64_t first_blank_line_ = 0;
};

}  // namespace

std::unique_ptr<RowDecoder> MakeTextDecoder(const DecoderSetup& setup) {
  return std::make_unique<TextDecoder>(setup);
}

}  // namespace rigor::exec
