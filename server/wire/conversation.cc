#include "server/wire/conversation.h"

#include <utility>

#include "common/check.h"
#include "engine/session/settings/settings.h"
#include "engine/types/io.h"
#include "server/wire/client_text.h"

namespace rigor::server {
namespace {

using protocol::MessageType;
using protocol::Signal;

void AppendValue(std::string& out, const Value& value, Oid type, ValueFormat format,
                 const EvalContext& context) {
  if (format == ValueFormat::kBinary) {
    AppendBinary(out, value, type, context);
  } else if (NeedsConversion(context.client_encoding)) {
    out += FromUtf8(ToText(value, type, context), context.client_encoding);
  } else {
    AppendText(out, value, type, context);
  }
}

ValueFormat CopyFormat(bool binary) { return binary ? ValueFormat::kBinary : ValueFormat::kText; }

protocol::TransactionStatus StatusForClient(session::TransactionStatus status) {
  switch (status) {
    case session::TransactionStatus::kIdle: return protocol::TransactionStatus::kIdle;
    case session::TransactionStatus::kInBlock: return protocol::TransactionStatus::kInBlock;
    case session::TransactionStatus::kFailed: return protocol::TransactionStatus::kFailed;
  }
  Panic("unknown transaction status");
}

// The name of a statement or a portal. As in SQL, only its first bytes count.
class ClientName {
 public:
  ClientName(std::string_view bytes, Encoding encoding) : whole_(bytes, encoding) {}
  std::string_view text() const { return ClipToBytes(whole_.text(), kMaxNameBytes); }

