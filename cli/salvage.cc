#include <fmt/core.h>

#include <memory>

#include "cli/commands.h"
#include "engine/session/check/folder_check.h"
#include "server/log/server_log.h"

namespace rigor::cli {
namespace {

void RunSalvage(const std::string& data_folder) {
  PrintVerdict(
      session::SalvageFolder(*MakePosixFileSystem(), data_folder, *server::NewServerLog(LogLevel::kInfo)));
  fmt::print("A server can start on \"{}\".\n", data_folder);
}

}  // namespace

void AddSalvageCommand(CLI::App& app) {
  const auto data_folder = std::make_shared<std::string>();
  CLI::App& command =
      *app.add_subcommand("salvage", "Make a damaged data folder start, by giving up what is damaged");
  command.add_option("data,--data", *data_folder, "The data folder")->type_name("DIR")->required();
  command.add_flag("--accept-data-loss")
      ->description("Committed transactions may be lost for good")
      ->required();
  command.footer("A last resort: restore a backup if there is one, and copy the folder first.");
  command.callback([data_folder] { RunSalvage(*data_folder); });
}

}  // namespace rigor::cli
