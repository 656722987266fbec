#include "server/log/server_log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <array>

#include "common/ids.h"

namespace rigor::server {
namespace {

constexpr size_t kMaxLogMessageBytes = 16 << 10;

class ServerLog final : public Logger {
 public:
  explicit ServerLog(LogLevel least) : least_(least) {
    logger_.set_level(spdlog::level::debug);
    logger_.set_pattern("%Y-%m-%d %H:%M:%S.%e UTC %l: %v", spdlog::pattern_time_type::utc);
  }

  void Write(LogLevel level, std::string_view message) override {
    constexpr std::array kLevels = {spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                    spdlog::level::err};
    if (level < least_) return;
    std::string line = EscapeForLog(message.substr(0, kMaxLogMessageBytes));
    if (message.size() > kMaxLogMessageBytes) line += "...";
    logger_.log(kLevels[Raw(level)], spdlog::string_view_t(line));
  }

 private:
  LogLevel least_;
  spdlog::logger logger_{"rigor", std::make_shared<spdlog::sinks::stderr_sink_mt>()};
};

// How many bytes at the start of `text` are a control character or a Unicode line separator.
size_t ControlBytes(std::string_view text) {
  const auto byte = [text](size_t i) { return i < text.size() ? static_cast<unsigned char>(text[i]) : 0; };
  if (byte(0) < 0x20 || byte(0) == 0x7f) return 1;
  if (byte(0) == 0xc2 && byte(1) >= 0x80 && byte(1) < 0xa0) return 2;
  return text.starts_with("\u2028") || text.starts_with("\u2029") ? 3 : 0;
}

}  // namespace

std::unique_ptr<Logger> NewServerLog(LogLevel least) { return std::make_unique<ServerLog>(least); }

std::string EscapeForLog(std::string_view message) {
  std::string escaped;
  while (!message.empty()) {
    const size_t control = ControlBytes(message);
    if (control == 0) escaped += message[0];
    for (const char c : message.substr(0, control)) {
      escaped += c == '\n' ? "\\n" : fmt::format("\\x{:02x}", static_cast<unsigned char>(c));
    }
    message.remove_prefix(std::max<size_t>(control, 1));
  }
  return escaped;
}

}  // namespace rigor::server
