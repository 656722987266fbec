#pragma once

#include <optional>
#include <string>

#include "engine/session/login.h"
#include "protocol/frontend.h"
#include "server/auth/scram_exchange.h"
#include "server/wire/front_door.h"
#include "server/wire/link.h"

namespace rigor::server {

// 53300, for a server that is near its limit on open files.
SqlError NoRoomForConnection();

// A connection from its first byte until its client has proved who it is.
class Handshake {
 public:
  enum class Progress : uint8_t { kNeedsInput, kAuthenticated, kClosed };
  // Without room, the client is refused once it has said who it is. Clients show no error that comes sooner.
  enum class Room : uint8_t { kAvailable, kNone };

  Handshake(FrontDoor& door, Link& link, Room room);

  // Acts on all the input that there is. Every error that it throws must end the connection.
  Progress Advance();

  Room room() const { return room_; }
  Deadline deadline() const { return deadline_; }
  const session::Login& login() const { return login_; }

 private:
  Progress OnPacket(const protocol::StartupPacket& packet);
  void AnswerEncryptionRequest(bool& asked_before, bool accepted);
  void ReadParameters(const protocol::StartupMessage& message);
  Progress StartAuthentication();
  void Challenge(std::string_view body);
  Progress OnPasswordMessage(std::string_view body);

  FrontDoor& door_;
  Link& link_;
  const Room room_;
  std::shared_ptr<const DoorRules> rules_;
  Deadline deadline_;
  bool asked_for_tls_ = false;
  bool asked_for_gss_ = false;
  session::Login login_;
  std::optional<ScramExchange> scram_;
  std::optional<std::string> mechanism_;  // Once the client has chosen.
};

}  // namespace rigor::server
