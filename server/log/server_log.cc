#include "server/log/server_log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <array>
#include <atomic>

#include "common/ids.h"
#include "common/utf8.h"

namespace rigor::server {
namespace {

constexpr size_t kMaxLogMessageBytes = 16 << 10;

// How many bytes at the start of `text` are a control character or a Unicode line separator.
size_t ControlBytes(std::string_view text) {
  const auto byte = [text](size_t i) { return i < text.size() ? static_cast<unsigned char>(text[i]) : 0; };
  if (byte(0) < 0x20 || byte(0) == 0x7f) return 1;
  if (byte(0) == 0xc2 && byte(1) >= 0x80 && byte(1) < 0xa0) return 2;
  return text.starts_with("\u2028") || text.starts_with("\u2029") ? 3 : 0;
}

// The first character, or nothing if the first byte starts none.
std::string_view FirstValidCharacter(std::string_view text) {
  const std::string_view character = text.substr(0, Utf8Width(text[0]));
  return ValidUtf8Prefix(character) == character.size() ? character : "";
}

// The inside of a JSON string.
std::string EscapeForJson(std::string_view message) {
  std::string escaped;
  while (!message.empty()) {
    const std::string_view character = FirstValidCharacter(message);
    if (character.empty()) {
      escaped += "\\ufffd";
    } else if (ControlBytes(character) > 0) {
      escaped += fmt::format("\\u{:04x}", static_cast<uint32_t>(FirstCodePoint(character)));
    } else {
      if (character == "\"" || character == "\\") escaped += '\\';
      escaped += character;
    }
    message.remove_prefix(std::max<size_t>(character.size(), 1));
  }
  return escaped;
}

spdlog::logger LoggerWithPattern(const std::string& pattern) {
  // All such sinks share one mutex.
  spdlog::logger logger("rigor", std::make_shared<spdlog::sinks::stderr_sink_mt>());
  logger.set_level(spdlog::level::debug);
  logger.set_pattern(pattern, spdlog::pattern_time_type::utc);
  return logger;
}

class StandardErrorLog final : public ServerLog {
 public:
  StandardErrorLog(LogLevel least, bool json) : least_(least), use_json_(json) {}

  void Configure(LogLevel least, bool json) override {
    least_ = least;
    use_json_ = json;
  }

  void Write(LogLevel level, std::string_view message) override {
    constexpr std::array kLevels = {spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                    spdlog::level::err};
    if (level < least_.load()) return;
    const bool json = use_json_;
    std::string line = (json ? EscapeForJson : EscapeForLog)(message.substr(0, kMaxLogMessageBytes));
    if (message.size() > kMaxLogMessageBytes) line += "...";
    (json ? json_ : text_).log(kLevels[Raw(level)], spdlog::string_view_t(line));
  }

 private:
  std::atomic<LogLevel> least_;
  std::atomic<bool> use_json_;
  spdlog::logger text_ = LoggerWithPattern("%Y-%m-%d %H:%M:%S.%e UTC %l: %v");
  spdlog::logger json_ =
      LoggerWithPattern(R"({"timestamp":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","message":"%v"})");
};

}  // namespace

std::unique_ptr<ServerLog> NewServerLog(LogLevel least, bool json) {
  return std::make_unique<StandardErrorLog>(least, json);
}

std::string EscapeForLog(std::string_view message) {
  std::string escaped;
  while (!message.empty()) {
    const std::string_view valid = FirstValidCharacter(message);
    const std::string_view piece = valid.empty() ? message.substr(0, 1) : valid;
    message.remove_prefix(piece.size());
    if (!valid.empty() && ControlBytes(valid) == 0) {
      escaped += valid;
      continue;
    }
    for (const char c : piece)
      escaped += c == '\n' ? "\\n" : fmt::format("\\x{:02x}", static_cast<unsigned char>(c));
  }
  return escaped;
}

}  // namespace rigor::server
