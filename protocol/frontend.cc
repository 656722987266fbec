#include "protocol/frontend.h"

#include <absl/strings/ascii.h>

#include <algorithm>

#include "common/bytes.h"
#include "common/error.h"

namespace rigor::protocol {
namespace {

constexpr uint32_t kCancelRequestCode = 80877102;
constexpr uint32_t kSslRequestCode = 80877103;
constexpr uint32_t kGssEncryptionRequestCode = 80877104;
constexpr uint32_t kMajorVersion = 3;

class FieldReader {
 public:
  explicit FieldReader(std::string_view body) : rest_(body) {}

  std::string_view Bytes(size_t count) {
    if (count > rest_.size())
      throw SqlError(sqlstate::kProtocolViolation, "insufficient data left in message");
    const std::string_view bytes = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return bytes;
  }

  template <typename T>
  T Integer() {
    return LoadBigEndian<T>(Bytes(sizeof(T)).data());
  }

  std::string_view String() {
    const size_t end = rest_.find('\0');
    if (end == std::string_view::npos)
      throw SqlError(sqlstate::kProtocolViolation, "invalid string in message");
    return Bytes(end + 1).substr(0, end);
  }

  std::optional<std::string_view> NullableBytes() {
    const auto length = Integer<int32_t>();
    if (length == -1) return std::nullopt;
    return Bytes(static_cast<uint32_t>(length));
  }

  ValueFormats FormatCodes() {
    ValueFormats formats;
    for (auto count = Integer<uint16_t>(); count > 0; --count) {
      const auto code = Integer<int16_t>();
      if (code != 0 && code != 1) {
        throw SqlError(sqlstate::kInvalidParameterValue, "unsupported format code: {}", code);
      }
      formats.push_back(static_cast<ValueFormat>(code));
    }
    return formats;
  }

  void ExpectEnd() const {
    if (!rest_.empty()) throw SqlError(sqlstate::kProtocolViolation, "invalid message format");
  }

 private:
  std::string_view rest_;
};

StartupMessage DecodeStartupMessage(uint32_t version, FieldReader& reader) {
  StartupMessage message{.minor_version = static_cast<uint16_t>(version)};
  if (version >> 16 != kMajorVersion) {
    throw SqlError(sqlstate::kFeatureNotSupported,
                   "unsupported frontend protocol {}.{}: server supports 3.0 to 3.0", version >> 16,
                   message.minor_version);
  }
  for (std::string_view name = reader.String(); !name.empty(); name = reader.String()) {
    const std::string_view value = reader.String();
    if (name.starts_with("_pq_.")) {
      message.protocol_options.emplace_back(name);
    } else {
      message.parameters.emplace_back(name, value);
    }
  }
  return message;
}

// Splits at white space that no backslash precedes.
std::vector<std::string> SplitWords(std::string_view text) {
  std::vector<std::string> words(1);
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\\' && i + 1 < text.size()) {
      words.back() += text[++i];
    } else if (!absl::ascii_isspace(text[i])) {
      words.back() += text[i];
    } else if (!words.back().empty()) {
      words.emplace_back();
    }
  }
  if (words.back().empty()) words.pop_back();
  return words;
}

}  // namespace

StartupPacket DecodeStartup(std::string_view body) {
  FieldReader reader(body);
  StartupPacket packet;
  switch (const auto code = reader.Integer<uint32_t>()) {
    case kSslRequestCode: packet = SslRequest{}; break;
    case kGssEncryptionRequestCode: packet = GssEncryptionRequest{}; break;
    case kCancelRequestCode:
      packet = CancelRequest{reader.Integer<int32_t>(), reader.Integer<int32_t>()};
      break;
    default: packet = DecodeStartupMessage(code, reader);
  }
  reader.ExpectEnd();
  return packet;
}

std::string_view DecodeText(std::string_view body) {
  FieldReader reader(body);
  const std::string_view text = reader.String();
  reader.ExpectEnd();
  return text;
}

Parse DecodeParse(std::string_view body) {
  FieldReader reader(body);
  Parse message{.statement = reader.String(), .query = reader.String()};
  for (auto count = reader.Integer<uint16_t>(); count > 0; --count) {
    message.parameter_types.push_back(Oid{reader.Integer<uint32_t>()});
  }
  reader.ExpectEnd();
  return message;
}

Bind DecodeBind(std::string_view body) {
  FieldReader reader(body);
  Bind message{
      .portal = reader.String(), .statement = reader.String(), .parameter_formats = reader.FormatCodes()};
  for (auto count = reader.Integer<uint16_t>(); count > 0; --count) {
    message.parameters.push_back(reader.NullableBytes());
  }
  message.result_formats = reader.FormatCodes();
  reader.ExpectEnd();
  if (message.parameter_formats.size() > 1 && message.parameter_formats.size() != message.parameters.size()) {
    throw SqlError(sqlstate::kProtocolViolation, "bind message has {} parameter formats but {} parameters",
                   message.parameter_formats.size(), message.parameters.size());
  }
  return message;
}

Target DecodeTarget(std::string_view body) {
  FieldReader reader(body);
  const auto kind = reader.Integer<uint8_t>();
  if (kind != 'S' && kind != 'P')
    throw SqlError(sqlstate::kProtocolViolation, "invalid message subtype {}", kind);
  const Target target{.is_portal = kind == 'P', .name = reader.String()};
  reader.ExpectEnd();
  return target;
}

Execute DecodeExecute(std::string_view body) {
  FieldReader reader(body);
  const Execute message{.portal = reader.String(),
                        .max_rows = static_cast<uint32_t>(std::max(reader.Integer<int32_t>(), 0))};
  reader.ExpectEnd();
  return message;
}

SaslInitialResponse DecodeSaslInitialResponse(std::string_view body) {
  FieldReader reader(body);
  const SaslInitialResponse message{.mechanism = reader.String(), .data = reader.NullableBytes()};
  reader.ExpectEnd();
  return message;
}

std::vector<std::pair<std::string, std::string>> DecodeOptions(std::string_view options) {
  std::vector<std::pair<std::string, std::string>> settings;
  const std::vector<std::string> words = SplitWords(options);
  for (size_t i = 0; i < words.size(); ++i) {
    const std::string& word = words[i];
    if (!word.starts_with("-c") && !word.starts_with("--")) {
      throw SqlError(sqlstate::kSyntaxError, "invalid command-line argument for server process: {}", word)
          .Hint("Write each setting as -c name=value.");
    }
    const std::string assignment = word == "-c" && i + 1 < words.size() ? words[++i] : word.substr(2);
    const size_t equals = assignment.find('=');
    if (equals == std::string::npos)
      throw SqlError(sqlstate::kSyntaxError, "-c {} requires a value", assignment);
    std::string name = assignment.substr(0, equals);
    std::ranges::replace(name, '-', '_');
    settings.emplace_back(std::move(name), assignment.substr(equals + 1));
  }
  return settings;
}

}  // namespace rigor::protocol
