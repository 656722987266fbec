#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "common/waiter.h"

// Passwords as SCRAM-SHA-256 stores them (RFC 5802 and 7677).
namespace rigor::catalog {

inline constexpr size_t kScramKeyBytes = 32;
inline constexpr size_t kScramSaltBytes = 16;
inline constexpr int kScramIterations = 4096;

// Enough to check a client's proof, but not to make one.
struct ScramVerifier {
  int iterations = kScramIterations;
  std::string salt;
  std::string stored_key;
  std::string server_key;

  // Reads "SCRAM-SHA-256$iterations:salt$stored key:server key". Returns nothing for any other text.
  static std::optional<ScramVerifier> Parse(std::string_view text);
  std::string ToText() const;
};

// The text of a verifier of `password`, with a new salt. Takes some milliseconds, and ticks `waiter`.
std::string MakeScramVerifier(std::string_view password, Waiter& waiter);

std::string Sha256(std::string_view bytes);
std::string HmacSha256(std::string_view key, std::string_view bytes);
// Fit for secrets.
std::string RandomBytes(size_t count);

}  // namespace rigor::catalog
