#include "server/configuration.h"

#include <filesystem>

#include "common/error.h"
#include "server/config_file.h"

namespace rigor::server {

using session::SettingContext;
using session::SettingDefinition;
using session::Settings;
using session::SettingSource;

SettingsSource::SettingsSource(FileSystem& files, const ServeOptions& options)
    : files_(files), options_(options) {
  std::error_code ignored;
  if (options.config_file && !std::filesystem::is_regular_file(*options.config_file, ignored))
    piped_text_ = ReadFile();
}

std::string SettingsSource::ReadFile() const {
  constexpr uint64_t kMaxPipedConfigBytes = 16 << 20;
  return piped_text_ ? *piped_text_ : ReadWholeFile(files_, *options_.config_file, kMaxPipedConfigBytes);
}

Settings SettingsSource::Load() const {
  Settings settings;
  if (options_.config_file) {
    for (const ConfigLine& line : ParseConfigFile(ReadFile(), *options_.config_file)) {
      try {
        settings.Configure(line.name, line.value, SettingSource::kFile);
      } catch (SqlError& error) {
        error.diagnostic().message =
            fmt::format("{} line {}: {}", *options_.config_file, line.number, error.what());
        throw;
      }
    }
  }
  for (const auto& [name, text] : options_.settings)
    settings.Configure(name, text, SettingSource::kCommandLine);
  settings.Set(*session::FindSetting("data_directory"),
               std::filesystem::absolute(options_.data_folder).lexically_normal().native(),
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
