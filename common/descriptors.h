#pragma once

namespace rigor {

// What clients can make the server open in any number. Each may go a little further than the one before.
enum class DescriptorUse { kConnection, kRefusedConnection, kTemporaryFile };

// Whether `use` may keep a descriptor that it has just been given. The kernel hands out the lowest free
// number, so turning the highest ones down keeps them for the log and the data file.
bool MayKeepDescriptor(int descriptor, DescriptorUse use);

}  // namespace rigor
