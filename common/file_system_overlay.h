#pragma once

#include <memory>
#include <string>

#include "common/file_system.h"

namespace rigor {

// A view of `base` that can be written without changing it: changes go to temporary files in
// `scratch_folder`, and vanish with the view. Locks are real. It cannot create folders, and is for one
// thread.
std::unique_ptr<FileSystem> MakeOverlayFileSystem(FileSystem& base, std::string scratch_folder);

}  // namespace rigor
