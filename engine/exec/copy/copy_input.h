#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "common/error.h"

namespace rigor::exec {

// The longest line, or binary field, of COPY's input. More fails with 54000.
inline constexpr size_t kMaxCopyLineBytes = size_t{512} << 20;

// 22P04.
inline SqlError BadCopyFormat(std::string message) {
  return {sqlstate::kBadCopyFileFormat, std::move(message)};
}

// COPY's input, in whatever pieces it arrives, as one stream.
class CopyInput {
 public:
  // Gives the next piece, valid until the next call, or nothing at the end.
  using Source = std::function<std::optional<std::string_view>()>;

  explicit CopyInput(Source source) : source_(std::move(source)) {}

  // What has arrived and is not yet consumed. Valid until the next Fill or Ensure.
  std::string_view pending() const { return std::string_view(buffer_).substr(consumed_); }
  void Consume(size_t count) { consumed_ += count; }

  // Adds to what is pending. False at the end.
  bool Fill();
  // Fills until `count` bytes are pending. False if the input ends first.
  bool Ensure(size_t count) {
    while (buffer_.size() - consumed_ < count) {
      if (!Fill()) return false;
    }
    return true;
  }

 private:
  Source source_;
  std::string buffer_;
  size_t consumed_ = 0;
  bool ended_ = false;
};

}  // namespace rigor::exec
