#pragma once

#include <optional>
#include <string>

#include "common/file_system.h"
#include "common/logger.h"
#include "engine/session/settings/settings.h"
#include "server/server.h"

namespace rigor::server {

// The configuration file and the command line. The arguments must outlive it.
class SettingsSource {
 public:
  SettingsSource(FileSystem& files, const ServeOptions& options);

  // The defaults, then the file, then the command line. Throws a SqlError that names the line of a wrong
  // setting.
  session::Settings Load() const;

 private:
  std::string ReadFile() const;

  FileSystem& files_;
  const ServeOptions& options_;
  std::optional<std::string> piped_text_;  // A pipe would read as empty the second time.
};

// `loaded`, but with the values of `running` for the settings that only a start can change.
session::Settings KeepFixedSettings(session::Settings loaded, const session::Settings& running);

// Says which settings a reload has changed, and which of `loaded` differ from `at_start` to no effect.
void LogReload(Logger& logger, const session::Settings& at_start, const session::Settings& before,
               const session::Settings& loaded);

}  // namespace rigor::server
