#include "tests/support/script_target.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

namespace rigor::testing {

std::vector<std::filesystem::path> FindScripts(const std::filesystem::path& folder,
                                               const std::string& extension) {
  std::vector<std::filesystem::path> scripts;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (entry.path().extension() == extension) scripts.push_back(entry.path());
  }
  std::ranges::sort(scripts);
  return scripts;
}

ScratchDatabase::ScratchDatabase(uint16_t port, bool is_postgres)
    : port_(port), name_(fmt::format("script_{}", getpid())), administrator_(port) {
  administrator_.Run("create database " + name_ +
                     (is_postgres ? " template template0 encoding 'UTF8' locale 'C'" : ""));
}

ScratchDatabase::~ScratchDatabase() { administrator_.Try("drop database " + name_ + " with (force)"); }

}  // namespace rigor::testing
