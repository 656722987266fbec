#include "server/log/server_log.h"

#include <absl/time/clock.h>
#include <absl/time/time.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <optional>

#include "common/check.h"
#include "common/utf8.h"
#include "server/log/line_queue.h"

namespace rigor::server {
namespace {

constexpr size_t kMaxLogMessageBytes = 16 << 10;
constexpr size_t kMaxQueuedLogBytes = 4 << 20;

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

std::string_view LevelName(LogLevel level) {
  switch (level) {
    case LogLevel::kDebug: return "debug";
    case LogLevel::kInfo: return "info";
    case LogLevel::kWarning: return "warning";
    case LogLevel::kError: return "error";
  }
  Panic("unknown log level");
}

std::string FormatLogLine(LogLevel level, std::string_view message, bool json) {
  std::string text = (json ? EscapeForJson : EscapeForLog)(message.substr(0, kMaxLogMessageBytes));
  if (message.size() > kMaxLogMessageBytes) text += "...";
  const std::string time = absl::FormatTime(json ? "%Y-%m-%dT%H:%M:%E3SZ" : "%Y-%m-%d %H:%M:%E3S UTC",
                                            absl::Now(), absl::UTCTimeZone());
  if (!json) return fmt::format("{} {}: {}\n", time, LevelName(level), text);
  return fmt::format(R"({{"timestamp":"{}","level":"{}","message":"{}"}})", time, LevelName(level), text) +
         '\n';
}

bool StandardErrorIsAFile() {
  struct stat status{};
  return fstat(STDERR_FILENO, &status) == 0 && S_ISREG(status.st_mode);
}

class StandardErrorLog final : public ServerLog {
 public:
  StandardErrorLog(LogLevel least, bool json, SlowReader slow_reader) : least_(least), use_json_(json) {
    // A file has no reader to wait for, and what is written to it at once cannot be lost in a crash.
    if (slow_reader == SlowReader::kWait || StandardErrorIsAFile()) return;
    queue_.emplace(STDERR_FILENO, kMaxQueuedLogBytes, [this](uint64_t count) {
      return FormatLogLine(
          LogLevel::kWarning,
          fmt::format("dropped {} lines of the log, because standard error was not read fast enough", count),
          use_json_);
    });
  }

  void Configure(LogLevel least, bool json) override {
    least_ = least;
    use_json_ = json;
  }

  void Write(LogLevel level, std::string_view message) override {
    if (level < least_.load()) return;
    std::string line = FormatLogLine(level, message, use_json_);
    if (queue_) return queue_->Push(std::move(line));
    const std::lock_guard guard(write_latch_);
    WriteFully(STDERR_FILENO, line);
  }

 private:
  std::atomic<LogLevel> least_;
  std::atomic<bool> use_json_;
  std::mutex write_latch_;
  std::optional<LineQueue> queue_;
};

}  // namespace

std::unique_ptr<ServerLog> NewServerLog(LogLevel least, bool json, SlowReader slow_reader) {
  return std::make_unique<StandardErrorLog>(least, json, slow_reader);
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
