#include "server/net/tcp_timeouts.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>
#include <cstdint>

namespace rigor::server {
namespace {

constexpr int64_t kMaxKeepAliveSeconds = 32767;
constexpr int64_t kMaxKeepAliveProbes = 127;

template <int option>
void SetTcpOption(int socket, int64_t wanted) {
  // The kernel has no way back to its default, so that is read from the first socket, before any is changed.
  static const int kSystemValue = [socket] {
    int value = 0;
    socklen_t size = sizeof(value);
    getsockopt(socket, IPPROTO_TCP, option, &value, &size);
    return value;
  }();
  const int value = wanted == 0 ? kSystemValue : static_cast<int>(wanted);
  setsockopt(socket, IPPROTO_TCP, option, &value, sizeof(value));
}

}  // namespace

void ApplyTcpTimeouts(int socket, const TcpTimeouts& timeouts) {
  SetTcpOption<TCP_KEEPIDLE>(socket, std::min(timeouts.keepalive_idle.count(), kMaxKeepAliveSeconds));
  SetTcpOption<TCP_KEEPINTVL>(socket, std::min(timeouts.keepalive_interval.count(), kMaxKeepAliveSeconds));
  SetTcpOption<TCP_KEEPCNT>(socket, std::min<int64_t>(timeouts.keepalive_count, kMaxKeepAliveProbes));
  SetTcpOption<TCP_USER_TIMEOUT>(socket, timeouts.user_timeout.count());
}

}  // namespace rigor::server
