#include "server/net/network.h"

#include <algorithm>
#include <array>
#include <boost/asio/basic_socket_acceptor.hpp>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ip/v6_only.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <list>
#include <thread>
#include <vector>

#include "common/descriptors.h"
#include "common/error.h"
#include "server/net/event_loop.h"

namespace rigor::server {
namespace {

namespace asio = boost::asio;
using boost::system::error_code;
using AnyProtocol = asio::generic::stream_protocol;
using Acceptor = asio::basic_socket_acceptor<AnyProtocol>;

constexpr auto kAcceptRetryDelay = std::chrono::milliseconds(500);
constexpr auto kRefusalWarningInterval = std::chrono::minutes(1);

void SetSocketOption(int socket, int level, int name, int value) {
  setsockopt(socket, level, name, &value, sizeof(value));
}

// Accepted sockets inherit these.
void TuneTcpSocket(int socket, int family) {
  SetSocketOption(socket, SOL_SOCKET, SO_REUSEADDR, 1);
  SetSocketOption(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
  SetSocketOption(socket, IPPROTO_TCP, TCP_NODELAY, 1);
  if (family == AF_INET6) SetSocketOption(socket, IPPROTO_IPV6, IPV6_V6ONLY, 1);
}

Peer PeerOf(const asio::ip::tcp::endpoint& endpoint) {
  if (endpoint.data()->sa_family == AF_UNIX) return {};
  return {endpoint.address().to_string(), endpoint.port()};
}

std::vector<asio::ip::address> Resolve(asio::io_context& context, const std::string& host) {
  if (host == "*") return {asio::ip::address_v4::any(), asio::ip::address_v6::any()};
  if (host == "localhost") return {asio::ip::address_v4::loopback(), asio::ip::address_v6::loopback()};
  error_code error;
  std::vector<asio::ip::address> addresses;
  for (const auto& entry :
       asio::ip::tcp::resolver(context).resolve(host, "0", asio::ip::tcp::resolver::passive, error)) {
    const asio::ip::address address = entry.endpoint().address();
    if (std::ranges::find(addresses, address) == addresses.end()) addresses.push_back(address);
  }
  if (error) throw SqlError(sqlstate::kSystemError, "cannot listen on {}: {}", host, error.message());
  return addresses;
}

}  // namespace

// Listens on a thread of its own, and hands each client to the loop that has the fewest.
class Network::Acceptors {
 public:
  Acceptors(size_t threads, Logger& logger) : logger_(logger) {
    for (size_t i = 0; i < threads; ++i) loops_.push_back(std::make_unique<EventLoop>(logger));
    thread_ = std::thread([this] {
      const auto work = asio::make_work_guard(context_);
      context_.run();
    });
  }

  ~Acceptors() {
    context_.stop();
    thread_.join();
    acceptors_.clear();
    std::error_code ignored;
    for (const std::filesystem::path& path : socket_files_) std::filesystem::remove(path, ignored);
    std::latch all_loops(std::ssize(loops_));
    for (const std::unique_ptr<EventLoop>& loop : loops_) loop->Stop(all_loops);
    loops_.clear();
  }

  TcpListener ListenOnTcp(const std::string& host, uint16_t port, HandlerFactory& handlers) {
    TcpListener listener{.port = port};
    bool listening = false;
    for (const asio::ip::address& address : Resolve(context_, host)) {
      const error_code error = Listen(asio::ip::tcp::endpoint(address, listener.port), handlers);
      // A name may have an IPv6 address on a machine without IPv6.
      if (error && listening && error != asio::error::address_in_use) continue;
      if (error) {
        throw SqlError(sqlstate::kSystemError, "cannot listen on {} port {}: {}{}", address.to_string(),
                       listener.port, error.message(),
                       error == asio::error::address_in_use ? " (choose another port)" : "");
      }
      asio::ip::tcp::endpoint bound;
      auto size = static_cast<socklen_t>(bound.capacity());
      getsockname(acceptors_.back().native_handle(), bound.data(), &size);
      listener = {bound.port(), listener.loopback_only && address.is_loopback()};
      listening = true;
    }
    return listener;
  }

