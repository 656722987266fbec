#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <string>

#include "common/file_system.h"
#include "common/ids.h"

namespace rigor::storage {

// The redo Lsn of the last checkpoint in `folder`. Takes no lock and changes nothing.
Lsn ReadRedoLsn(FileSystem& files, const std::string& folder);

// Copies the data folder `from`, which a server may be using, to `to`, which must be new or empty. The copy
// is like a folder after a crash, and holds every commit acknowledged before the call. Everything is verified
// as it is read: damage throws XX001. A copy that was not finished cannot be opened.
void BackUp(FileSystem& files, const std::string& from, const std::string& to,
            absl::FunctionRef<void(uint64_t done_bytes, uint64_t total_bytes)> progress);

}  // namespace rigor::storage
