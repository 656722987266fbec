#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "engine/exec/copy/copy_input.h"
#include "engine/exec/copy/copy_options.h"

namespace rigor::exec {

// Tells the client of something doubtful in COPY's input that is not an error.
using CopyWarning = std::function<void(Diagnostic)>;

// Cuts text or CSV into lines of valid UTF-8. A line break inside quotes, or after a backslash in the text
// format, does not end a line.
class LineReader {
 public:
  // All must outlive this.
  LineReader(CopyInput& input, const CopyOptions& options, const CopyWarning& warn);

  // The next line without its ending, valid until the next call. Nothing at the end of the data, when all of
  // the input has been read.
  std::optional<std::string_view> Next();

  // Of the line at hand, from 1. If it holds line breaks, that of its last part.
  uint64_t line_number() const { return line_number_; }

 private:
  enum class Ending : uint8_t { kUnknown, kNewline, kReturn, kReturnNewline };

  void ReadFileMark();
  // The byte at `index` of what is pending, or -1 past the end of the input.
  int ByteAt(size_t index);
  size_t FindLineEnd();
  size_t SkipQuoted(size_t index);
  bool IsEndMarker(size_t index);
  size_t MeasureEnding(size_t index);
  void DiscardRest();
  std::string_view Decode(std::string_view line);

  CopyInput& input_;
  const CopyOptions& options_;
  const CopyWarning& warn_;
  std::array<bool, 256> special_{};  // The bytes that FindLineEnd must look at.
  Encoding encoding_;
  Ending ending_ = Ending::kUnknown;
  uint64_t line_number_ = 0;
  bool at_end_marker_ = false;
  bool doubted_encoding_ = false;
  std::string converted_;
};

}  // namespace rigor::exec
