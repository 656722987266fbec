#include "engine/exec/copy/line_reader.h"

#include <algorithm>

#include "engine/types/ascii.h"

namespace rigor::exec {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kUtf8ByteOrderMark = "\xef\xbb\xbf";
constexpr std::string_view kEndMarker = "\\.";

// Files that people mistake for text, by their first bytes.
struct ForeignFile {
  std::string_view start;
  std::string_view kind;
  std::string_view remedy;
};

constexpr auto kForeignFiles = std::to_array<ForeignFile>({
    {"\xff\xfe\0\0"sv, "encoded in UTF-32", "Save it as UTF-8."},
    {"\0\0\xfe\xff"sv, "encoded in UTF-32", "Save it as UTF-8."},
    {"\xff\xfe", "encoded in UTF-16", "Save it as UTF-8."},
    {"\xfe\xff", "encoded in UTF-16", "Save it as UTF-8."},
    {"PK\3\4", "a spreadsheet or a ZIP archive", "Save it as CSV."},
    {"\xd0\xcf\x11\xe0", "a spreadsheet", "Save it as CSV."},
    {"\x1f\x8b", "compressed with gzip", "Decompress it."},
    {kBinaryCopySignature, "in COPY's binary format", "Use FORMAT binary."},
});

// Without a byte-order mark, every other byte of ASCII text is zero.
bool LooksLikeUtf16(std::string_view start) {
  if (start.size() < 4) return false;
  const auto zero = [&](size_t index) { return start[index] == '\0'; };
  return zero(0) == zero(2) && zero(1) == zero(3) && zero(0) != zero(1);
}

SqlError ForeignFileError(std::string_view kind, std::string_view remedy) {
  return SqlError(sqlstate::kCharacterNotInRepertoire, "COPY data is {}", kind).Hint(std::string(remedy));
}

}  // namespace

LineReader::LineReader(CopyInput& input, const CopyOptions& options, const CopyWarning& warn)
    : input_(input), options_(options), warn_(warn), encoding_(options.encoding) {
  for (const char byte : {'\n', '\r', options.csv() ? options.quote : '\\'})
    special_[static_cast<uint8_t>(byte)] = true;
}

std::optional<std::string_view> LineReader::Next() {
  if (at_end_marker_) {
    DiscardRest();
    return std::nullopt;
  }
  if (++line_number_ == 1) ReadFileMark();
  if (!input_.Ensure(1)) return std::nullopt;

  const size_t length = FindLineEnd();
  const size_t marker_length = at_end_marker_ ? kEndMarker.size() : 0;
  const size_t whole_length = length + marker_length + MeasureEnding(length + marker_length);
  const std::string_view line = input_.pending().substr(0, length);
  input_.Consume(whole_length);
  return at_end_marker_ && line.empty() ? Next() : Decode(line);
}

void LineReader::ReadFileMark() {
  input_.Ensure(kBinaryCopySignature.size());
  const std::string_view start = input_.pending();
  for (const ForeignFile& file : kForeignFiles) {
    if (start.starts_with(file.start)) throw ForeignFileError(file.kind, file.remedy);
  }
  if (LooksLikeUtf16(start)) throw ForeignFileError("encoded in UTF-16", "Save it as UTF-8.");
  if (start.starts_with(kUtf8ByteOrderMark)) {
    input_.Consume(kUtf8ByteOrderMark.size());
    encoding_ = Encoding::kUtf8;
  }
}

int LineReader::ByteAt(size_t index) {
  return input_.Ensure(index + 1) ? static_cast<uint8_t>(input_.pending()[index]) : -1;
}

// The length of the line, up to its ending or to the end marker.
size_t LineReader::FindLineEnd() {
  at_end_marker_ = IsEndMarker(0);
  if (at_end_marker_) return 0;
  size_t index = 0;
  while (input_.Ensure(index + 1)) {
    const std::string_view bytes = input_.pending();
    while (index < bytes.size() && !special_[static_cast<uint8_t>(bytes[index])]) ++index;
    if (index == bytes.size()) continue;
    if (bytes[index] == '\n' || bytes[index] == '\r') return index;
    if (options_.csv()) {
      index = SkipQuoted(index);
    } else {
      at_end_marker_ = IsEndMarker(index);
      if (at_end_marker_) return index;
      index += 2;
    }
  }
  return input_.pending().size();
}

