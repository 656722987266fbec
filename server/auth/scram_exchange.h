#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "engine/catalog/password/scram.h"

namespace rigor::server {

// The server's side of one SCRAM-SHA-256 exchange. Malformed messages throw.
class ScramExchange {
 public:
  // `certificate_hash` is empty without TLS; otherwise channel binding is offered.
  ScramExchange(catalog::ScramVerifier verifier, std::string certificate_hash);

  // A verifier that no password matches, whose salt is the same each time for one `secret` and user.
  // With it, an unknown user looks like a wrong password.
  static catalog::ScramVerifier Decoy(std::string_view secret, std::string_view user);

  // The mechanisms on offer, as the protocol lists them.
  std::string Mechanisms() const;
  // Answers the client's first message.
  std::string Challenge(std::string_view mechanism, std::string_view message);
  // Answers its final message, or returns nothing if the password is wrong.
  std::optional<std::string> Verify(std::string_view message);

  bool challenged() const { return !nonce_.empty(); }

 private:
  void CheckBindingFlag(std::string_view mechanism, std::string_view flag) const;

  catalog::ScramVerifier verifier_;
  std::string certificate_hash_;
  std::string expected_binding_;
  std::string nonce_;
  std::string transcript_;
};

}  // namespace rigor::server
