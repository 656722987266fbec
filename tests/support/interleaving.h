#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "tests/support/script_target.h"

namespace rigor::testing {

// Plays each script of a file of interleavings at each of its levels, and returns one report for each
// play that went wrong. tests/README.md gives the format.
std::vector<std::string> CheckInterleavings(const std::filesystem::path& path, const ScriptTarget& target);

}  // namespace rigor::testing
