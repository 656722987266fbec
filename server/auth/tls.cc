#include "server/auth/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509.h>

#include <array>
#include <system_error>

#include "common/error.h"

namespace rigor::server {
namespace {

std::string TakeTlsError() {
  const auto code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::generic_category().message(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "no reason given";
}

class TlsStream final : public Stream {
 public:
  TlsStream(SSL_CTX* context, Stream& socket) : socket_(socket), ssl_(SSL_new(context), &SSL_free) {
    BIO* bio = ssl_ ? BIO_new(Method()) : nullptr;
    if (bio == nullptr) throw std::bad_alloc();
    BIO_set_data(bio, this);
    BIO_set_init(bio, 1);
    SSL_set_bio(ssl_.get(), bio, bio);
    SSL_set_accept_state(ssl_.get());
  }

  ~TlsStream() override {
    if (!failed_ && SSL_is_init_finished(ssl_.get()) != 0) SSL_shutdown(ssl_.get());
    ERR_clear_error();
  }

  size_t ReadSome(std::span<char> into) override {
    return Transfer([&](size_t& count) { return SSL_read_ex(ssl_.get(), into.data(), into.size(), &count); });
  }

  size_t WriteSome(std::string_view bytes) override {
    return Transfer(
        [&](size_t& count) { return SSL_write_ex(ssl_.get(), bytes.data(), bytes.size(), &count); });
  }

 private:
  template <typename Call>
  size_t Transfer(Call call) {
    if (!failed_) {
      ERR_clear_error();
      size_t count = 0;
      if (call(count) == 1) return count;
      const int error = SSL_get_error(ssl_.get(), 0);
      if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE) return 0;
      failed_ = true;
      if (error == SSL_ERROR_SSL && !socket_gone_) {
        throw SqlError(sqlstate::kProtocolViolation, "TLS error: {}", TakeTlsError()).Fatal();
      }
    }
    throw SqlError(sqlstate::kConnectionFailure, "connection to client lost").Fatal();
  }

  // Runs a call on the socket for OpenSSL, which no exception may cross.
  template <typename Call>
  static int OnSocket(BIO* bio, int direction, Call call) {
    auto& stream = *static_cast<TlsStream*>(BIO_get_data(bio));
    BIO_clear_retry_flags(bio);
    try {
      if (const size_t count = call(stream.socket_); count > 0) return static_cast<int>(count);
      BIO_set_flags(bio, BIO_FLAGS_SHOULD_RETRY | direction);
    } catch (const SqlError&) {
      stream.socket_gone_ = true;
    }
    return -1;
  }

  static const BIO_METHOD* Method() {
    static const BIO_METHOD* const method = [] {
      BIO_METHOD* made = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "client socket");
      BIO_meth_set_read(made, [](BIO* bio, char* into, int size) {
        return OnSocket(bio, BIO_FLAGS_READ,
                        [=](Stream& socket) { return socket.ReadSome({into, into + size}); });
      });
      BIO_meth_set_write(made, [](BIO* bio, const char* from, int size) {
        return OnSocket(bio, BIO_FLAGS_WRITE,
                        [=](Stream& socket) { return socket.WriteSome({from, from + size}); });
      });
      BIO_meth_set_ctrl(made,
                        [](BIO*, int command, long, void*) { return command == BIO_CTRL_FLUSH ? 1L : 0L; });
      return made;
    }();
    return method;
  }

  Stream& socket_;
  bool socket_gone_ = false;
  bool failed_ = false;
  std::unique_ptr<SSL, decltype(&SSL_free)> ssl_;
};

std::string HashCertificate(X509* certificate) {
  int algorithm = NID_undef;
  if (X509_get_signature_info(certificate, &algorithm, nullptr, nullptr, nullptr) != 1) return {};
  const EVP_MD* digest =
      algorithm == NID_md5 || algorithm == NID_sha1 ? EVP_sha256() : EVP_get_digestbynid(algorithm);
  std::array<unsigned char, EVP_MAX_MD_SIZE> hash{};
  unsigned size = 0;
  if (digest == nullptr || X509_digest(certificate, digest, hash.data(), &size) != 1) return {};
  return {hash.begin(), hash.begin() + size};
}

void CheckKeyIsPrivate(const std::filesystem::path& key_file) {
  using std::filesystem::perms;
  if ((std::filesystem::status(key_file).permissions() & (perms::group_write | perms::others_all)) !=
      perms::none) {
    throw SqlError(sqlstate::kConfigFileError,
                   "private key file \"{}\" is open to other users: chmod it to 0600", key_file.string());
  }
}

}  // namespace

TlsContext::TlsContext(const std::filesystem::path& certificate_file, const std::filesystem::path& key_file)
    : context_(SSL_CTX_new(TLS_server_method()), &SSL_CTX_free) {
  SSL_CTX* context = context_.get();
  if (context == nullptr) throw SqlError(sqlstate::kSystemError, "could not set up TLS: {}", TakeTlsError());
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET | SSL_OP_CIPHER_SERVER_PREFERENCE);
  SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_num_tickets(context, 0);
  SSL_CTX_set_read_ahead(context, 1);
  // A key with a passphrase fails, instead of prompting on the terminal.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return 0; });

  if (SSL_CTX_use_certificate_chain_file(context, certificate_file.c_str()) != 1) {
    throw SqlError(sqlstate::kConfigFileError, "could not load server certificate file \"{}\": {}",
                   certificate_file.string(), TakeTlsError());
  }
  if (SSL_CTX_use_PrivateKey_file(context, key_file.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context) != 1) {
    throw SqlError(sqlstate::kConfigFileError, "could not load private key file \"{}\": {}",
                   key_file.string(), TakeTlsError());
  }
  CheckKeyIsPrivate(key_file);
  certificate_hash_ = HashCertificate(SSL_CTX_get0_certificate(context));
}

std::unique_ptr<Stream> TlsContext::Accept(Stream& socket) const {
  return std::make_unique<TlsStream>(context_.get(), socket);
}

}  // namespace rigor::server
