#include "protocol/input_buffer.h"

#include <algorithm>

#include "common/bytes.h"
#include "common/error.h"

namespace rigor::protocol {
namespace {

constexpr size_t kLengthBytes = 4;
constexpr size_t kIdleInputBytes = 2048;

size_t SizeLimit(MessageType type) {
  switch (type) {
    case MessageType::kBind:
    case MessageType::kCopyData:
    case MessageType::kCopyFail:
    case MessageType::kFunctionCall:
    case MessageType::kParse:
    case MessageType::kQuery: return kMaxMessageBytes;
    case MessageType::kClose:
    case MessageType::kCopyDone:
    case MessageType::kDescribe:
    case MessageType::kExecute:
    case MessageType::kFlush:
    case MessageType::kPassword:
    case MessageType::kSync:
    case MessageType::kTerminate: return kMaxSmallMessageBytes;
  }
  throw SqlError(sqlstate::kProtocolViolation, "invalid frontend message type {}",
                 static_cast<int>(static_cast<unsigned char>(type)))
      .Fatal();
}

}  // namespace

void InputBuffer::Append(std::string_view bytes) {
  bytes_.erase(0, start_);
  start_ = 0;
  bytes_.append(bytes);
}

std::optional<std::string_view> InputBuffer::NextStartupPacket() {
  const std::string_view rest = unread();
  if (rest.size() < kLengthBytes) return std::nullopt;
  const size_t length = LoadBigEndian<uint32_t>(rest.data());
  if (length < 2 * kLengthBytes || length > kMaxStartupBytes) {
    throw SqlError(sqlstate::kProtocolViolation, "invalid length of startup packet")
        .Hint("This port speaks the PostgreSQL protocol.")
        .Fatal();
  }
  if (rest.size() < length) return std::nullopt;
  start_ += length;
  return rest.substr(kLengthBytes, length - kLengthBytes);
}

std::optional<Message> InputBuffer::Next(size_t limit_bytes) {
  const std::string_view rest = unread();
  if (rest.empty()) return std::nullopt;
  const auto type = static_cast<MessageType>(rest[0]);
  limit_bytes = std::min(limit_bytes, SizeLimit(type));
  if (rest.size() < 1 + kLengthBytes) return std::nullopt;

  const int64_t length = LoadBigEndian<int32_t>(rest.data() + 1);
  const int64_t body_bytes = length - static_cast<int64_t>(kLengthBytes);
  if (body_bytes < 0) {
    throw SqlError(sqlstate::kProtocolViolation, "invalid message length {}", length).Fatal();
  }
  if (static_cast<size_t>(body_bytes) > limit_bytes) {
    throw SqlError(sqlstate::kProtocolViolation, "message of {} bytes is longer than the limit of {}",
                   body_bytes, limit_bytes)
        .Fatal();
  }
  if (rest.size() <= static_cast<size_t>(length)) return std::nullopt;
  start_ += 1 + length;
  return Message{type, rest.substr(1 + kLengthBytes, body_bytes)};
}

void InputBuffer::Trim() {
  if (bytes_.capacity() <= kIdleInputBytes || unread().size() > kIdleInputBytes) return;
  std::string(unread()).swap(bytes_);
  start_ = 0;
}

}  // namespace rigor::protocol
