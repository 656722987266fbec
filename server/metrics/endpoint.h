#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "server/net/channel.h"

namespace rigor::session {
class Engine;
}

namespace rigor::server {

// Answers HTTP's GET /metrics in Prometheus's text format, one request on each connection.
class MetricsEndpoint final : public HandlerFactory {
 public:
  // While `engine` is null the answer is 503.
  explicit MetricsEndpoint(const std::atomic<session::Engine*>& engine) : engine_(engine) {}

  std::unique_ptr<Handler> NewHandler(Channel& channel) override;
  // An answer takes no longer than a refusal would.
  std::unique_ptr<Handler> NewRefusingHandler(Channel& channel) override { return NewHandler(channel); }
  std::string Refusal() const override;

 private:
  const std::atomic<session::Engine*>& engine_;
};

}  // namespace rigor::server
