#pragma once

#include <atomic>
#include <optional>
#include <string>

#include "common/logger.h"
#include "engine/session/settings/settings.h"
#include "server/auth/tls.h"

namespace rigor::session {
class Engine;
}

namespace rigor::server {

// What all connections share. It is fixed before the first is accepted, but for the last two members.
struct FrontDoor {
  const session::Settings& settings;
  Logger& logger;
  bool trust = false;
  std::optional<TlsContext> tls;

  std::string decoy_secret;                        // For ScramExchange::Decoy. Set before `engine`.
  std::atomic<session::Engine*> engine = nullptr;  // Null during recovery.
};

}  // namespace rigor::server
