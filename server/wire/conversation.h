#pragma once

#include <optional>
#include <vector>

#include "engine/session/session.h"
#include "protocol/frontend.h"
#include "server/wire/link.h"

namespace rigor::server {

// A connection from its login on: turns messages into calls on a session, and its results into messages.
class Conversation final : private session::Client {
 public:
  enum class Progress : uint8_t { kNeedsInput, kShouldSend, kClosed };

  Conversation(session::Engine& engine, Link& link) : link_(link), session_(engine, link.channel(), *this) {}

  // Every error that it throws must end the connection.
  void Open(const session::Login& login);

  // Acts on messages until the client should get the output. After an exception, call Report.
  Progress Advance();
  // Rolls back, and adds the error to the output. Never throws.
  void Report(const Diagnostic& error);

  session::Session& session() { return session_; }

 private:
  Progress Handle(const protocol::Message& message);
  void OnParse(const protocol::Parse& message);
  void OnBind(protocol::Bind message);
  void OnDescribe(const protocol::Target& target);
  void DescribeParameters();
  void OnExecute(const protocol::Execute& message);
  void OnClose(const protocol::Target& target);
  Progress Ready();
  void Send();

  // session::Client
  void DescribeRows(const session::RowFormat& format) override;
  void SendRow(const Row& row, const session::RowFormat& format) override;
  void Complete(std::string_view tag) override;
  void Notify(std::string_view severity, const Diagnostic& notice) override;
  void NotifyAtOnce(const Diagnostic& notice) override;
  void MarkOutput() override { link_.output().Mark(); }
  bool CanTakeBackOutput() const override { return link_.output().has_mark(); }
  void TakeBackOutput() override { link_.output().TakeSinceMark(); }
  void BeginCopyIn(bool binary, size_t column_count) override;
  std::optional<std::string_view> ReadCopyData() override;
  void BeginCopyOut(bool binary, size_t column_count) override;
  void WriteCopyData(std::string_view row) override;
  void EndCopyOut() override;

  Link& link_;
  session::Session session_;
  std::optional<std::vector<Oid>> undescribed_parameters_;  // Of the Describe at hand.
  bool extended_ = false;  // The message at hand is of the extended protocol, but not Sync.
  bool skipping_to_sync_ = false;
};

}  // namespace rigor::server
