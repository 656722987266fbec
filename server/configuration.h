#pragma once

#include "common/file_system.h"
#include "common/logger.h"
#include "engine/session/settings/settings.h"
#include "server/server.h"

namespace rigor::server {

// The defaults, then the file, then the command line. Throws a SqlError that names the line of a wrong
// setting.
session::Settings LoadSettings(FileSystem& files, const ServeOptions& options);

// `loaded`, but with the values of `running` for the settings that only a start can change.
session::Settings KeepFixedSettings(session::Settings loaded, const session::Settings& running);

// Says which settings a reload has changed, and which of `loaded` differ from `at_start` to no effect.
void LogReload(Logger& logger, const session::Settings& at_start, const session::Settings& before,
               const session::Settings& loaded);

}  // namespace rigor::server
