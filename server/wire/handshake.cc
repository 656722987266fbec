#include "server/wire/handshake.h"

#include "engine/session/engine.h"
#include "engine/types/io.h"
#include "server/wire/client_text.h"

namespace rigor::server {
namespace {

constexpr std::chrono::seconds kRefusalTimeout{2};

}  // namespace

SqlError NoRoomForConnection() {
  return SqlError(sqlstate::kTooManyConnections, "sorry, too many clients already")
      .Hint("The server is near its limit on open files.")
      .Fatal();
}

Handshake::Handshake(FrontDoor& door, Link& link, Room room)
    : door_(door),
      link_(link),
      room_(room),
      rules_(door.rules()),
      deadline_(std::chrono::steady_clock::now() +
                (room == Room::kNone ? kRefusalTimeout : rules_->settings.authentication_timeout)) {}

Handshake::Progress Handshake::Advance() {
  link_.channel().CheckInterrupt();
  if (std::chrono::steady_clock::now() >= deadline_) {
    if (room_ == Room::kNone) throw NoRoomForConnection();
    throw SqlError(sqlstate::kQueryCanceled, "canceling authentication due to timeout");
  }
  Progress progress = Progress::kNeedsInput;
  while (progress == Progress::kNeedsInput && !scram_) {
    const std::optional<std::string_view> packet = link_.input().NextStartupPacket();
    if (!packet) return progress;
    progress = OnPacket(protocol::DecodeStartup(*packet));
  }
  while (progress == Progress::kNeedsInput) {
    const std::optional<protocol::Message> message = link_.input().Next(protocol::kMaxSmallMessageBytes);
    if (!message) break;
    if (message->type == protocol::MessageType::kTerminate) return Progress::kClosed;
    if (message->type != protocol::MessageType::kPassword) {
      throw SqlError(sqlstate::kProtocolViolation, "expected SASL response, got message type {}",
                     Raw(message->type));
    }
    progress = OnPasswordMessage(message->body);
  }
  return progress;
}

Handshake::Progress Handshake::OnPacket(const protocol::StartupPacket& packet) {
  if (const auto* message = std::get_if<protocol::StartupMessage>(&packet)) {
    if (room_ == Room::kNone) throw NoRoomForConnection();
    if (message->minor_version > 0 || !message->protocol_options.empty()) {
      link_.output().WriteNegotiateProtocolVersion(message->protocol_options);
    }
    ReadParameters(*message);
    return StartAuthentication();
  }
  if (const auto* cancel = std::get_if<protocol::CancelRequest>(&packet)) {
    if (session::Engine* engine = door_.engine.load())
      engine->backends().Cancel(cancel->process_id, cancel->secret);
    return Progress::kClosed;
  }
  if (std::holds_alternative<protocol::SslRequest>(packet)) {
    AnswerEncryptionRequest(asked_for_tls_, rules_->tls && !link_.channel().peer().address.empty());
  } else {
    AnswerEncryptionRequest(asked_for_gss_, false);
  }
  return Progress::kNeedsInput;
}

void Handshake::AnswerEncryptionRequest(bool& asked_before, bool accepted) {
  if (std::exchange(asked_before, true) || link_.encrypted()) {
    throw SqlError(sqlstate::kProtocolViolation, "encryption was requested twice");
  }
  // Anyone on the path could have sent such bytes, so they must never count as encrypted.
  if (accepted && !link_.input().empty()) {
    throw SqlError(sqlstate::kProtocolViolation, "received unencrypted data after SSL request");
  }
  link_.output().WriteEncryptionAnswer(accepted);
  if (!accepted) return;
  link_.Send();
  link_.Encrypt(*rules_->tls);
}

void Handshake::ReadParameters(const protocol::StartupMessage& message) {
  for (const auto& [name, value] : message.parameters) {
    if (name == "user" || name == "database") CheckUtf8(value);
    if (name == "user") {
      login_.user = ClipToBytes(value, kMaxNameBytes);
    } else if (name == "database") {
      login_.database = ClipToBytes(value, kMaxNameBytes);
    } else if (name == "options") {
      const auto options = protocol::DecodeOptions(value);
      login_.settings.insert(login_.settings.begin(), options.begin(), options.end());
    } else if (name != "replication") {
      login_.settings.emplace_back(name, value);
    } else if (ParseBool(value).value_or(true)) {
      throw Unsupported("replication");
    }
  }
  for (auto& [name, value] : login_.settings) {
    // Clients send this one in their own encoding, and all that is not ASCII in it becomes '?' anyway.
    if (session::FindSetting(name) == session::FindSetting("application_name"))
      value = ForClient(value, Encoding::kUtf8);
    CheckUtf8(name);
    CheckUtf8(value);
  }
  if (login_.user.empty()) {
    throw SqlError(sqlstate::kInvalidAuthorizationSpecification, "no user name specified in startup packet");
  }
  if (login_.database.empty()) login_.database = login_.user;
  login_.client_address = link_.channel().peer().address;
  login_.client_port = link_.channel().peer().port;
  login_.encrypted = link_.encrypted();
}

Handshake::Progress Handshake::StartAuthentication() {
  const session::Engine* engine = door_.engine.load();
  if (engine == nullptr) throw SqlError(sqlstate::kCannotConnectNow, "the database system is starting up");
  const bool local = login_.client_address.empty();
  if (rules_->settings.require_ssl && !local && !link_.encrypted()) {
    throw SqlError(sqlstate::kInvalidAuthorizationSpecification, "this server requires TLS")
        .Hint("Connect with sslmode=require, or better verify-full.");
  }
  if (door_.trust || (local && rules_->settings.trust_unix_socket)) return Progress::kAuthenticated;

  // The decoy is made in either case, so that both take as long.
  const catalog::ScramVerifier decoy = ScramExchange::Decoy(door_.decoy_secret, login_.user);
  scram_.emplace(catalog::ScramVerifier::Parse(engine->FindVerifier(login_.user).value_or(decoy.ToText()))
                     .value_or(decoy),
                 link_.encrypted() ? rules_->tls->certificate_hash() : "");
  link_.output().WriteAuthentication(protocol::Authentication::kSasl, scram_->Mechanisms());
  return Progress::kNeedsInput;
}

void Handshake::Challenge(std::string_view body) {
  std::optional<std::string_view> first_message = body;
  if (!mechanism_) {
    const protocol::SaslInitialResponse response = protocol::DecodeSaslInitialResponse(body);
    mechanism_ = response.mechanism;
    first_message = response.data;
  }
  // A client may name only its mechanism at first. An empty challenge asks for the rest.
  link_.output().WriteAuthentication(protocol::Authentication::kSaslContinue,
                                     first_message ? scram_->Challenge(*mechanism_, *first_message) : "");
}

Handshake::Progress Handshake::OnPasswordMessage(std::string_view body) {
  if (!scram_->challenged()) {
    Challenge(body);
    return Progress::kNeedsInput;
  }
  const std::optional<std::string> signature = scram_->Verify(body);
  if (!signature)
    throw SqlError(sqlstate::kInvalidPassword, "password authentication failed for user \"{}\"", login_.user);
  link_.output().WriteAuthentication(protocol::Authentication::kSaslFinal, *signature);
  return Progress::kAuthenticated;
}

}  // namespace rigor::server