  void ListenOnUnixSocket(const std::filesystem::path& path, HandlerFactory& handlers) {
    const auto refuse = [&path](std::string_view reason) {
      return SqlError(sqlstate::kSystemError, "cannot listen on {}: {}", path.string(), reason);
    };
    if (path.native().size() >= sizeof(sockaddr_un::sun_path)) throw refuse("the path is too long");
    const asio::local::stream_protocol::endpoint endpoint(path.string());
    std::error_code ignored;
    if (std::filesystem::is_socket(path, ignored)) {
      // A crashed server leaves its file behind; only a live one answers.
      error_code error;
      if (!asio::local::stream_protocol::socket(context_).connect(endpoint, error)) {
        throw refuse("another server is using it");
      }
      std::filesystem::remove(path, ignored);
    }
    if (const error_code error = Listen(endpoint, handlers)) throw refuse(error.message());
    socket_files_.push_back(path);
    std::filesystem::permissions(path, std::filesystem::perms::all, ignored);
  }

 private:
  error_code Listen(const AnyProtocol::endpoint& endpoint, HandlerFactory& handlers) {
    Acceptor acceptor(context_);
    error_code error;
    if (acceptor.open(endpoint.protocol(), error)) return error;
    const int family = endpoint.protocol().family();
    if (family != AF_UNIX) TuneTcpSocket(acceptor.native_handle(), family);
    if (acceptor.non_blocking(true, error) || acceptor.bind(endpoint, error) ||
        acceptor.listen(Acceptor::max_listen_connections, error)) {
      return error;
    }
    asio::post(context_, [this, &handlers, &added = acceptors_.emplace_back(std::move(acceptor))] {
      Accept(added, handlers);
    });
    return {};
  }

  void Accept(Acceptor& acceptor, HandlerFactory& handlers) {
    while (AcceptOne(acceptor, handlers) || errno == ECONNABORTED || errno == EINTR) {
    }
    if (errno == EAGAIN) {
      acceptor.async_wait(Acceptor::wait_read, [this, &acceptor, &handlers](error_code error) {
        if (!error) Accept(acceptor, handlers);
      });
      return;
    }
    const std::string reason = std::generic_category().message(errno);
    logger_.Write(LogLevel::kWarning, "could not accept a connection: " + reason);
    auto pause = std::make_shared<asio::steady_timer>(context_, kAcceptRetryDelay);
    pause->async_wait(
        [this, &acceptor, &handlers, pause](error_code /*error*/) { Accept(acceptor, handlers); });
  }

  // Sets errno if it returns false.
  bool AcceptOne(Acceptor& acceptor, HandlerFactory& handlers) {
    asio::ip::tcp::endpoint peer;
    auto size = static_cast<socklen_t>(peer.capacity());
    const int socket = accept4(acceptor.native_handle(), peer.data(), &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket < 0) return false;
    const bool welcome = MayKeepDescriptor(socket, DescriptorUse::kConnection);
    if (!welcome) WarnOfRefusals();
    if (welcome || MayKeepDescriptor(socket, DescriptorUse::kRefusedConnection)) {
      EventLoop& loop = **std::ranges::min_element(loops_, {}, &EventLoop::load);
      loop.Adopt(socket, PeerOf(peer), [&handlers, welcome](Channel& channel) {
        return welcome ? handlers.NewHandler(channel) : handlers.NewRefusingHandler(channel);
      });
    } else {
      RefuseAtOnce(socket, handlers.Refusal());
    }
    return true;
  }

  void WarnOfRefusals() {
    const Deadline now = std::chrono::steady_clock::now();
    if (now < next_refusal_warning_) return;
    next_refusal_warning_ = now + kRefusalWarningInterval;
    logger_.Write(
        LogLevel::kWarning,
        "refusing connections, to keep file descriptors for the data: raise the limit on open files");
  }

  static void RefuseAtOnce(int socket, const std::string& answer) {
    send(socket, answer.data(), answer.size(), MSG_NOSIGNAL);
    shutdown(socket, SHUT_WR);
    // Closing with input unread would reset the connection.
    std::array<char, 4096> unread;
    recv(socket, unread.data(), unread.size(), 0);
    close(socket);
  }

  Logger& logger_;
  Deadline next_refusal_warning_;
  asio::io_context context_{1};
  std::vector<std::unique_ptr<EventLoop>> loops_;
  std::list<Acceptor> acceptors_;
  std::vector<std::filesystem::path> socket_files_;
  std::thread thread_;
};

Network::Network(size_t threads, Logger& logger) : acceptors_(std::make_unique<Acceptors>(threads, logger)) {}

Network::~Network() = default;

Network::TcpListener Network::ListenOnTcp(const std::string& host, uint16_t port, HandlerFactory& handlers) {
  return acceptors_->ListenOnTcp(host, port, handlers);
}

void Network::ListenOnUnixSocket(const std::filesystem::path& path, HandlerFactory& handlers) {
  acceptors_->ListenOnUnixSocket(path, handlers);
}

}  // namespace rigor::server
