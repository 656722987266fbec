#pragma once

#include <optional>

#include "engine/session/login.h"
#include "protocol/frontend.h"
#include "server/auth/scram_exchange.h"
#include "server/wire/front_door.h"
#include "server/wire/link.h"

namespace rigor::server {

// A connection from its first byte until its client has proved who it is.
class Handshake {
 public:
  enum class Progress : uint8_t { kNeedsInput, kAuthenticated, kClosed };

  Handshake(FrontDoor& door, Link& link);

  // Acts on all the input that there is. Every error that it throws must end the connection.
  Progress Advance();

  Deadline deadline() const { return deadline_; }
  const session::Login& login() const { return login_; }

 private:
  Progress OnPacket(const protocol::StartupPacket& packet);
  void AnswerEncryptionRequest(bool& asked_before, bool accepted);
  void ReadParameters(const protocol::StartupMessage& message);
  Progress StartAuthentication();
  Progress OnPasswordMessage(std::string_view body);

  FrontDoor& door_;
  Link& link_;
  std::shared_ptr<const DoorRules> rules_;
  Deadline deadline_;
  bool asked_for_tls_ = false;
  bool asked_for_gss_ = false;
  session::Login login_;
  std::optional<ScramExchange> scram_;
};

}  // namespace rigor::server
