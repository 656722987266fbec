#include <memory>

#include "cli/commands.h"
#include "cli/history_options.h"
#include "common/file_system.h"
#include "engine/history/report/json.h"

namespace rigor::cli {

void AddAuditCommand(CLI::App& app) {
  CLI::App& command = *app.add_subcommand("audit", "Find the races in what a server recorded");
  const auto path = std::make_shared<std::string>();
  command.add_option("file", *path, "The file that record_history named")->type_name("FILE")->required();
  const auto format = std::make_shared<FormatOption>(command);
  command.footer("It exits with 0 if it finds no race, with 1 if it finds some, and with 2 on an error.");
  SetHistoryCallback(command, [path, format] {
    const history::Audit audit = history::AuditRecording(ReadWholeFile(*MakePosixFileSystem(), *path));
    format->Print([&] { return history::ReportOn(audit); }, [&] { return history::ToJson(audit); });
    if (!audit.findings.empty()) throw CLI::RuntimeError(1);
  });
}

}  // namespace rigor::cli
