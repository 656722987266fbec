#include "server/wire/link.h"

#include <array>

namespace rigor::server {
namespace {

constexpr size_t kReadBytes = 32 << 10;

}  // namespace

bool Link::Receive() {
  std::array<char, kReadBytes> bytes;
  const size_t count = stream().ReadSome(bytes);
  if (count > 0) input_.Append({bytes.data(), count});
  return count > 0;
}

bool Link::TrySend() {
  while (!output_.unsent().empty()) {
    const size_t count = stream().WriteSome(output_.unsent());
    if (count == 0) return false;
    output_.MarkSent(count);
  }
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
