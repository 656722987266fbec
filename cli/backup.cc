#include "storage/backup.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>
#include <memory>

#include "cli/commands.h"
#include "common/file_system.h"

namespace rigor::cli {
namespace {

struct BackupArguments {
  std::string data_folder;
  std::string destination;
  bool quiet = false;
};

// Redraws one line on a terminal. Elsewhere it prints a line for each tenth.
class ProgressBar {
 public:
  ~ProgressBar() {
    if (on_terminal_ && shown_percent_ >= 0) fmt::print(stderr, "\n");
  }

  void Show(uint64_t done_bytes, uint64_t total_bytes) {
    constexpr int kWidth = 40;
    constexpr double kMegabyte = 1 << 20;
    const int step = on_terminal_ ? 1 : 10;
    const int percent = static_cast<int>(100 * done_bytes / total_bytes) / step * step;
    if (percent == shown_percent_) return;
    shown_percent_ = percent;
    fmt::print(stderr, "{}[{:<{}}] {:3}%  {:.1f} of {:.1f} MB{}", on_terminal_ ? "\r" : "",
               std::string(percent * kWidth / 100, '#'), kWidth, percent, done_bytes / kMegabyte,
               total_bytes / kMegabyte, on_terminal_ ? "" : "\n");
  }

 private:
  const bool on_terminal_ = isatty(STDERR_FILENO) != 0;
  int shown_percent_ = -1;
};

void RunBackup(const BackupArguments& arguments) {
  {
    ProgressBar bar;
    storage::BackUp(*MakePosixFileSystem(), arguments.data_folder, arguments.destination,
                    [&](uint64_t done_bytes, uint64_t total_bytes) {
                      if (!arguments.quiet) bar.Show(done_bytes, total_bytes);
                    });
  }
  if (!arguments.quiet)
    fmt::print("Backed up \"{}\" to \"{}\".\n", arguments.data_folder, arguments.destination);
}

}  // namespace

void AddBackupCommand(CLI::App& app) {
  const auto arguments = std::make_shared<BackupArguments>();
  CLI::App& command =
      *app.add_subcommand("backup", "Copy a data folder consistently, while its server runs or not");
  command.add_option("--data", arguments->data_folder, "The data folder")->type_name("DIR")->required();
  command.add_option("to,--to", arguments->destination, "A new or empty folder for the copy")
      ->type_name("DIR")
      ->required();
  command.add_flag("-q,--quiet", arguments->quiet, "Show no progress");
  command.footer("The copy is a data folder: \"rigor serve\" opens it, and \"rigor check\" verifies it.");
  command.callback([arguments] { RunBackup(*arguments); });
}

}  // namespace rigor::cli
