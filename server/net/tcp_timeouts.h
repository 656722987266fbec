#pragma once

#include <chrono>

namespace rigor::server {

// How long the kernel waits for a silent client before it breaks the connection. Zero is the system's value.
struct TcpTimeouts {
  std::chrono::seconds keepalive_idle{};
  std::chrono::seconds keepalive_interval{};
  int keepalive_count = 0;
  // Keepalive probes go out only while all data is acknowledged. This covers a reply in flight too.
  std::chrono::milliseconds user_timeout{};

  bool operator==(const TcpTimeouts&) const = default;
};

// Requires a TCP socket whose timeouts nothing else has set. Values past the kernel's greatest are cut to it.
void ApplyTcpTimeouts(int socket, const TcpTimeouts& timeouts);

}  // namespace rigor::server
