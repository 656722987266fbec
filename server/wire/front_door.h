#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "common/logger.h"
#include "engine/session/settings/settings.h"
#include "server/auth/tls.h"

namespace rigor::session {
class Engine;
}

namespace rigor::server {

// What decides how a client gets in.
struct DoorRules {
  session::Settings settings;
  std::optional<TlsContext> tls;
};

// What all connections share.
class FrontDoor {
 public:
  FrontDoor(Logger& logger, bool trust, std::shared_ptr<const DoorRules> rules)
      : logger(logger), trust(trust), rules_(std::move(rules)) {}

  // A client logs in under those that held when it connected.
  std::shared_ptr<const DoorRules> rules() const {
    const std::lock_guard latch(latch_);
    return rules_;
  }
  void set_rules(std::shared_ptr<const DoorRules> rules) {
    const std::lock_guard latch(latch_);
    rules_.swap(rules);
  }

  Logger& logger;
  const bool trust;
  std::string decoy_secret;                        // For ScramExchange::Decoy. Set before `engine`.
  std::atomic<session::Engine*> engine = nullptr;  // Null during recovery.

 private:
  mutable std::mutex latch_;
  std::shared_ptr<const DoorRules> rules_;
};

}  // namespace rigor::server
