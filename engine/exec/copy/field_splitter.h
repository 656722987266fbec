#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/exec/copy/copy_options.h"

namespace rigor::exec {

struct CopyField {
  std::string_view text;  // Without quotes or escapes.
  bool null = false;
};

// Cuts a line of text or CSV, as LineReader gives it, into fields.
class FieldSplitter {
 public:
  // `options` must outlive this.
  explicit FieldSplitter(const CopyOptions& options) : options_(options) {}

  // Stops at one field more than there are columns. The result is valid until the next call, while `line` is.
  std::span<const CopyField> Split(std::string_view line, char delimiter);

 private:
  // These take one field from the front of `rest`, up to the delimiter.
  CopyField TakeText(std::string_view& rest, char delimiter);
  CopyField TakeCsv(std::string_view& rest, char delimiter);
  void TakeEscape(std::string_view& rest);
  void TakeQuoted(std::string_view& rest);

  const CopyOptions& options_;
  std::vector<CopyField> fields_;
  std::string decoded_;  // Has room for a whole line, so that views of it stay valid.
};

}  // namespace rigor::exec
