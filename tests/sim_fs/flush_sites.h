#pragma once

#include <span>
#include <string_view>

#include "tests/sim_fs/simulated_file_system.h"

namespace rigor {

// A flush in the code of the log or the store, known by what it flushes and by what was last done to files
// before it. For showing that a test fails without it.
struct FlushSite {
  using Operation = SimulatedFileSystem::Operation;

  struct Trail {
    Operation last;           // The last call that was no flush.
    int writes_in_a_row = 0;  // With no other call between them, not even a flush.
  };

  // Makes this flush do nothing, in a data folder named "db".
  SimulatedFileSystem::Hook Skip() const;

  std::string_view name;
  Operation::Kind kind;
  std::string_view path_suffix;
  bool (*follows)(const Trail& trail);
};

std::span<const FlushSite> FlushSites();

}  // namespace rigor
