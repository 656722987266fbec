#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace rigor::protocol {

inline constexpr size_t kMaxStartupBytes = 10'000;
// For messages that carry no query, value or COPY data, and for all before authentication.
inline constexpr size_t kMaxSmallMessageBytes = 10'000;
inline constexpr size_t kMaxMessageBytes = size_t{256} << 20;

enum class MessageType : char {
  kBind = 'B',
  kClose = 'C',
  kCopyData = 'd',
  kCopyDone = 'c',
  kCopyFail = 'f',
  kDescribe = 'D',
  kExecute = 'E',
  kFlush = 'H',
  kFunctionCall = 'F',
  kParse = 'P',
  kPassword = 'p',
  kQuery = 'Q',
  kSync = 'S',
  kTerminate = 'X',
};

struct Message {
  MessageType type;
  std::string_view body;
};

// Cuts a client's bytes into messages. It grows as bytes arrive, never by what a length announces.
// The views that it returns last until the next Append or Trim. A type or length that no message can have
// throws a fatal SqlError, since the next boundary is then unknown.
class InputBuffer {
 public:
  void Append(std::string_view bytes);

  // Each takes the next item if all of it has arrived.
  std::optional<std::string_view> NextStartupPacket();
  std::optional<Message> Next(size_t limit_bytes = kMaxMessageBytes);

  bool StartsWith(MessageType type) const { return !empty() && bytes_[start_] == static_cast<char>(type); }
  bool empty() const { return start_ == bytes_.size(); }

  // Gives back the memory that a large message left behind.
  void Trim();

 private:
  std::string_view unread() const { return std::string_view(bytes_).substr(start_); }

  std::string bytes_;
  size_t start_ = 0;
};

}  // namespace rigor::protocol
