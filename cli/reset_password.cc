#include <fmt/core.h>

#include <memory>

#include "cli/commands.h"
#include "server/server.h"

namespace rigor::cli {
namespace {

struct ResetArguments {
  std::string data_folder;
  std::string user = "postgres";
};

void RunReset(const ResetArguments& arguments) {
  const std::optional<std::string> given = PasswordFromEnvironment();
  const std::string password = given.value_or(server::MakePassword());
  server::ResetPassword(arguments.data_folder, arguments.user, password);
  fmt::print("The password of user {} is now {}\n", arguments.user,
             given ? "that in POSTGRES_PASSWORD" : password);
}

}  // namespace

void AddResetPasswordCommand(CLI::App& app) {
  const auto arguments = std::make_shared<ResetArguments>();
  CLI::App& command =
      *app.add_subcommand("reset-password", "Give a user a new password while the server is stopped");
  command.add_option("--data", arguments->data_folder, "The data folder")->type_name("DIR")->required();
  command.add_option("--user", arguments->user, "The user (postgres)")->type_name("NAME");
  command.footer("The password comes from POSTGRES_PASSWORD, or is made up and shown.");
  command.callback([arguments] { RunReset(*arguments); });
}

}  // namespace rigor::cli
