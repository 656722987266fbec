#pragma once

#include <absl/container/inlined_vector.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "common/ids.h"
#include "common/value_format.h"

// What clients send. Each Decode function takes a message's body, returns views into it, and throws 08P01
// if it is malformed. Text is still in the client's encoding.
namespace rigor::protocol {

struct SslRequest {};
struct GssEncryptionRequest {};

struct CancelRequest {
  int32_t process_id = 0;
  int32_t secret = 0;
};

struct StartupMessage {
  uint16_t minor_version = 0;
  std::vector<std::pair<std::string, std::string>> parameters;
  std::vector<std::string> protocol_options;  // The names that start with "_pq_.".
};

using StartupPacket = std::variant<SslRequest, GssEncryptionRequest, CancelRequest, StartupMessage>;

struct Parse {
  std::string_view statement;
  std::string_view query;
  std::vector<Oid> parameter_types;
};

struct Bind {
  std::string_view portal;
  std::string_view statement;
  ValueFormats parameter_formats;
  absl::InlinedVector<std::optional<std::string_view>, 16> parameters;
  ValueFormats result_formats;
};

// What a Describe or a Close is about.
struct Target {
  bool is_portal = false;
  std::string_view name;
};

struct Execute {
  std::string_view portal;
  uint32_t max_rows = 0;  // 0 is no limit.
};

struct SaslInitialResponse {
  std::string_view mechanism;
  std::optional<std::string_view> data;
};

StartupPacket DecodeStartup(std::string_view body);
std::string_view DecodeText(std::string_view body);  // Query and CopyFail.
Parse DecodeParse(std::string_view body);
Bind DecodeBind(std::string_view body);
Target DecodeTarget(std::string_view body);
Execute DecodeExecute(std::string_view body);
SaslInitialResponse DecodeSaslInitialResponse(std::string_view body);

// The settings in the start-up parameter `options`, which spells them `-c name=value` or `--name=value`.
std::vector<std::pair<std::string, std::string>> DecodeOptions(std::string_view options);

}  // namespace rigor::protocol
