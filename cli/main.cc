#include <fmt/core.h>

#include <cstdlib>

#include "cli/commands.h"
#include "common/error.h"

namespace rigor::cli {
namespace {

constexpr void (*kCommands[])(CLI::App&) = {
    AddServeCommand,         AddBackupCommand,  AddCheckCommand,    AddWalCommand,   AddSalvageCommand,
    AddResetPasswordCommand, AddAnalyzeCommand, AddScheduleCommand, AddAuditCommand,
};

int RunProgram(int argc, char** argv) {
  CLI::App app("A SQL server that speaks PostgreSQL's protocol and isolates transactions with locks.",
               "rigor");
  app.set_version_flag("--version", "rigor " RIGOR_VERSION);
  app.require_subcommand(1);
  for (const auto add : kCommands) add(app);
  try {
    app.parse(argc, argv);
    return EXIT_SUCCESS;
  } catch (const CLI::RuntimeError& error) {
    return error.get_exit_code();
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() != 0 && app.get_subcommands().empty()) {
      if (argc > 1) fmt::print(stderr, "rigor: there is no command \"{}\"\n\n", argv[1]);
      fmt::print(stderr, "{}", app.help());
      return kExitMisuse;
    }
    return app.exit(error) == 0 ? EXIT_SUCCESS : kExitMisuse;
  } catch (const SqlError& error) {
    PrintError(error);
  } catch (const std::exception& error) {
    fmt::print(stderr, "rigor: {}\n", error.what());
  }
  return EXIT_FAILURE;
}

}  // namespace

void PrintError(const SqlError& error) {
  const Diagnostic& cause = error.diagnostic();
  const std::string advice =
      cause.detail + (cause.detail.empty() || cause.hint.empty() ? "" : " ") + cause.hint;
  fmt::print(stderr, "rigor: {}{}{}\n", cause.message, advice.empty() ? "" : ". ", advice);
  if (!cause.context.empty()) fmt::print(stderr, "{}\n", cause.context);
}

std::optional<std::string> PasswordFromEnvironment() {
  const char* password = std::getenv("POSTGRES_PASSWORD");
  return password != nullptr && *password != '\0' ? std::optional<std::string>(password) : std::nullopt;
}

}  // namespace rigor::cli

int main(int argc, char** argv) { return rigor::cli::RunProgram(argc, argv); }
