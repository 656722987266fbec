#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "common/logger.h"

namespace rigor::server {

// Writes each message to standard error, as one line with its time: text, or a JSON object.
class ServerLog : public Logger {
 public:
  // From now on, messages below `least` are dropped. Thread-safe.
  virtual void Configure(LogLevel least, bool json) = 0;
};

// What to do when standard error is a pipe, a socket or a terminal that is not being read.
enum class SlowReader {
  kWait,       // For tools.
  kDropLines,  // Once a queue is full. The log then says how many. This takes a thread.
};

std::unique_ptr<ServerLog> NewServerLog(LogLevel least, bool json = false,
                                        SlowReader slow_reader = SlowReader::kWait);

// `message` with its control characters, and bytes that are not UTF-8, spelled out, so that it cannot start a
// line or steer a terminal.
std::string EscapeForLog(std::string_view message);

}  // namespace rigor::server
