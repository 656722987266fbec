#include "protocol/output_buffer.h"

#include <limits>

#include "common/bytes.h"

namespace rigor::protocol {
namespace {

constexpr size_t kIdleOutputBytes = 2048;
constexpr int32_t kProtocolVersion = 3 << 16;

}  // namespace

void OutputBuffer::WriteEncryptionAnswer(bool accepted) {
  bytes_ += accepted ? 'S' : 'N';
  whole_ = bytes_.size();
}

void OutputBuffer::WriteNegotiateProtocolVersion(std::span<const std::string> unknown_options) {
  Begin('v');
  AppendBigEndian(bytes_, kProtocolVersion);
  AppendBigEndian(bytes_, static_cast<int32_t>(unknown_options.size()));
  for (const std::string& option : unknown_options) AppendString(option);
  End();
}

void OutputBuffer::WriteAuthentication(Authentication step, std::string_view data) {
  Begin('R');
  AppendBigEndian(bytes_, Raw(step));
  bytes_.append(data);
  End();
}

void OutputBuffer::WriteBackendKey(int32_t process_id, int32_t secret) {
  Begin('K');
  AppendBigEndian(bytes_, process_id);
  AppendBigEndian(bytes_, secret);
  End();
}

void OutputBuffer::WriteParameterStatus(std::string_view name, std::string_view value) {
  Begin('S');
  AppendString(name);
  AppendString(value);
  End();
}

void OutputBuffer::WriteReadyForQuery(TransactionStatus status) {
  Begin('Z');
  bytes_ += Raw(status);
  End();
}

void OutputBuffer::Write(Signal signal) {
  Begin(Raw(signal));
  End();
}

void OutputBuffer::WriteCommandComplete(std::string_view tag) {
  Begin('C');
  AppendString(tag);
  End();
}

void OutputBuffer::WriteParameterDescription(std::span<const Oid> types) {
  Begin('t');
  AppendBigEndian(bytes_, static_cast<uint16_t>(types.size()));
  for (const Oid type : types) AppendBigEndian(bytes_, Raw(type));
  End();
}

void OutputBuffer::WriteRowDescription(std::span<const Field> fields) {
  Begin('T');
  AppendBigEndian(bytes_, static_cast<uint16_t>(fields.size()));
  for (const Field& field : fields) {
    AppendString(field.name);
    AppendBigEndian(bytes_, Raw(field.table));
    AppendBigEndian(bytes_, field.column_number);
    AppendBigEndian(bytes_, Raw(field.type));
    AppendBigEndian(bytes_, field.type_bytes);
    AppendBigEndian(bytes_, field.type_modifier);
    AppendBigEndian(bytes_, static_cast<int16_t>(field.format));
  }
  End();
}

void OutputBuffer::WriteError(const Diagnostic& error, std::optional<size_t> position) {
  WriteDiagnostic('E', error.fatal ? "FATAL" : "ERROR", error, position);
}

void OutputBuffer::WriteNotice(std::string_view severity, const Diagnostic& notice) {
  WriteDiagnostic('N', severity, notice, std::nullopt);
}

void OutputBuffer::WriteDiagnostic(char type, std::string_view severity, const Diagnostic& diagnostic,
                                   std::optional<size_t> position) {
  const auto add = [this](char code, std::string_view text) {
    if (text.empty()) return;
    bytes_ += code;
    AppendString(text.substr(0, text.find('\0')));
  };
  Begin(type);
  add('S', severity);
  add('V', severity);
  add('C', diagnostic.state.code());
  add('M', diagnostic.message);
  add('D', diagnostic.detail);
  add('H', diagnostic.hint);
  if (position) add('P', std::to_string(*position));
  add('W', diagnostic.context);
  add('s', diagnostic.schema);
  add('t', diagnostic.table);
  add('c', diagnostic.column);
  add('d', diagnostic.data_type);
  add('n', diagnostic.constraint);
  add('R', diagnostic.routine);
  bytes_ += '\0';
  End();
}

void OutputBuffer::WriteCopyResponse(char type, ValueFormat format, size_t columns) {
  Begin(type);
  bytes_ += static_cast<char>(format);
  AppendBigEndian(bytes_, static_cast<uint16_t>(columns));
  for (size_t i = 0; i < columns; ++i) AppendBigEndian(bytes_, static_cast<int16_t>(format));
  End();
}

void OutputBuffer::WriteCopyData(std::string_view data) {
  Begin('d');
  bytes_.append(data);
  End();
}

void OutputBuffer::BeginRow(size_t columns) {
  Begin('D');
  AppendBigEndian(bytes_, static_cast<uint16_t>(columns));
}

void OutputBuffer::WriteNull() { AppendBigEndian(bytes_, int32_t{-1}); }

std::string& OutputBuffer::BeginValue() {
  AppendFixed(bytes_, int32_t{0});
  value_start_ = bytes_.size();
  return bytes_;
}

void OutputBuffer::EndValue() {
  Store(&bytes_[value_start_ - sizeof(uint32_t)],
        SwapBytes(static_cast<uint32_t>(bytes_.size() - value_start_)));
}

void OutputBuffer::MarkSent(size_t count) {
  sent_ += count;
  if (mark_ && sent_ > *mark_) mark_.reset();
  if (sent_ < whole_) return;
  bytes_.clear();
  sent_ = whole_ = 0;
  if (mark_) mark_ = 0;
}

std::string OutputBuffer::TakeSinceMark() {
  const size_t mark = mark_.value_or(whole_);
  std::string taken = bytes_.substr(mark, whole_ - mark);
  bytes_.resize(whole_ = mark);
  return taken;
}

void OutputBuffer::WriteMessages(std::string_view messages) {
  bytes_.resize(whole_);
  bytes_ += messages;
  whole_ = bytes_.size();
}

void OutputBuffer::Trim() {
  if (bytes_.empty() && bytes_.capacity() > kIdleOutputBytes) std::string().swap(bytes_);
}

void OutputBuffer::Begin(char type) {
  bytes_.resize(whole_);
  const char header[] = {type, 0, 0, 0, 0};
  bytes_.append(header, sizeof(header));
}

void OutputBuffer::End() {
  const size_t length = bytes_.size() - whole_ - 1;
  if (length > std::numeric_limits<int32_t>::max()) {
    throw SqlError(sqlstate::kProgramLimitExceeded, "row of {} bytes is too large to send", length);
  }
  Store(&bytes_[whole_ + 1], SwapBytes(static_cast<uint32_t>(length)));
  whole_ = bytes_.size();
}

void OutputBuffer::AppendString(std::string_view text) {
  bytes_.append(text);
  bytes_ += '\0';
}

}  // namespace rigor::protocol
