#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/waiter.h"
#include "server/net/tcp_timeouts.h"

namespace rigor::server {

// Bytes to and from a client. Neither call ever waits. Both throw a fatal 08006 once the client has gone.
class Stream {
 public:
  virtual ~Stream() = default;

  // Returns how many bytes it read: 0 if none have arrived.
  virtual size_t ReadSome(std::span<char> into) = 0;
  // Returns how many bytes it took: 0 if the client must read first.
  virtual size_t WriteSome(std::string_view bytes) = 0;
};

struct Peer {
  std::string address;  // Empty for a Unix socket.
  uint16_t port = 0;
};

// A client's socket, and the waiter of the task that serves it. Park also returns when a read or a write
// that got 0 is worth trying again. Once the connection is broken, parking raises kClientGone, and so
// does yielding a second later: a short statement that it sent before leaving still runs.
class Channel : public Stream, public Waiter {
 public:
  virtual const Peer& peer() const = 0;
  // Costs nothing if they are unchanged, and does nothing on a Unix socket.
  virtual void SetTcpTimeouts(const TcpTimeouts& timeouts) = 0;
};

// Speaks to one client. It has a stack only while Serve runs.
class Handler {
 public:
  virtual ~Handler() = default;

  // Does all that can be done without the client, which includes acting on a raised interrupt. It is called
  // again when the socket is ready, after a Wake, at the deadline that it returns, or for no reason.
  // Returning nothing closes the connection.
  virtual std::optional<Deadline> Serve() noexcept = 0;

  // Over TCP, a client that has left looks like one that has only finished sending and awaits its answers,
  // until something is sent to it. This should send it something harmless. It is called from within the
  // channel's Park and Yield, and must do neither.
  virtual void Probe() noexcept {}
  // Called in place of Serve, just before the connection is closed for want of memory for a stack.
  virtual void ReportNoStack() noexcept {}
};

class HandlerFactory {
 public:
  virtual ~HandlerFactory() = default;

  // Called from any thread. The channel outlives the handler.
  virtual std::unique_ptr<Handler> NewHandler(Channel& channel) = 0;
  // The same for a client that there is no room for. The handler must be done within seconds.
  virtual std::unique_ptr<Handler> NewRefusingHandler(Channel& channel) = 0;
  // What to send, unasked, when there is no room even for that.
  virtual std::string Refusal() const = 0;
};

}  // namespace rigor::server
