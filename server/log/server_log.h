#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "common/logger.h"

namespace rigor::server {

// Writes each message of `least` level or above to standard error, as one line with its time.
std::unique_ptr<Logger> NewServerLog(LogLevel least);

// `message` with its control characters spelled out, so that it cannot start a line or steer a terminal.
std::string EscapeForLog(std::string_view message);

}  // namespace rigor::server
