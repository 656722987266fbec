// A server that acknowledges every statement and does nothing, so that pgbench measures only itself and the
// loopback.
//   bench_ceiling PORT
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstring>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

namespace {

using namespace std::string_view_literals;

constexpr size_t kHeaderBytes = 5;
constexpr auto kReady = "Z\0\0\0\5I"sv;
constexpr auto kDone = "C\0\0\0\15SELECT 0\0"sv;

void AppendReply(char type, std::string& out) {
  switch (type) {
    case 'Q': out.append(kDone).append(kReady); break;
    case 'P': out += "1\0\0\0\4"sv; break;
    case 'B': out += "2\0\0\0\4"sv; break;
    case 'D': out += "n\0\0\0\4"sv; break;
    case 'E': out += kDone; break;
    case 'S': out += kReady; break;
    default: break;
  }
}

// pgbench sends one small request at a time, so one read holds whole messages.
void AppendReplies(std::string_view in, std::string& out) {
  constexpr size_t kEncryptionRequestBytes = 8;
  if (in[0] == 0 && in.size() == kEncryptionRequestBytes) {
    out += 'N';
  } else if (in[0] == 0) {
    out.append("R\0\0\0\10\0\0\0\0S\0\0\0\30server_version\00015.0\0"sv).append(kReady);
  } else {
    while (in.size() >= kHeaderBytes) {
      uint32_t length = 0;
      std::memcpy(&length, in.data() + 1, sizeof length);
      AppendReply(in[0], out);
      in.remove_prefix(std::min<size_t>(in.size(), size_t{1} + ntohl(length)));
    }
  }
}

void Serve(int poller) {
  std::array<epoll_event, 64> events{};
  std::array<char, 8192> in{};
  std::string out;
  while (true) {
    const int count = epoll_wait(poller, events.data(), events.size(), -1);
    for (int i = 0; i < count; ++i) {
      const int client = events[i].data.fd;
      const ssize_t got = read(client, in.data(), in.size());
      out.clear();
      if (got > 0) AppendReplies({in.data(), static_cast<size_t>(got)}, out);
      if (got <= 0 || send(client, out.data(), out.size(), MSG_NOSIGNAL) < 0) close(client);
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const int on = 1;
  const sockaddr_in address{AF_INET, htons(std::stoi(argv[1])), {htonl(INADDR_LOOPBACK)}};
  const int listener = socket(AF_INET, SOCK_STREAM, 0);
  setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  if (bind(listener, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      listen(listener, SOMAXCONN) != 0) {
    std::perror("cannot listen");
    return 1;
  }
  std::vector<int> pollers(std::thread::hardware_concurrency());
  for (int& poller : pollers) {
    poller = epoll_create1(0);
    std::thread(Serve, poller).detach();
  }
  for (size_t next = 0;; ++next) {
    epoll_event event{EPOLLIN, {.fd = accept(listener, nullptr, nullptr)}};
    setsockopt(event.data.fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    epoll_ctl(pollers[next % pollers.size()], EPOLL_CTL_ADD, event.data.fd, &event);
  }
}
