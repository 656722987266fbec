#include "server/configuration.h"

#include <filesystem>

#include "common/error.h"
#include "server/config_file.h"

namespace rigor::server {

using session::SettingContext;
using session::SettingDefinition;
using session::Settings;
using session::SettingSource;

Settings LoadSettings(FileSystem& files, const ServeOptions& options) {
  Settings settings;
  if (options.config_file) {
    for (const ConfigLine& line :
         ParseConfigFile(ReadWholeFile(files, *options.config_file), *options.config_file)) {
      try {
        settings.Configure(line.name, line.value, SettingSource::kFile);
      } catch (SqlError& error) {
        error.diagnostic().message =
            fmt::format("{} line {}: {}", *options.config_file, line.number, error.what());
        throw;
      }
    }
  }
  for (const auto& [name, text] : options.settings)
    settings.Configure(name, text, SettingSource::kCommandLine);
  settings.Set(*session::FindSetting("data_directory"),
               std::filesystem::absolute(options.data_folder).lexically_normal().native(),
               SettingSource::kCommandLine);
  if (settings.require_ssl && !settings.ssl)
    throw SqlError(sqlstate::kConfigFileError, "require_ssl = on needs ssl = on");
  return settings;
}

Settings KeepFixedSettings(Settings loaded, const Settings& running) {
  for (const SettingDefinition& definition : session::SettingDefinitions()) {
    if (definition.context == SettingContext::kServer) loaded.Restore(definition, running);
  }
  return loaded;
}

void LogReload(Logger& logger, const Settings& at_start, const Settings& before, const Settings& loaded) {
  for (const SettingDefinition& definition : session::SettingDefinitions()) {
    const bool fixed = definition.context == SettingContext::kServer;
    if (loaded.Text(definition) == (fixed ? at_start : before).Text(definition)) continue;
    if (fixed) {
      logger.Write(
          LogLevel::kWarning,
          fmt::format("parameter \"{}\" cannot be changed without restarting the server", definition.name));
    } else {
      logger.Write(LogLevel::kInfo, fmt::format("parameter \"{}\" changed to \"{}\"", definition.name,
                                                loaded.Show(definition)));
    }
  }
  logger.Write(LogLevel::kInfo, "the configuration has been reloaded");
}

}  // namespace rigor::server
