#pragma once

#include <string>

#include "common/file_system.h"
#include "common/ids.h"
#include "wal/log.h"

namespace rigor::storage {

// Throws 58P01 unless `folder` holds a store. For tools, which must not create one.
void RequireDataFolder(FileSystem& files, const std::string& folder);

// While this is held, a server recycles none of the log of `folder`.
std::unique_ptr<FileLock> KeepLog(FileSystem& files, const std::string& folder);

// The redo Lsn of the last checkpoint in `folder`. A server may be using it.
Lsn ReadRedoLsn(FileSystem& files, const std::string& folder);

// Copies the data folder `from`, which a server may be using, to `to`, which must be new or empty. The copy
// is like a folder after a crash, and holds every commit acknowledged before the call. Pages, and the
// log since the checkpoint, are verified as they are read: damage throws XX001. A copy that was not finished
// cannot be opened.
void BackUp(FileSystem& files, const std::string& from, const std::string& to, wal::Progress progress);

}  // namespace rigor::storage
