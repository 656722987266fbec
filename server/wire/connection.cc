#include "server/wire/connection.h"

#include <absl/functional/function_ref.h>

#include <new>

#include "server/wire/client_text.h"
#include "server/wire/conversation.h"
#include "server/wire/handshake.h"

namespace rigor::server {
namespace {

// Returns the error, since what must follow it may park and so cannot run in a catch block.
std::optional<SqlError> Attempt(absl::FunctionRef<void()> work) {
  try {
    work();
    return std::nullopt;
  } catch (const SqlError& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return SqlError(sqlstate::kOutOfMemory, "out of memory");
  } catch (const std::exception& error) {
    return SqlError(sqlstate::kInternalError, "internal error: {}", error.what());
  }
}

// Errors that are the client's own business are not logged. Their text can hold data and passwords.
bool ConcernsOperator(const Diagnostic& error) {
  const std::string_view code = error.state.code();
  if (error.state == sqlstate::kConnectionFailure || error.state == sqlstate::kCannotConnectNow) return false;
  return error.fatal || code.starts_with("53") || code.starts_with("58") || code.starts_with("XX");
}

class ClientConnection final : public Handler {
 public:
  ClientConnection(FrontDoor& door, Channel& channel, Handshake::Room room)
      : door_(door), link_(channel), handshake_(std::make_unique<Handshake>(door, link_, room)) {}

  std::optional<Deadline> Serve() noexcept override {
    std::optional<Deadline> deadline;
    link_.channel().StartTimeSlice();
    while (std::optional<SqlError> error = Attempt([&] { deadline = Proceed(); })) {
      Diagnostic& diagnostic = error->diagnostic();
      diagnostic.fatal |= handshake_ != nullptr;
      // The network logs such refusals itself, and not each one.
      const bool no_room = handshake_ && handshake_->room() == Handshake::Room::kNone;
      if (ConcernsOperator(diagnostic) && !no_room)
        Log(diagnostic.fatal ? LogLevel::kWarning : LogLevel::kError, Describe(diagnostic));
      if (Attempt([&] { Report(diagnostic); }) || diagnostic.fatal) return std::nullopt;
    }
    link_.Trim();
    return deadline;
  }

  void Probe() noexcept override {
    // A failed write needs no handling, as the channel hears of the broken connection too.
    if (greeted_) Attempt([&] { link_.SendProbe(); });
  }

  void ReportNoStack() noexcept override {
    Attempt([&] {
      const Diagnostic error{
          .state = sqlstate::kOutOfMemory,
          .message = "out of memory for the session's stack",
          .hint = "Too many sessions are running or waiting at once: see vm.max_map_count.",
          .fatal = true};
      Log(LogLevel::kWarning, Describe(error));
      Report(error);
    });
  }

 private:
  // Returns nothing once the client has said goodbye.
  std::optional<Deadline> Proceed() {
    while (handshake_) {
      const Handshake::Progress progress = handshake_->Advance();
      if (progress == Handshake::Progress::kClosed) return std::nullopt;
      if (progress == Handshake::Progress::kAuthenticated) return Open();
      if (!link_.TrySend() || !link_.Receive()) return handshake_->deadline();
    }
    return Converse();
  }

  std::optional<Deadline> Open() {
    const session::Login& login = handshake_->login();
    conversation_.emplace(*door_.engine.load(), link_).Open(login);
    if (door_.rules()->settings.log_connections) {
      Log(LogLevel::kInfo,
          fmt::format("connection authorized: user={} database={}", login.user, login.database));
    }
    handshake_.reset();
    return Converse();
  }

  std::optional<Deadline> Converse() {
    session::Session& session = conversation_->session();
    session.CheckIdle();
    // Input is not touched while output waits, so a client that does not read holds no stack either.
    for (int reads = 0; TrySend();) {
      const Conversation::Progress progress = conversation_->Advance();
      if (progress == Conversation::Progress::kClosed) return std::nullopt;
      if (progress == Conversation::Progress::kShouldSend) continue;
      if (!link_.Receive()) {
        if (link_.output().unsent().empty()) break;
      } else if (++reads > 1) {
        link_.channel().Yield();
        session.CheckIdle();
      }
    }
    // A wait that could not be interrupted may have taken the Wake that came with an interrupt.
    if (link_.channel().raised() > Interrupt::kCancel) session.CheckIdle();
    if (link_.channel().idle_since() == kNoDeadline) link_.channel().BecomeIdle();
    return session.idle_deadline();
  }

  bool TrySend() {
    if (link_.output().unsent().empty()) return true;
    conversation_->session().AwaitDurability();
    greeted_ = true;
    return link_.TrySend();
  }

  void Report(const Diagnostic& error) {
    if (!conversation_) {
      link_.output().WriteError(ForClient(error, Encoding::kUtf8), std::nullopt);
      link_.TrySend();
      return;
    }
    conversation_->Report(error);
    if (error.fatal) TrySend();
  }

  static std::string Describe(const Diagnostic& error) {
    return fmt::format("{} ({}){}{}", error.message, error.state.code(), error.detail.empty() ? "" : ": ",
                       error.detail);
  }

  void Log(LogLevel level, std::string_view message) {
    const Peer& peer = link_.channel().peer();
    const std::string origin =
        peer.address.empty() ? "a Unix socket" : fmt::format("{} port {}", peer.address, peer.port);
    const std::string who =
        conversation_ ? fmt::format("session {}", conversation_->session().id()) : "client";
    door_.logger.Write(level, fmt::format("{} from {}: {}", who, origin, message));
  }

  FrontDoor& door_;
  Link link_;
  std::unique_ptr<Handshake> handshake_;  // Until the session has opened.
  std::optional<Conversation> conversation_;
  bool greeted_ = false;  // The answer to the login has begun to go out.
};

}  // namespace

std::unique_ptr<Handler> ConnectionFactory::NewHandler(Channel& channel) {
  return std::make_unique<ClientConnection>(door_, channel, Handshake::Room::kAvailable);
}

std::unique_ptr<Handler> ConnectionFactory::NewRefusingHandler(Channel& channel) {
  return std::make_unique<ClientConnection>(door_, channel, Handshake::Room::kNone);
}

std::string ConnectionFactory::Refusal() const {
  protocol::OutputBuffer output;
  output.WriteError(NoRoomForConnection().diagnostic(), std::nullopt);
  return std::string(output.unsent());
}

}  // namespace rigor::server
