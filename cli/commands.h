#pragma once

#include <CLI/CLI.hpp>
#include <optional>
#include <string>

#include "common/error.h"

namespace rigor::session {
struct FolderReport;
}

// Each subcommand adds itself, with a callback that runs it. A callback fails by throwing: a SqlError is
// printed as one line and exits with 1, and a CLI::RuntimeError exits with its code and prints nothing.
namespace rigor::cli {

inline constexpr int kExitMisuse = 2;

void AddServeCommand(CLI::App& app);
void AddBackupCommand(CLI::App& app);
void AddCheckCommand(CLI::App& app);
void AddWalCommand(CLI::App& app);
void AddSalvageCommand(CLI::App& app);
void AddResetPasswordCommand(CLI::App& app);
void AddAnalyzeCommand(CLI::App& app);
void AddScheduleCommand(CLI::App& app);
void AddAuditCommand(CLI::App& app);

// To standard error.
void PrintError(const SqlError& error);

// Prints the faults, and a last line that sums them up.
void PrintVerdict(const session::FolderReport& report);

// POSTGRES_PASSWORD, unless it is unset or empty.
std::optional<std::string> PasswordFromEnvironment();

}  // namespace rigor::cli
