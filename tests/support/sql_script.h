#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "tests/support/script_target.h"

// Scripts of statements and their expected output. tests/README.md gives the format.
namespace rigor::testing {

// Returns one report for each statement whose output differs.
std::vector<std::string> CheckSqlScript(const std::filesystem::path& path, const ScriptTarget& target);

// Rewrites the script's expected output: from Rigor that of the statements marked \rigor, and from
// PostgreSQL that of the others.
void RecordSqlScript(const std::filesystem::path& path, const ScriptTarget& target);

}  // namespace rigor::testing
