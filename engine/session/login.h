#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace rigor::session {

class SessionState;

// A client that has proved who it is.
struct Login {
  std::string user;
  std::string database;
  std::vector<std::pair<std::string, std::string>> settings;
  std::string client_address;  // Empty for a Unix socket.
  uint16_t client_port = 0;
  bool encrypted = false;
};

// Checks that the role may use the database, and gives the session its first settings. May park and throw.
void LogIn(SessionState& session, const Login& login);
// Rolls back, and drops the temporary objects. May park, but never throws.
void LogOut(SessionState& session);

}  // namespace rigor::session
