#include <memory>

#include "cli/commands.h"
#include "cli/history_options.h"
#include "engine/history/report/json.h"

namespace rigor::cli {

void AddAnalyzeCommand(CLI::App& app) {
  CLI::App& command =
      *app.add_subcommand("analyze", "Say whether a history is serializable, recoverable and so on");
  const auto source = std::make_shared<HistoryArgument>(command);
  const auto format = std::make_shared<FormatOption>(command);
  command.footer(
      "Operations: r1[x] reads, w1[x] writes, i1[x] adds, c1 commits, a1 aborts; s1[x] and x1[x] lock, u1[x] "
      "unlocks.\n"
      "R1(A), W2(B); L1(A) U1(A) will do too.");
  SetHistoryCallback(command, [source, format] {
    const history::History typed = source->Read();
    const history::Analysis analysis = history::Analyze(typed);
    format->Print([&] { return history::ReportOn(typed, analysis); },
                  [&] { return history::ToJson(typed, analysis); });
  });
}

}  // namespace rigor::cli
