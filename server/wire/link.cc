#include "server/wire/link.h"

#include <array>
#include <string>

namespace rigor::server {
namespace {

constexpr size_t kReadBytes = 32 << 10;

// The server may report a setting at any time, and this one never changes.
std::string_view ProbeMessage() {
  static const std::string kMessage = [] {
    protocol::OutputBuffer output;
    output.WriteParameterStatus("integer_datetimes", "on");
    return std::string(output.unsent());
  }();
  return kMessage;
}

}  // namespace

bool Link::Receive() {
  std::array<char, kReadBytes> bytes;
  const size_t count = stream().ReadSome(bytes);
  if (count > 0) input_.Append({bytes.data(), count});
  return count > 0;
}

bool Link::FinishProbe() {
  while (!unsent_probe_.empty()) {
    const size_t count = stream().WriteSome(unsent_probe_);
    if (count == 0) return false;
    unsent_probe_.remove_prefix(count);
  }
  return true;
}

void Link::SendProbe() {
  if (output_blocked_) return;
  if (unsent_probe_.empty()) unsent_probe_ = ProbeMessage();
  FinishProbe();
}

bool Link::TrySend() {
  if (!FinishProbe()) return false;
  output_blocked_ = true;
  while (!output_.unsent().empty()) {
    const size_t count = stream().WriteSome(output_.unsent());
    if (count == 0) return false;
    output_.MarkSent(count);
  }
  output_blocked_ = false;
  return true;
}

void Link::Send() {
  while (!TrySend()) channel_.ParkInterruptibly();
}

void Link::Trim() {
  input_.Trim();
  output_.Trim();
}

}  // namespace rigor::server
