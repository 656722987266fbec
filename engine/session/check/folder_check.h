#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/file_system.h"
#include "common/ids.h"
#include "common/logger.h"

namespace rigor::session {

class Engine;

struct FolderReport {
  struct Tree {
    TreeId id;
    std::string description;
    uint64_t entry_count;
    uint64_t bytes;
  };

  std::vector<std::string> faults;
  std::vector<Tree> trees;
  uint64_t table_count = 0;
  uint64_t row_count = 0;
};

// Purges, and then verifies every page, every index against its table, and that the catalog and the store
// have the same trees. Requires an engine with no session at work and no background thread.
FolderReport CheckEngine(Engine& engine);

// Recovers the folder and checks it, without changing it: what recovery writes goes to `scratch_folder`.
// Throws if the folder is not one, is in use or has a newer format. Damage is reported, not thrown.
FolderReport CheckFolder(FileSystem& files, const std::string& folder, const std::string& scratch_folder,
                         Logger& logger);

// Recovers the folder for good, giving up what is damaged, and checks what is left.
FolderReport SalvageFolder(FileSystem& files, const std::string& folder, Logger& logger);

}  // namespace rigor::session
