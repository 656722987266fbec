#include <fmt/core.h>

#include <filesystem>
#include <memory>

#include "cli/commands.h"
#include "engine/session/check/folder_check.h"
#include "server/log/server_log.h"

namespace rigor::cli {
namespace {

struct CheckArguments {
  std::string data_folder;
  bool list = false;
};

void RunCheck(const CheckArguments& arguments) {
  const session::FolderReport report =
      session::CheckFolder(*MakePosixFileSystem(), arguments.data_folder,
                           std::filesystem::temp_directory_path(), *server::NewServerLog(LogLevel::kWarning));
  if (arguments.list) {
    fmt::print("{:>8} {:>12} {:>14}\n", "tree", "entries", "bytes");
    for (const session::FolderReport::Tree& tree : report.trees) {
      fmt::print("{:>8} {:>12} {:>14}  {}\n", Raw(tree.id), tree.entry_count, tree.bytes,
                 server::EscapeForLog(tree.description));
    }
  }
  PrintVerdict(report);
  if (!report.faults.empty()) throw CLI::RuntimeError(EXIT_FAILURE);
}

}  // namespace

void PrintVerdict(const session::FolderReport& report) {
  for (const std::string& fault : report.faults) fmt::print("{}\n", server::EscapeForLog(fault));
  if (report.faults.empty()) {
    fmt::print("No damage found. Tables: {}, rows: {}.\n", report.table_count, report.row_count);
  } else {
    fmt::print("The folder is DAMAGED. Faults: {}.\n", report.faults.size());
  }
}

void AddCheckCommand(CLI::App& app) {
  const auto arguments = std::make_shared<CheckArguments>();
  CLI::App& command = *app.add_subcommand("check", "Verify a stopped data folder or a backup");
  command.add_option("data,--data", arguments->data_folder, "The data folder")->type_name("DIR")->required();
  command.add_flag("--list", arguments->list, "Also list the trees, with their tables and sizes");
  command.footer(
      "It changes nothing, and exits with 1 unless the folder is sound. To replay the log it needs room in "
      "TMPDIR.");
  command.callback([arguments] { RunCheck(*arguments); });
}

}  // namespace rigor::cli
