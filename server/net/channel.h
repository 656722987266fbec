#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/waiter.h"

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
// that got 0 is worth trying again. Once the client has hung up, parking raises kClientGone, and so
// does yielding a second later: a short statement that it sent before leaving still runs.
class Channel : public Stream, public Waiter {
 public:
  virtual const Peer& peer() const = 0;
};

// Speaks to one client. It has a stack only while Serve runs.
class Handler {
 public:
  virtual ~Handler() = default;

  // Does all that can be done without the client, which includes acting on a raised interrupt. It is called
  // again when the socket is ready, after a Wake, at the deadline that it returns, or for no reason.
  // Returning nothing closes the connection.
  virtual std::optional<Deadline> Serve() noexcept = 0;
};

class HandlerFactory {
 public:
  virtual ~HandlerFactory() = default;

  // Called from any thread. The channel outlives the handler.
  virtual std::unique_ptr<Handler> NewHandler(Channel& channel) = 0;
  // What to send a client that there is no room for.
  virtual std::string Refusal() const = 0;
};

}  // namespace rigor::server
