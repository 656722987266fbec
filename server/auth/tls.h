#pragma once

#include <filesystem>
#include <memory>
#include <string>

#include "server/net/channel.h"

struct ssl_ctx_st;

namespace rigor::server {

// The server's certificate and key, for TLS 1.2 and later. Any thread may use it.
class TlsContext {
 public:
  // Throws if the files cannot be read or do not belong together, or if anyone may read the key.
  TlsContext(const std::filesystem::path& certificate_file, const std::filesystem::path& key_file);

  // A stream that encrypts `socket`, which must outlive it. The handshake happens during its first reads.
  // A write that got 0 must be repeated with at least the same bytes.
  std::unique_ptr<Stream> Accept(Stream& socket) const;

  // For channel binding (tls-server-end-point, RFC 5929). Empty if the signature names no hash.
  const std::string& certificate_hash() const { return certificate_hash_; }

 private:
  std::shared_ptr<ssl_ctx_st> context_;
  std::string certificate_hash_;
};

}  // namespace rigor::server
