#include <fmt/core.h>

#include <cstdio>
#include <memory>

#include "cli/commands.h"
#include "common/error.h"
#include "server/server.h"

namespace rigor::cli {
namespace {

struct ServeArguments {
  server::ServeOptions options;
  std::optional<std::string> port;
  std::optional<std::string> listen;
  std::string auth = "scram";
  std::vector<std::string> assignments;
};

void RunServe(const ServeArguments& arguments) {
  server::ServeOptions options = arguments.options;
  if (arguments.port) options.settings.emplace_back("port", *arguments.port);
  if (arguments.listen) options.settings.emplace_back("listen_addresses", *arguments.listen);
  for (const std::string& assignment : arguments.assignments) {
    const size_t equals = assignment.find('=');
    if (equals == std::string::npos)
      throw SqlError(sqlstate::kSyntaxError, "-c {} needs a value: write name=value", assignment);
    options.settings.emplace_back(assignment.substr(0, equals), assignment.substr(equals + 1));
  }
  options.trust = arguments.auth == "trust";
  options.password = PasswordFromEnvironment();
  options.show_password = [&options](const std::string& password) {
    fmt::print("The password of user {} is shown only this once: {}\n", options.superuser, password);
    std::fflush(stdout);
  };
  server::Serve(options);
}

}  // namespace

void AddServeCommand(CLI::App& app) {
  const auto arguments = std::make_shared<ServeArguments>();
  server::ServeOptions& options = arguments->options;
  CLI::App& command = *app.add_subcommand("serve", "Serve a data folder until SIGINT or SIGTERM");
  command.option_defaults()->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  command.add_option("--data", options.data_folder, "The data folder, created if it is new")
      ->type_name("DIR")
      ->required();
  command.add_option("--port", arguments->port, "TCP port (5432)")->type_name("N");
  command.add_option("--listen", arguments->listen, "Addresses to listen on, or * for all (localhost)")
      ->type_name("ADDR");
  command.add_option("--auth", arguments->auth, "How clients prove who they are (scram)")
      ->check(CLI::IsMember({"scram", "trust"}));
  command.add_option("--config", options.config_file, "A file of settings")->type_name("FILE");
  command.add_option("-c", arguments->assignments, "A setting, which overrides the file")
      ->type_name("NAME=VALUE")
      ->allow_extra_args(false)
      ->take_all();
  command.add_option("--superuser", options.superuser, "The first user of a new folder (postgres)")
      ->type_name("NAME");
  command.add_option("--database", options.database, "A database that a new folder has (postgres)")
      ->type_name("NAME");
  command.footer(
      "A new folder takes its first password from POSTGRES_PASSWORD, or makes one and shows it once.");
  command.callback([arguments] { RunServe(*arguments); });
}

}  // namespace rigor::cli
