#pragma once

#include <string_view>

namespace rigor {

enum class LogLevel { kDebug, kInfo, kWarning, kError };

// Where messages for the operator go. Safe to call from any thread. The implementation escapes what
// could forge a line, so a message may hold a client's text.
class Logger {
 public:
  virtual ~Logger() = default;
  virtual void Write(LogLevel level, std::string_view message) = 0;
};

class NullLogger final : public Logger {
 public:
  void Write(LogLevel /*level*/, std::string_view /*message*/) override {}
};

}  // namespace rigor
