#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>

#include "common/logger.h"
#include "server/net/channel.h"

namespace rigor::server {

// Accepts clients and serves them on a fixed number of threads. The factories must outlive it.
class Network {
 public:
  Network(size_t threads, Logger& logger);
  // Stops listening, raises kTerminate on every connection, and returns once all have closed.
  ~Network();

  struct TcpListener {
    uint16_t port = 0;
    bool loopback_only = true;
  };

  // `host` is an address, a name or "*"; port 0 takes a free one. Both throw a SqlError that says in one
  // line why they cannot listen.
  TcpListener ListenOnTcp(const std::string& host, uint16_t port, HandlerFactory& handlers);
  void ListenOnUnixSocket(const std::filesystem::path& path, HandlerFactory& handlers);

 private:
  class Acceptors;

  std::unique_ptr<Acceptors> acceptors_;
};

}  // namespace rigor::server
