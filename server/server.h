#pragma once

#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace rigor::server {

struct ServeOptions {
  std::string data_folder;
  std::optional<std::string> config_file;
  std::vector<std::pair<std::string, std::string>> settings;  // These override the file's.
  bool trust = false;

  // For a new data folder.
  std::string superuser = "postgres";
  std::string database = "postgres";
  std::optional<std::string> password;
  // Called, once, if a password had to be made up.
  std::function<void(const std::string& password)> show_password;
};

// Serves until SIGINT or SIGTERM, and then stops cleanly; SIGHUP reloads the configuration. Call it before
// starting any thread. Throws a SqlError that says why it cannot start.
void Serve(const ServeOptions& options);

// Gives a role of a data folder that no server is using this password, and lets it log in.
void ResetPassword(const std::string& data_folder, const std::string& role, const std::string& password);

// Random, and safe to paste into a shell or a URL.
std::string MakePassword();

}  // namespace rigor::server
