#pragma once

#include <CLI/CLI.hpp>
#include <optional>
#include <string>

// Each subcommand adds itself, with a callback that runs it. A callback fails by throwing: a SqlError is
// printed as one line and exits with 1, and a CLI::RuntimeError exits with its code and prints nothing.
namespace rigor::cli {

void AddServeCommand(CLI::App& app);
void AddBackupCommand(CLI::App& app);
void AddResetPasswordCommand(CLI::App& app);

// POSTGRES_PASSWORD, unless it is unset or empty.
std::optional<std::string> PasswordFromEnvironment();

}  // namespace rigor::cli