// From an opening quote to just past the closing one, or past the end of the input.
size_t LineReader::SkipQuoted(size_t index) {
  const uint64_t first_line = line_number_;
  const char line_break = ending_ == Ending::kReturn ? '\r' : '\n';
  for (++index; input_.Ensure(index + 1); ++index) {
    const char byte = input_.pending()[index];
    if (byte == options_.quote) return index + 1;
    if (byte == line_break) ++line_number_;
    if (byte != options_.escape) continue;
    const int next = ByteAt(index + 1);
    if (next == options_.quote || next == options_.escape) ++index;
  }
  throw BadCopyFormat("unterminated CSV quoted field")
      .Detail(fmt::format("The quote opens on line {}.", first_line));
}

bool LineReader::IsEndMarker(size_t index) {
  if (ByteAt(index) != kEndMarker[0] || ByteAt(index + 1) != kEndMarker[1]) return false;
  const int next = ByteAt(index + kEndMarker.size());
  if (next == '\n' || next == '\r' || (next < 0 && !options_.csv())) return true;
  if (options_.csv()) return false;
  throw BadCopyFormat("end-of-copy marker corrupt");
}

// The length of the line ending at `index`. The first decides what the others must be.
size_t LineReader::MeasureEnding(size_t index) {
  const int first = ByteAt(index);
  if (first < 0) return 0;
  Ending found = first == '\n' ? Ending::kNewline : Ending::kReturn;
  if (found == Ending::kReturn && ending_ != Ending::kReturn && ByteAt(index + 1) == '\n')
    found = Ending::kReturnNewline;
  if (ending_ == Ending::kUnknown) ending_ = found;
  // psql ends the data with a marker and a newline, whatever the file's own lines end with.
  if (found == ending_ || at_end_marker_) return found == Ending::kReturnNewline ? 2 : 1;

  const bool newline = found == Ending::kNewline;
  const std::string_view name = newline ? "newline" : "carriage return";
  throw BadCopyFormat(fmt::format("{} {} found in data", options_.csv() ? "unquoted" : "literal", name))
      .Detail("This line ends differently from the first.")
      .Hint(options_.csv() ? fmt::format("Use quoted CSV field to represent {}.", name)
                           : fmt::format(R"(Use "\{}" to represent {}.)", newline ? 'n' : 'r', name));
}

void LineReader::DiscardRest() {
  bool blank = true;
  do {
    blank = blank && ascii::Trim(input_.pending()).empty();
    input_.Consume(input_.pending().size());
  } while (input_.Fill());
  if (!blank)
    warn_({.state = sqlstate::kWarning,
           .message = fmt::format("data after the end-of-copy marker on line {} is ignored", line_number_)});
}

std::string_view LineReader::Decode(std::string_view line) {
  const bool valid = ValidUtf8Prefix(line) == line.size();
  if (NeedsConversion(encoding_)) {
    converted_ = ToUtf8(line, encoding_);
    if (valid && converted_.size() != line.size() && !std::exchange(doubted_encoding_, true)) {
      warn_({.state = sqlstate::kWarning,
             .message = fmt::format("line {} seems to be in UTF-8, but is read as {}", line_number_,
                                    EncodingName(encoding_)),
             .hint = "If it is, load the file with ENCODING 'UTF8' instead."});
    }
    return converted_;
  }
  if (valid) return line;
  try {
    CheckUtf8(line);
  } catch (SqlError& error) {
    error.diagnostic().hint = "If the file is not in UTF-8, name its encoding, as in ENCODING 'WIN1252'.";
    throw;
  }
  return line;
}

}  // namespace rigor::exec
