#pragma once

#include <absl/container/flat_hash_set.h>

#include <atomic>
#include <boost/asio/io_context.hpp>
#include <boost/asio/steady_timer.hpp>
#include <latch>
#include <thread>

#include "common/fiber/fiber.h"
#include "common/logger.h"
#include "server/net/channel.h"
#include "server/net/socket_events.h"

namespace rigor::server {

// One thread, and the connections that stay on it for life.
class EventLoop {
 public:
  explicit EventLoop(Logger& logger);
  // Requires Stop. Returns once all connections have closed.
  ~EventLoop();

  // Raises kTerminate on every connection. None acts on that until all loops have arrived at the latch, so
  // the locks that one frees let no other go on.
  void Stop(std::latch& all_loops);

  // Takes over a non-blocking socket. Called from any thread.
  void Adopt(int socket, Peer peer, HandlerFactory& handlers);
  size_t load() const { return load_.load(std::memory_order_relaxed); }

 private:
  class Connection;

  void ShrinkPeriodically();
  void Forget(Connection& connection);
  void StopIfDrained();

  Logger& logger_;
  boost::asio::io_context context_{1};
  HangUpWatch hang_ups_{context_};
  boost::asio::steady_timer shrink_timer_{context_};
  FiberPool fibers_;
  absl::flat_hash_set<Connection*> connections_;
  std::atomic<size_t> load_ = 0;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace rigor::server
