#include "engine/catalog/password/scram.h"

#include <absl/strings/escaping.h>
#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>
#include <stringprep.h>
#include <unicode/bytestream.h>
#include <unicode/normalizer2.h>

#include <cstring>
#include <new>
#include <vector>

#include "common/bytes.h"
#include "common/check.h"
#include "common/error.h"

namespace rigor::catalog {
namespace {

constexpr char kScramPrefix[] = "SCRAM-SHA-256";
// Normalising is not interruptible, and takes quadratic time at worst.
constexpr size_t kMaxPasswordBytes = 4096;

unsigned char* AsUnsigned(std::string& bytes) { return reinterpret_cast<unsigned char*>(bytes.data()); }

// SASLprep's mappings and checks, without its normalisation. The last step is the list's terminator.
std::vector<Stringprep_profile> SaslStepsBesidesNormalising() {
  std::vector<Stringprep_profile> steps;
  for (const Stringprep_profile* step = stringprep_saslprep; step->operation != 0; ++step) {
    if (step->operation != STRINGPREP_NFKC) steps.push_back(*step);
  }
  steps.emplace_back();
  return steps;
}

// SASLprep as libpq does it, since both sides must hash the same bytes. Unlike RFC 4013, libpq checks the
// text before it normalises it, and normalises by today's Unicode and not by version 3.2, which libidn has.
// A password that fails the checks is used as it is.
std::string SaslPrepare(std::string_view password) {
  std::string mapped(password);  // No mapping makes it longer.
  if (stringprep(mapped.data(), mapped.size() + 1, STRINGPREP_NO_UNASSIGNED,
                 SaslStepsBesidesNormalising().data()) != STRINGPREP_OK ||
      mapped[0] == '\0') {
    return std::string(password);
  }
  mapped.resize(std::strlen(mapped.c_str()));
  std::string normalised;
  icu::StringByteSink<std::string> sink(&normalised);
  UErrorCode status = U_ZERO_ERROR;
  const icu::Normalizer2* nfkc = icu::Normalizer2::getNFKCInstance(status);
  if (U_SUCCESS(status)) nfkc->normalizeUTF8(0, mapped, sink, nullptr, status);
  if (U_FAILURE(status)) throw std::bad_alloc();
  return normalised;
}

// PBKDF2 for one block. OpenSSL's own cannot yield.
std::string SaltPassword(std::string_view password, std::string salt, Waiter& waiter) {
  AppendBigEndian(salt, uint32_t{1});
  std::string round = HmacSha256(password, salt);
  std::string salted = round;
  for (int i = 1; i < kScramIterations; ++i) {
    waiter.Tick();
    round = HmacSha256(password, round);
    for (size_t byte = 0; byte < kScramKeyBytes; ++byte) salted[byte] ^= round[byte];
  }
  return salted;
}

}  // namespace

std::optional<ScramVerifier> ScramVerifier::Parse(std::string_view text) {
  const std::vector<std::string> parts = absl::StrSplit(std::string(text), absl::ByAnyChar("$:"));
  ScramVerifier verifier;
  if (parts.size() == 5 && parts[0] == kScramPrefix && absl::SimpleAtoi(parts[1], &verifier.iterations) &&
      verifier.iterations > 0 && absl::Base64Unescape(parts[2], &verifier.salt) &&
      absl::Base64Unescape(parts[3], &verifier.stored_key) && verifier.stored_key.size() == kScramKeyBytes &&
      absl::Base64Unescape(parts[4], &verifier.server_key) && verifier.server_key.size() == kScramKeyBytes) {
    return verifier;
  }
  return std::nullopt;
}

std::string ScramVerifier::ToText() const {
  return fmt::format("{}${}:{}${}:{}", kScramPrefix, iterations, absl::Base64Escape(salt),
                     absl::Base64Escape(stored_key), absl::Base64Escape(server_key));
}

std::string MakeScramVerifier(std::string_view password, Waiter& waiter) {
  if (password.size() > kMaxPasswordBytes) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "password is longer than {} bytes", kMaxPasswordBytes);
  }
  ScramVerifier verifier{.salt = RandomBytes(kScramSaltBytes)};
  const std::string salted = SaltPassword(SaslPrepare(password), verifier.salt, waiter);
  verifier.stored_key = Sha256(HmacSha256(salted, "Client Key"));
  verifier.server_key = HmacSha256(salted, "Server Key");
  return verifier.ToText();
}

std::string Sha256(std::string_view bytes) {
  std::string digest(kScramKeyBytes, '\0');
  RIGOR_CHECK(EVP_Digest(bytes.data(), bytes.size(), AsUnsigned(digest), nullptr, EVP_sha256(), nullptr) ==
              1);
  return digest;
}

std::string HmacSha256(std::string_view key, std::string_view bytes) {
  std::string digest(kScramKeyBytes, '\0');
  RIGOR_CHECK(HMAC(EVP_sha256(), key.empty() ? "" : key.data(), static_cast<int>(key.size()),
                   reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(), AsUnsigned(digest),
                   nullptr) != nullptr);
  return digest;
}

std::string RandomBytes(size_t count) {
  std::string bytes(count, '\0');
  RIGOR_CHECK(RAND_bytes(AsUnsigned(bytes), static_cast<int>(count)) == 1);
  return bytes;
}

}  // namespace rigor::catalog
