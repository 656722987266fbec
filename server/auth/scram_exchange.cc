#include "server/auth/scram_exchange.h"

#include <absl/strings/escaping.h>
#include <openssl/crypto.h>

#include <algorithm>

#include "common/error.h"

namespace rigor::server {
namespace {

constexpr std::string_view kPlainMechanism = "SCRAM-SHA-256";
constexpr std::string_view kBoundMechanism = "SCRAM-SHA-256-PLUS";
constexpr std::string_view kEndPointBinding = "p=tls-server-end-point";
constexpr size_t kNonceBytes = 18;

SqlError MalformedScram(std::string detail) {
  return SqlError(sqlstate::kProtocolViolation, "malformed SCRAM message").Detail(std::move(detail));
}

std::string_view TakeField(std::string_view& rest) {
  const std::string_view field = rest.substr(0, rest.find(','));
  rest.remove_prefix(std::min(field.size() + 1, rest.size()));
  return field;
}

std::string_view TakeAttribute(std::string_view& rest, char name) {
  const std::string_view field = TakeField(rest);
  if (field.size() < 2 || field[0] != name || field[1] != '=') {
    throw MalformedScram(fmt::format("Expected attribute \"{}\".", name));
  }
  return field.substr(2);
}

}  // namespace

ScramExchange::ScramExchange(catalog::ScramVerifier verifier, std::string certificate_hash)
    : verifier_(std::move(verifier)), certificate_hash_(std::move(certificate_hash)) {}

catalog::ScramVerifier ScramExchange::Decoy(std::string_view secret, std::string_view user) {
  return {.salt = catalog::HmacSha256(secret, user).substr(0, catalog::kScramSaltBytes),
          .stored_key = catalog::RandomBytes(catalog::kScramKeyBytes),
          .server_key = catalog::RandomBytes(catalog::kScramKeyBytes)};
}

std::string ScramExchange::Mechanisms() const {
  std::string list;
  if (!certificate_hash_.empty()) list.append(kBoundMechanism).push_back('\0');
  list.append(kPlainMechanism).append(2, '\0');
  return list;
}

void ScramExchange::CheckBindingFlag(std::string_view mechanism, std::string_view flag) const {
  const bool offered = !certificate_hash_.empty();
  if (mechanism == kBoundMechanism && offered) {
    if (flag != kEndPointBinding) throw MalformedScram("Expected channel binding tls-server-end-point.");
  } else if (mechanism != kPlainMechanism) {
    throw SqlError(sqlstate::kProtocolViolation, "client selected an invalid SASL authentication mechanism");
  } else if (flag == "y" && offered) {
    throw SqlError(sqlstate::kInvalidAuthorizationSpecification, "SCRAM channel binding negotiation error")
        .Detail("The client was told that the server lacks channel binding, but the server offered it.");
  } else if (flag != "y" && flag != "n") {
    throw MalformedScram("Unexpected channel-binding flag.");
  }
}

std::string ScramExchange::Challenge(std::string_view mechanism, std::string_view message) {
  const std::string_view flag = TakeField(message);
  CheckBindingFlag(mechanism, flag);
  if (!TakeField(message).empty()) throw Unsupported("an authorization identity in SCRAM");
  expected_binding_ =
      absl::Base64Escape(fmt::format("{},,{}", flag, flag == kEndPointBinding ? certificate_hash_ : ""));

  transcript_ = message;
  TakeAttribute(message, 'n');  // The user is the one that the start-up packet named.
  const std::string_view client_nonce = TakeAttribute(message, 'r');
  if (!std::ranges::all_of(client_nonce, [](char c) { return c > ' ' && c <= '~'; })) {
    throw MalformedScram("The nonce is not printable.");
  }
  nonce_ = std::string(client_nonce) + absl::Base64Escape(catalog::RandomBytes(kNonceBytes));
  std::string challenge =
      fmt::format("r={},s={},i={}", nonce_, absl::Base64Escape(verifier_.salt), verifier_.iterations);
  transcript_ += "," + challenge + ",";
  return challenge;
}

std::optional<std::string> ScramExchange::Verify(std::string_view message) {
  const size_t proof_start = message.rfind(",p=");
  std::string client_key;
  if (proof_start == std::string_view::npos ||
      !absl::Base64Unescape(std::string(message.substr(proof_start + 3)), &client_key) ||
      client_key.size() != catalog::kScramKeyBytes) {
    throw MalformedScram("The proof is missing or malformed.");
  }
  transcript_ += message.substr(0, proof_start);
  if (TakeAttribute(message, 'c') != expected_binding_) {
    throw SqlError(sqlstate::kInvalidAuthorizationSpecification, "SCRAM channel binding check failed");
  }
  if (TakeAttribute(message, 'r') != nonce_) throw MalformedScram("The nonce does not match.");

  const std::string signature = catalog::HmacSha256(verifier_.stored_key, transcript_);
  for (size_t i = 0; i < client_key.size(); ++i) client_key[i] ^= signature[i];
  const std::string stored_key = catalog::Sha256(client_key);
  if (CRYPTO_memcmp(stored_key.data(), verifier_.stored_key.data(), stored_key.size()) != 0)
    return std::nullopt;
  return "v=" + absl::Base64Escape(catalog::HmacSha256(verifier_.server_key, transcript_));
}

}  // namespace rigor::server
