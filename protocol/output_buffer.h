#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "common/error.h"
#include "common/ids.h"
#include "common/value_format.h"

namespace rigor::protocol {

// The messages that have no body.
enum class Signal : char {
  kParseComplete = '1',
  kBindComplete = '2',
  kCloseComplete = '3',
  kCopyDone = 'c',
  kEmptyQuery = 'I',
  kNoData = 'n',
  kPortalSuspended = 's',
};

enum class Authentication : int32_t { kOk = 0, kSasl = 10, kSaslContinue = 11, kSaslFinal = 12 };

enum class TransactionStatus : char { kIdle = 'I', kInBlock = 'T', kFailed = 'E' };

struct Field {
  std::string_view name;
  Oid table = Oid::kNone;
  int16_t column_number = 0;
  Oid type = Oid::kNone;
  int16_t type_bytes = -1;
  int32_t type_modifier = -1;
  ValueFormat format = ValueFormat::kText;
};

// Encodes what the server sends, and holds it until it has been sent. Text must already be in the client's
// encoding. A row that was begun and not ended is dropped by the next message, so a failure half way
// through one never reaches the client.
class OutputBuffer {
 public:
  // The one-byte answer to a request for encryption.
  void WriteEncryptionAnswer(bool accepted);
  void WriteNegotiateProtocolVersion(std::span<const std::string> unknown_options);
  void WriteAuthentication(Authentication step, std::string_view data = {});
  void WriteBackendKey(int32_t process_id, int32_t secret);
  void WriteParameterStatus(std::string_view name, std::string_view value);
  void WriteReadyForQuery(TransactionStatus status);

  void Write(Signal signal);
  void WriteCommandComplete(std::string_view tag);
  void WriteParameterDescription(std::span<const Oid> types);
  void WriteRowDescription(std::span<const Field> fields);
  // `position` counts characters from 1.
  void WriteError(const Diagnostic& error, std::optional<size_t> position);
  void WriteNotice(std::string_view severity, const Diagnostic& notice);

  void WriteCopyInResponse(ValueFormat format, size_t columns) { WriteCopyResponse('G', format, columns); }
  void WriteCopyOutResponse(ValueFormat format, size_t columns) { WriteCopyResponse('H', format, columns); }
  void WriteCopyData(std::string_view data);

  // A row is BeginRow; for each column WriteNull, or an append to what BeginValue returns and then
  // EndValue; and EndRow.
  void BeginRow(size_t columns);
  void WriteNull();
  std::string& BeginValue();
  void EndValue();
  void EndRow() { End(); }

  std::string_view unsent() const { return {bytes_.data() + sent_, whole_ - sent_}; }
  void MarkSent(size_t count);

  // The messages after a mark can be taken out again, until some of them have been sent.
  void Mark() { mark_ = whole_; }
  bool has_mark() const { return mark_.has_value(); }
  // The mark stays. Takes nothing if there is none.
  std::string TakeSinceMark();
  // Appends what TakeSinceMark returned.
  void WriteMessages(std::string_view messages);

  // Gives back the memory that a large result left behind.
  void Trim();

 private:
  void Begin(char type);
  void End();
  void AppendString(std::string_view text);
  void WriteCopyResponse(char type, ValueFormat format, size_t columns);
  void WriteDiagnostic(char type, std::string_view severity, const Diagnostic& diagnostic,
                       std::optional<size_t> position);

  std::string bytes_;
  size_t sent_ = 0;
  size_t whole_ = 0;  // Where the last whole message ends.
  size_t value_start_ = 0;
  std::optional<size_t> mark_;
};

}  // namespace rigor::protocol