 private:
  ClientText whole_;
};

}  // namespace

void Conversation::Open(const session::Login& login) {
  link_.output().WriteAuthentication(protocol::Authentication::kOk);
  session_.Open(login);
  link_.output().WriteBackendKey(session_.id(), session_.cancel_secret());
  Ready();
}

Conversation::Progress Conversation::Advance() {
  while (const std::optional<protocol::Message> message = link_.input().Next()) {
    if (skipping_to_sync_ && message->type != MessageType::kSync && message->type != MessageType::kTerminate)
      continue;
    if (const Progress progress = Handle(*message); progress != Progress::kNeedsInput) return progress;
    if (link_.full()) return Progress::kShouldSend;
  }
  return Progress::kNeedsInput;
}

Conversation::Progress Conversation::Handle(const protocol::Message& message) {
  extended_ = message.type != MessageType::kQuery && message.type != MessageType::kSync &&
              message.type != MessageType::kFunctionCall;
  switch (message.type) {
    case MessageType::kQuery:
      if (!session_.RunQuery(
              ClientText(protocol::DecodeText(message.body), session_.client_encoding()).text())) {
        link_.output().Write(Signal::kEmptyQuery);
      }
      return Ready();
    case MessageType::kSync:
      skipping_to_sync_ = false;
      session_.Sync();
      return Ready();
    case MessageType::kParse: OnParse(protocol::DecodeParse(message.body)); break;
    case MessageType::kBind: OnBind(protocol::DecodeBind(message.body)); break;
    case MessageType::kDescribe: OnDescribe(protocol::DecodeTarget(message.body)); break;
    case MessageType::kExecute: OnExecute(protocol::DecodeExecute(message.body)); break;
    case MessageType::kClose: OnClose(protocol::DecodeTarget(message.body)); break;
    case MessageType::kFlush: return Progress::kShouldSend;
    case MessageType::kTerminate: return Progress::kClosed;
    // What is left of a COPY that has failed.
    case MessageType::kCopyData:
    case MessageType::kCopyDone:
    case MessageType::kCopyFail: break;
    case MessageType::kFunctionCall: throw Unsupported("the fast-path function call");
    case MessageType::kPassword:
      throw SqlError(sqlstate::kProtocolViolation, "unexpected password message").Fatal();
  }
  return Progress::kNeedsInput;
}

void Conversation::OnParse(const protocol::Parse& message) {
  const Encoding encoding = session_.client_encoding();
  session_.Prepare(ClientName(message.statement, encoding).text(), ClientText(message.query, encoding).text(),
                   message.parameter_types);
  link_.output().Write(Signal::kParseComplete);
}

void Conversation::OnBind(protocol::Bind message) {
  const Encoding encoding = session_.client_encoding();
  session_.Bind(ClientName(message.portal, encoding).text(), ClientName(message.statement, encoding).text(),
                {message.parameters, message.parameter_formats}, std::move(message.result_formats));
  link_.output().Write(Signal::kBindComplete);
}

void Conversation::OnDescribe(const protocol::Target& target) {
  const ClientName name(target.name, session_.client_encoding());
  if (!target.is_portal) undescribed_parameters_ = session_.ParameterTypes(name.text());
  const bool has_rows =
      target.is_portal ? session_.DescribePortal(name.text()) : session_.DescribeStatement(name.text());
  DescribeParameters();
  if (!has_rows) link_.output().Write(Signal::kNoData);
}

void Conversation::DescribeParameters() {
  if (!undescribed_parameters_) return;
  link_.output().WriteParameterDescription(*std::exchange(undescribed_parameters_, std::nullopt));
}

void Conversation::OnExecute(const protocol::Execute& message) {
  using enum session::Session::Outcome;
  const auto outcome = session_.Execute(ClientName(message.portal, session_.client_encoding()).text(),
                                        message.max_rows, link_.input().StartsWith(MessageType::kSync));
  if (outcome != kCompleted)
    link_.output().Write(outcome == kSuspended ? Signal::kPortalSuspended : Signal::kEmptyQuery);
}

void Conversation::OnClose(const protocol::Target& target) {
  const ClientName name(target.name, session_.client_encoding());
  target.is_portal ? session_.ClosePortal(name.text()) : session_.CloseStatement(name.text());
  link_.output().Write(Signal::kCloseComplete);
}

Conversation::Progress Conversation::Ready() {
  const session::TransactionStatus status =
      session_.BecomeIdle([this](std::string_view name, std::string_view value) {
        link_.output().WriteParameterStatus(name, ForClient(value, session_.client_encoding()));
      });
  link_.output().WriteReadyForQuery(StatusForClient(status));
  const session::Settings& settings = session_.settings();
  link_.channel().SetTcpTimeouts({.keepalive_idle = settings.tcp_keepalives_idle,
                                  .keepalive_interval = settings.tcp_keepalives_interval,
                                  .keepalive_count = settings.tcp_keepalives_count,
                                  .user_timeout = settings.tcp_user_timeout});
  return Progress::kShouldSend;
}

void Conversation::Report(const Diagnostic& error) {
  // PostgreSQL refuses a Describe in a failed transaction before it describes the parameters, and else after.
  if (error.state == sqlstate::kInFailedSqlTransaction) undescribed_parameters_.reset();
  DescribeParameters();
  // The error was raised under the encoding that the client knows, which the rollback may change.
  const Diagnostic converted = ForClient(error, session_.client_encoding());
  link_.output().WriteError(converted, session_.Fail(error.state));
  if (error.fatal) return;
  skipping_to_sync_ = extended_;
  if (!extended_) Ready();
}

void Conversation::Send() {
  session_.AwaitDurability();
  link_.Send();
}

void Conversation::DescribeRows(const session::RowFormat& format) {
  DescribeParameters();
  const Encoding encoding = format.context.client_encoding;
  std::vector<std::string> converted_names;
  if (NeedsConversion(encoding)) {
    for (const plan::ColumnInfo& column : format.columns)
      converted_names.push_back(ForClient(column.name, encoding));
  }
  absl::InlinedVector<protocol::Field, 16> fields;
  for (size_t i = 0; i < format.columns.size(); ++i) {
    const plan::ColumnInfo& column = format.columns[i];
    fields.push_back({converted_names.empty() ? column.name : converted_names[i], column.table, column.number,
                      column.type.oid, format.context.Describe(column.type.oid).length, column.type.typmod,
                      FormatAt(format.formats, i)});
  }
  link_.output().WriteRowDescription(fields);
}

void Conversation::SendRow(const Row& row, const session::RowFormat& format) {
  protocol::OutputBuffer& output = link_.output();
  output.BeginRow(format.columns.size());
  for (size_t i = 0; i < format.columns.size(); ++i) {
    if (row[i].is_null()) {
      output.WriteNull();
      continue;
    }
    AppendValue(output.BeginValue(), row[i], format.columns[i].type.oid, FormatAt(format.formats, i),
                format.context);
    output.EndValue();
  }
  output.EndRow();
  if (link_.full()) Send();
}

void Conversation::Complete(std::string_view tag) { link_.output().WriteCommandComplete(tag); }

void Conversation::Notify(std::string_view severity, const Diagnostic& notice) {
  // Sending here could park, so a flood of notices is cut off instead.
  constexpr size_t kMaxUnsentNoticeBytes = size_t{16} << 20;
  if (link_.output().unsent().size() > kMaxUnsentNoticeBytes) return;
  link_.output().WriteNotice(severity, ForClient(notice, session_.client_encoding()));
}

void Conversation::NotifyAtOnce(const Diagnostic& notice) {
  protocol::OutputBuffer& output = link_.output();
  const bool marked = output.has_mark();
  const std::string held = output.TakeSinceMark();
  Notify("NOTICE", notice);
  session_.AwaitDurability();
  link_.TrySend();
  if (marked) output.Mark();
  output.WriteMessages(held);
}

void Conversation::BeginCopyIn(bool binary, size_t column_count) {
  link_.output().WriteCopyInResponse(CopyFormat(binary), column_count);
  Send();
}

std::optional<std::string_view> Conversation::ReadCopyData() {
  while (true) {
    link_.channel().Tick();
    const std::optional<protocol::Message> message = link_.input().Next();
    if (!message) {
      if (link_.Receive()) continue;
      link_.channel().BecomeIdle();
      link_.channel().ParkInterruptibly();
      link_.channel().BecomeBusy();
      continue;
    }
    switch (message->type) {
      case MessageType::kCopyData: return message->body;
      case MessageType::kCopyDone: return std::nullopt;
      case MessageType::kCopyFail:
        throw SqlError(sqlstate::kQueryCanceled, "COPY from stdin failed: {}",
                       protocol::DecodeText(message->body));
      // Drivers send these after every Execute, not knowing that it starts a COPY.
      case MessageType::kFlush:
      case MessageType::kSync: break;
      default:
        throw SqlError(sqlstate::kProtocolViolation,
                       "unexpected message type 0x{:02X} during COPY from stdin",
                       static_cast<int>(message->type))
            .Fatal();
    }
  }
}

void Conversation::BeginCopyOut(bool binary, size_t column_count) {
  link_.output().WriteCopyOutResponse(CopyFormat(binary), column_count);
}

void Conversation::WriteCopyData(std::string_view row) {
  link_.output().WriteCopyData(row);
  if (link_.full()) Send();
}

void Conversation::EndCopyOut() { link_.output().Write(Signal::kCopyDone); }

}  // namespace rigor::server
