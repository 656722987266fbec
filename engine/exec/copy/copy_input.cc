#include "engine/exec/copy/copy_input.h"

namespace rigor::exec {

bool CopyInput::Fill() {
  if (ended_) return false;
  if (pending().size() > kMaxCopyLineBytes) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "COPY line or field is longer than {} bytes",
                   kMaxCopyLineBytes)
        .Hint("A closing quote may be missing.");
  }
  const std::optional<std::string_view> piece = source_();
  ended_ = !piece;
  if (ended_) return false;
  buffer_.erase(0, consumed_);
  consumed_ = 0;
  buffer_.append(*piece);
  return true;
}

}  // namespace rigor::exec
